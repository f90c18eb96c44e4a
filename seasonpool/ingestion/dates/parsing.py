"""A column of dates, in whichever format. The format is decided on the whole column."""

import re
from collections import Counter
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import polars as pl

from forecasting.core.calendar import Frequency
from seasonpool.domain.errors import InputError
from seasonpool.ingestion.dates.frequency import regularity
from seasonpool.ingestion.dates.months import language_of, month_number
from seasonpool.ingestion.dates.spellings import FORMATS, ORDERS, RANGE, TIME, form_of, meanings, numbered_period
from seasonpool.ingestion.table import HEADING, Reading, as_text, trimmed
from seasonpool.ingestion.text.names import quoted, suggests

_PERIODS = {
    **dict.fromkeys(("ym", "my", "month"), Frequency.MONTHLY),
    **dict.fromkeys(("yw", "week"), Frequency.WEEKLY),
    "quarter": Frequency.QUARTERLY,
    "period": Frequency.FOUR_WEEKLY,
}
# Years that look mistyped, but are those of another calendar.
_ERAS = {"the Buddhist era": range(2500, 2650), "the Hijri or the Persian calendar": range(1350, 1500)}
Meanings = dict[str, tuple[str, date]]  # text -> its format, its date


class AmbiguousDateError(InputError):
    """The text `cell` is either of two `days`, and no other cell of its column shows which."""

    def __init__(self, cause: str, cell: str = "", days: tuple[date, ...] = (), column: str | None = None) -> None:
        super().__init__(cause, column=column)
        self.cell, self.days = cell, days


@dataclass
class Days:
    """The day of each cell, null where it has none, and what the cells' format tells."""

    values: pl.Series
    format: str = "stored as dates"
    order: str | None = None
    period: Frequency | None = None  # where the cells name weeks, months or quarters
    timed: bool = False  # the cells have many times of day, as transactions do
    ranges: bool = False  # the cells run from one day to another, and the first was taken
    named: bool = False  # months are written as words
    warnings: list[str] = field(default_factory=list)


def parse_dates(series: pl.Series, order: str | None = None) -> pl.Series:
    """Return a column as dates. They need keep no rhythm, so a column that fits two orders is refused."""
    days = read_days(series, order, rhythmic=False).values
    unread = series.to_frame("cell").filter(days.is_null()).select(trimmed(as_text("cell", series.dtype))).drop_nulls()
    if unread.height:
        raise InputError(
            f"{quoted(unread.item(0, 0))} in column '{series.name}' is not a date. Write it as 2024-01-31.",
            column=series.name,
        )
    return days.alias(series.name)


def read_days(
    cells: pl.Series,
    order: str | None = None,
    zone: str | None = None,
    rhythmic: bool = True,
    reading: Reading | None = None,
) -> Days:
    """Return the days that cells of any type name. `zone` is where moments with an offset are to be counted."""
    if cells.dtype == pl.Date:
        return Days(cells)
    if isinstance(cells.dtype, pl.Datetime):
        days = Days(cells.dt.date(), "stored as timestamps")
        minute = cells.dt.hour().cast(pl.Int32) * 60 + cells.dt.minute()
        offset = (
            (cells.dt.base_utc_offset() + cells.dt.dst_offset()).dt.total_minutes() if cells.dtype.time_zone else None
        )
        return _with_times(days, minute, offset, zone)

    text = cells.to_frame("cell").select(trimmed(as_text("cell", cells.dtype))).to_series()
    dated = text.str.replace(TIME, " ").str.strip_chars()
    dated = dated.str.replace(r"^(\d{5})[.,]\d+$", "$1")  # the time of day in an Excel serial number
    unix = dated.str.contains(r"^1\d{9}(\d{3}|\.\d+)?$")
    if (unix.mean() or 0) > 0.5:  # type: ignore[operator]
        seconds = dated.set(~unix.fill_null(False), None).str.head(10).cast(pl.Int64)
        days = read_days(pl.from_epoch(seconds).dt.replace_time_zone("UTC"), zone=zone)
        days.format = FORMATS["unix"]
        return days
    days = _read_texts(_in_english(_from_fractions(dated)).alias(cells.name), order, rhythmic, reading or Reading())
    days.ranges = bool(dated.head(100).str.contains(RANGE).any())
    days.timed = text.str.extract(r"^\d{5}[.,](\d+)$").n_unique() > 3
    return _with_times(days, *_clock(text), zone) if text.str.contains(":", literal=True).any() else days


def _from_fractions(cells: pl.Series) -> pl.Series:
    """Return months that were kept as numbers, 2024.75 or 2024.1 for October, as year and month."""
    if not cells.str.contains(r"^\d{4}(\.\d+)?$").all() or cells.is_null().all():
        return cells
    twelfths = cells.cast(pl.Float64) * 12
    whole = twelfths.round().cast(pl.Int64)
    if ((twelfths - whole).abs() < 0.02).all() and (whole % 12 > 0).any():
        return (whole // 12).cast(pl.String) + "M" + (whole % 12 + 1).cast(pl.String)
    return cells.str.replace(r"(\.\d)$", "${1}0") if cells.str.contains(r"\.0\d$").any() else cells


def _in_english(cells: pl.Series) -> pl.Series:
    """Return the cells with their months in English, if many can be read only that way."""
    texts = cells.drop_nulls().unique().sort()
    some = texts.gather_every(len(texts) // 1000 + 1).to_list()
    unread = [text for text in some if re.search(r"\d", text) and not meanings(text)]
    forms = {form_of(text) for text in some if meanings(text)}
    likely = len(unread) > len(some) / 15 or any(form_of(text) in forms for text in unread)
    if not likely or not (language := language_of(some)):
        return cells
    if sum(bool(meanings(language.in_english(text))) for text in some) <= sum(bool(meanings(text)) for text in some):
        return cells
    return cells.replace({text: language.in_english(text) for text in texts})


def in_column(name: str) -> str:
    """Return where dates stand, for a message."""
    return "in the header" if name == HEADING else f"in column '{name}'"


def _read_texts(cells: pl.Series, order: str | None, rhythmic: bool, reading: Reading) -> Days:
    texts = cells.drop_nulls().unique().sort()
    if not any(meanings(text) for text in texts.gather_every(len(texts) // 1000 + 1)):
        texts = texts.clear()  # not dates at all, and perhaps millions of them
    fitting = [name for name in ORDERS if any(name in meanings(text) for text in texts)]
    warnings: list[str] = []
    if rhythmic and not order and (periods := _thirteen_periods(texts, cells.name)):
        read = periods
    else:
        if not (order and fitting):
            readings = {name: _read_as(texts, name) for name in fitting}
            order = _choose_order(readings, cells.name, rhythmic, warnings, reading)
        read = _read_as(texts, order)
    _check_years(read, cells.name, rhythmic)
    formats = Counter(name for name, _ in read.values())
    usual = formats.most_common(1)[0][0] if formats else "iso"
    # A quarter among months is a subtotal or a slip, not its first month.
    apart = (Frequency.WEEKLY, Frequency.FOUR_WEEKLY, Frequency.QUARTERLY)
    kept = {f for f in formats if _PERIODS.get(f) == _PERIODS.get(usual) or _PERIODS.get(f) not in apart}
    read = {text: meaning for text, meaning in read.items() if meaning[0] in kept}
    if _PERIODS.get(usual) is Frequency.WEEKLY:
        warnings += _odd_weeks(read)
    if "iso" in formats and usual in ("iso", "dmy", "mdy") and rhythmic:
        _check_swapped(read, cells.name)
    found = pl.Series([day for _, day in read.values()], dtype=pl.Date)
    values = cells.replace_strict(pl.Series(list(read), dtype=pl.String), found, default=None, return_dtype=pl.Date)
    named = any(map(month_number, re.findall(r"[^\W\d_]+", next(iter(read), ""))))
    return Days(values.cast(pl.Date), FORMATS[usual], order, _PERIODS.get(usual), named=named, warnings=warnings)


def _thirteen_periods(texts: pl.Series, column: str) -> Meanings:
    """202313 is no month. Nor is it a week, where each year goes on from its 13th to the next year's first."""
    weeks = {text: meanings(text)["yw"].isocalendar() for text in texts if "yw" in meanings(text)}
    last: dict[int, int] = {}
    for year, week, _ in weeks.values():
        last[year] = max(week, last.get(year, 0))
    ends = {week for year, week in last.items() if year < max(last)}
    if ends != {13} or max(last.values()) > 13 or suggests(column, "week"):
        return {}
    return {text: ("period", numbered_period(year, week)) for text, (year, week, _) in weeks.items()}


def _read_as(texts: pl.Series, order: str | None) -> Meanings:
    return {t: (name, day) for t in texts for name, day in meanings(t).items() if name == order or name not in ORDERS}


def _regularity(read: Meanings) -> float:
    return regularity(np.array([day for _, day in read.values()], dtype="M8[D]"))


def _choose_order(
    readings: dict[str, Meanings], column: str, rhythmic: bool, warnings: list[str], reading: Reading
) -> str | None:
    """Take the order that fits the column; where several do, the one that gives the most regular calendar."""
    if not readings:
        return None
    most = max(len(read) for read in readings.values())
    # An order that fits all but a mistyped cell beats one that fits them all and makes nonsense of the calendar.
    scores = {o: (len(read) / most) ** 4 * (_regularity(read) if rhythmic else 1) for o, read in readings.items()}
    if "yw" in scores and suggests(column, "week"):
        return "yw"
    best = max(scores, key=scores.__getitem__)
    whole = [order for order, read in readings.items() if len(read) == most]
    if best not in whole and max(scores[order] for order in whole) * 2 > scores[best]:
        best = max(whole, key=scores.__getitem__)

    for rival in sorted(whole if best in whole else [], key=scores.__getitem__, reverse=True):
        text = next((t for t, (_, day) in readings[best].items() if readings[rival].get(t, (0, day))[1] != day), None)
        if text is None:
            continue
        close, pair = scores[rival] * 1.5 > scores[best], {best, rival}
        days = readings[best][text][1], readings[rival][text][1]
        either = f"{quoted(text)} {in_column(column)} may be {days[0]} or {days[1]}"
        customary = (best == "dmy" and "." in text) or rival == "yw" or (rival == "ymd" and "-" not in text)
        if close and not customary:
            _check_years(readings[best], column, rhythmic)
            doubt = f"{either}, and no other date settles it."
            if not rhythmic:  # the setting `date_order` governs only the sales
                raise AmbiguousDateError(f"{doubt} Write dates as 2024-01-31.", text, days, column)
            reading.ask(f"{doubt} Give [[date_order={best}]] or [[date_order={rival}]].", "date_order", (best, rival))
            break
        if close or pair == {"dmy", "mdy"}:
            why = "as is usual" if close else "which gives the more regular calendar"
            warnings.append(f"{either}. It was read as the first, {why}. For the second, give [[date_order={rival}]].")
            break
    return best


def _check_years(read: Meanings, column: str, rhythmic: bool) -> None:
    """`01-24` and `Jan 24` are months only if they make a calendar of months; otherwise they lack a year."""
    for era, span in _ERAS.items():
        if sum(day.year in span for _, day in read.values()) > len(read) / 2:
            raise InputError(
                f"Dates such as {quoted(next(iter(read)))} {in_column(column)} have years of {era}, which cannot be "
                "read. Export them in the Gregorian calendar."
            )
    short = {t: v for t, v in read.items() if v[0] in ("ym", "my") and not re.search(r"\d{4}", t)}
    years = {day.year % 100 for _, day in short.values()}
    days_of_month = len(years) >= 28 and max(years) <= 31
    if len(short) > len(read) / 2 and (not rhythmic or days_of_month or _regularity(short) < 0.5):
        raise InputError(
            f"Dates such as {quoted(next(iter(short)))} {in_column(column)} have no year, and seasons cannot be "
            "placed without one. Write them with a four-digit year, as 2024-01 or 2024-01-31."
        )


def _check_swapped(read: Meanings, column: str) -> None:
    """A spreadsheet of another country turns 05/01 into 1 May, and leaves 13/01 as text."""
    converted = {t: day for t, (name, day) in read.items() if name == "iso"}
    if len(converted) < len(read) and all(day.day <= 12 for day in converted.values()):
        swapped = read | {t: ("iso", date(day.year, day.day, day.month)) for t, day in converted.items()}
        if _regularity(swapped) > 1.2 * _regularity(read):
            text = next(t for t in read if t not in converted)
            raise InputError(
                f"Real dates {in_column(column)} are mixed with text such as {quoted(text)}, and day and month look "
                "swapped in the real ones, as when a spreadsheet opens another country's file. "
                "Use the original export."
            )


def _odd_weeks(read: Meanings) -> list[str]:
    numbered = ((t, day) for t, (_, day) in read.items() if re.search(r"(^|\D|^\d{4})(53|0?0)(\D|$)", t))
    odd = [(t, day) for t, day in numbered if day.isocalendar().week != 53 or "53" not in t]
    return [
        f"The ISO calendar has no week {quoted(text)}, so it was counted with the week of {day}. "
        "If your weeks are numbered another way, give their dates instead."
        for text, day in odd[:1]
    ]


def _clock(text: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Return the minute of the day and the minutes ahead of UTC, each null where the text does not say."""
    hour, offset = pl.col("hour").cast(pl.Int32), pl.col("offset").str.replace(":", "").str.pad_end(5, "0")
    afternoon = pl.col("half").str.contains("[Pp]").cast(pl.Int32)
    ahead = offset.str.head(3).cast(pl.Int32) * 60 + (offset.str.head(1) + offset.str.tail(2)).cast(pl.Int32)
    parts = text.str.extract_groups(TIME).struct.unnest()
    clock = parts.select(
        minute=(hour % 12 + 12 * afternoon).fill_null(hour) * 60 + pl.col("minute").cast(pl.Int32),
        offset=ahead.fill_null(pl.when(pl.col("zone").is_in(["Z", "UTC", "GMT"])).then(0)),
    )
    return clock["minute"], clock["offset"]


def _with_times(days: Days, minute: pl.Series, offset: pl.Series | None, zone: str | None) -> Days:
    """A moment belongs to the day on its own clock, unless the user names the zone whose days count."""
    times = minute.drop_nulls().unique().sort().to_list()
    days.timed = len(times) > 2
    if offset is None or offset.is_null().all():
        return days
    if zone:
        moments = days.values.cast(pl.Datetime("ms")) + ((minute - offset).cast(pl.Int64) * 60_000).cast(
            pl.Duration("ms")
        )
        try:
            days.values = moments.dt.convert_time_zone(zone).dt.date().fill_null(days.values)
        except pl.exceptions.PolarsError:
            raise InputError(
                f"[[sales_timezone]]: there is no zone {quoted(zone)}. Name one such as Europe/Berlin."
            ) from None
    elif (offset == 0).all() and times != [0]:
        # One time of day that moves by an hour with the clocks is a local midnight.
        if len(times) == 2 and times[1] - times[0] in (60, 23 * 60) and times[0] % 30 == 0:
            days.values = (days.values.cast(pl.Int32) + (minute.fill_null(0) >= 600).cast(pl.Int32)).cast(pl.Date)
            days.warnings.append("The timestamps are local midnights written in UTC, and were read as the local days.")
        else:
            days.warnings.append(
                "The timestamps are in UTC, so days end at midnight UTC. For local days, give [[sales_timezone]]."
            )
    return days
