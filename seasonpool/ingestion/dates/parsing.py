"""Read a column of dates in any format. The format is decided on the whole column, not cell by cell."""

import re
from collections import Counter

import polars as pl

from forecasting.core.calendar import Frequency
from seasonpool.domain.errors import InputError
from seasonpool.ingestion.dates.days import Days
from seasonpool.ingestion.dates.months import language_of, month_number
from seasonpool.ingestion.dates.order import ReadDates, check_swapped, check_years, choose_order, read_in_order
from seasonpool.ingestion.dates.spellings import FORMATS, ORDERS, RANGE, TIME, form_of, meanings, numbered_period
from seasonpool.ingestion.dates.times import read_clock, with_times
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.table import as_text, trimmed
from seasonpool.ingestion.text.names import quoted, suggests

_PERIODS = {
    **dict.fromkeys(("ym", "my", "month"), Frequency.MONTHLY),
    **dict.fromkeys(("yw", "week"), Frequency.WEEKLY),
    "quarter": Frequency.QUARTERLY,
    "period": Frequency.FOUR_WEEKLY,
}


def parse_dates(series: pl.Series, order: str | None = None) -> pl.Series:
    """Return a column of irregular dates, such as events. Refuse non-dates, and a column that fits two orders."""
    days = read_days(series, order, regular=False).values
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
    regular: bool = True,
    reading: Reading | None = None,
) -> Days:
    """Return the day that each cell names.

    Args:
        cells: Dates, timestamps, numbers or text.
        order: The order of day, month and year, such as "dmy". If None, it is detected.
        zone: The time zone in which to count the days of timestamps that have an offset.
        regular: Whether the dates should form a regular calendar, as those of sales do. That helps to find the order.
        reading: Receives the question if the order cannot be decided.
    """
    if cells.dtype == pl.Date:
        return Days(cells)
    if isinstance(cells.dtype, pl.Datetime):
        days = Days(cells.dt.date(), "stored as timestamps")
        minute = cells.dt.hour().cast(pl.Int32) * 60 + cells.dt.minute()
        offset = (
            (cells.dt.base_utc_offset() + cells.dt.dst_offset()).dt.total_minutes() if cells.dtype.time_zone else None
        )
        return with_times(days, minute, offset, zone)

    text = cells.to_frame("cell").select(trimmed(as_text("cell", cells.dtype))).to_series()
    dated = text.str.replace(TIME, " ").str.strip_chars()
    dated = dated.str.replace(r"^(\d{5})[.,]\d+$", "$1")  # the time of day in an Excel serial number
    unix = dated.str.contains(r"^1\d{9}(\d{3}|\.\d+)?$")
    if (unix.mean() or 0) > 0.5:  # type: ignore[operator]
        seconds = dated.set(~unix.fill_null(False), None).str.head(10).cast(pl.Int64)
        days = read_days(pl.from_epoch(seconds).dt.replace_time_zone("UTC"), zone=zone)
        days.format = FORMATS["unix"]
        return days
    days = _read_texts(_in_english(_from_fractions(dated)).alias(cells.name), order, regular, reading or Reading())
    days.ranges = bool(dated.head(100).str.contains(RANGE).any())
    days.timed = text.str.extract(r"^\d{5}[.,](\d+)$").n_unique() > 3
    return with_times(days, *read_clock(text), zone) if text.str.contains(":", literal=True).any() else days


def _from_fractions(cells: pl.Series) -> pl.Series:
    """Rewrite months that were stored as numbers: October is 2024.75 in twelfths, or 2024.1 with its zero lost."""
    if not cells.str.contains(r"^\d{4}(\.\d+)?$").all() or cells.is_null().all():
        return cells
    twelfths = cells.cast(pl.Float64) * 12
    whole = twelfths.round().cast(pl.Int64)
    if ((twelfths - whole).abs() < 0.02).all() and (whole % 12 > 0).any():
        return (whole // 12).cast(pl.String) + "M" + (whole % 12 + 1).cast(pl.String)
    return cells.str.replace(r"(\.\d)$", "${1}0") if cells.str.contains(r"\.0\d$").any() else cells


def _in_english(cells: pl.Series) -> pl.Series:
    """Translate the names of months to English, if that makes more of the cells readable as dates."""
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


def _read_texts(cells: pl.Series, order: str | None, regular: bool, reading: Reading) -> Days:
    texts = cells.drop_nulls().unique().sort()
    if not any(meanings(text) for text in texts.gather_every(len(texts) // 1000 + 1)):
        texts = texts.clear()  # a sample has no dates, so skip what may be millions of texts
    fitting = [name for name in ORDERS if any(name in meanings(text) for text in texts)]
    warnings: list[str] = []
    if regular and not order and (periods := _thirteen_periods(texts, cells.name)):
        read = periods
    else:
        if not (order and fitting):
            readings = {name: read_in_order(texts, name) for name in fitting}
            order = choose_order(readings, cells.name, regular, warnings, reading)
        read = read_in_order(texts, order)
    check_years(read, cells.name, regular)
    formats = Counter(name for name, _ in read.values())
    usual = formats.most_common(1)[0][0] if formats else "iso"
    # A quarter among months is a subtotal or a mistake, so it is left unread and not taken for its first month.
    apart = (Frequency.WEEKLY, Frequency.FOUR_WEEKLY, Frequency.QUARTERLY)
    kept = {f for f in formats if _PERIODS.get(f) == _PERIODS.get(usual) or _PERIODS.get(f) not in apart}
    read = {text: meaning for text, meaning in read.items() if meaning[0] in kept}
    if _PERIODS.get(usual) is Frequency.WEEKLY:
        warnings += _odd_weeks(read)
    if "iso" in formats and usual in ("iso", "dmy", "mdy") and regular:
        check_swapped(read, cells.name)
    found = pl.Series([day for _, day in read.values()], dtype=pl.Date)
    values = cells.replace_strict(pl.Series(list(read), dtype=pl.String), found, default=None, return_dtype=pl.Date)
    named = any(map(month_number, re.findall(r"[^\W\d_]+", next(iter(read), ""))))
    return Days(values.cast(pl.Date), FORMATS[usual], order, _PERIODS.get(usual), named=named, warnings=warnings)


def _thirteen_periods(texts: pl.Series, column: str) -> ReadDates:
    """Read texts such as 202313 as four-week periods, if every year but the last ends with number 13.

    Such numbers can be neither months nor weeks. For any other column, return an empty dict.
    """
    weeks = {text: meanings(text)["yw"].isocalendar() for text in texts if "yw" in meanings(text)}
    last: dict[int, int] = {}
    for year, week, _ in weeks.values():
        last[year] = max(week, last.get(year, 0))
    ends = {week for year, week in last.items() if year < max(last)}
    if ends != {13} or max(last.values()) > 13 or suggests(column, "week"):
        return {}
    return {text: ("period", numbered_period(year, week)) for text, (year, week, _) in weeks.items()}


def _odd_weeks(read: ReadDates) -> list[str]:
    """Return a warning if a text names week 0, or week 53 of a year that has only 52."""
    numbered = ((t, day) for t, (_, day) in read.items() if re.search(r"(^|\D|^\d{4})(53|0?0)(\D|$)", t))
    odd = [(t, day) for t, day in numbered if day.isocalendar().week != 53 or "53" not in t]
    return [
        f"The ISO calendar has no week {quoted(text)}, so it was counted with the week of {day}. "
        "If your weeks are numbered another way, give their dates instead."
        for text, day in odd[:1]
    ]
