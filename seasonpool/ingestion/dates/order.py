"""Decide the order of day, month and year for a whole column, and refuse dates that make no sense in it."""

import re
from datetime import date

import numpy as np
import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.ingestion.dates.frequency import regularity
from seasonpool.ingestion.dates.spellings import ORDERS, meanings
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.table import HEADING
from seasonpool.ingestion.text.names import quoted, suggests

# Years that look mistyped, but are those of another calendar.
_ERAS = {"the Buddhist era": range(2500, 2650), "the Hijri or the Persian calendar": range(1350, 1500)}
ReadDates = dict[str, tuple[str, date]]  # the format and the date of each text


class AmbiguousDateError(InputError):
    """The text `cell` is either of two `days`, and no other cell of its column shows which."""

    def __init__(self, cause: str, cell: str = "", days: tuple[date, ...] = (), column: str | None = None) -> None:
        super().__init__(cause, column=column)
        self.cell, self.days = cell, days


def in_column(name: str) -> str:
    """Return where dates stand, for a message."""
    return "in the header" if name == HEADING else f"in column '{name}'"


def read_in_order(texts: pl.Series, order: str | None) -> ReadDates:
    """Return the texts that are dates in this `order`, or in a format that needs no order."""
    return {t: (name, day) for t in texts for name, day in meanings(t).items() if name == order or name not in ORDERS}


def _regularity(read: ReadDates) -> float:
    return regularity(np.array([day for _, day in read.values()], dtype="M8[D]"))


def choose_order(
    readings: dict[str, ReadDates], column: str, regular: bool, warnings: list[str], reading: Reading
) -> str | None:
    """Return the order that fits the most texts and gives the most regular calendar.

    `readings` has the column as read in each possible order. If a rival order is nearly as good, convention decides
    (01.02.2024 has the day first) with a warning. Where there is no convention, the user is asked.
    """
    if not readings:
        return None
    most = max(len(read) for read in readings.values())
    # An order that fits all but a mistyped cell beats one that fits them all and makes nonsense of the calendar.
    scores = {o: (len(read) / most) ** 4 * (_regularity(read) if regular else 1) for o, read in readings.items()}
    if "yw" in scores and suggests(column, "week"):
        return "yw"
    best = max(scores, key=scores.__getitem__)
    whole = [order for order, read in readings.items() if len(read) == most]
    if best not in whole and max(scores[order] for order in whole) * 2 > scores[best]:
        best = max(whole, key=scores.__getitem__)

    for rival in sorted(whole if best in whole else [], key=scores.__getitem__, reverse=True):
        text = next((t for t, (_, day) in readings[best].items() if readings[rival].get(t, (0, day))[1] != day), None)
        is_whole_year = rival == "yw" and len({day.month for _, day in readings[best].values()}) == 12
        if text is None or is_whole_year:  # numbers that run from 1 to exactly 12 are months
            continue
        close, pair = scores[rival] * 1.5 > scores[best], {best, rival}
        days = readings[best][text][1], readings[rival][text][1]
        either = f"{quoted(text)} {in_column(column)} may be {days[0]} or {days[1]}"
        customary = (best == "dmy" and "." in text) or rival == "yw" or (rival == "ymd" and "-" not in text)
        if close and not customary:
            check_years(readings[best], column, regular)
            doubt = f"{either}, and no other date settles it."
            if not regular:  # the setting `date_order` governs only the sales
                raise AmbiguousDateError(f"{doubt} Write dates as 2024-01-31.", text, days, column)
            reading.ask(f"{doubt} Give [[date_order={best}]] or [[date_order={rival}]].", "date_order", (best, rival))
            break
        if close or pair == {"dmy", "mdy"}:
            why = "as is usual" if close else "which gives the more regular calendar"
            warnings.append(f"{either}. It was read as the first, {why}. For the second, give [[date_order={rival}]].")
            break
    return best


def check_years(read: ReadDates, column: str, regular: bool) -> None:
    """Refuse dates whose years are not Gregorian, and dates that have no year.

    `01-24` and `Jan 24` count as January 2024 only if the column forms a calendar of months. Otherwise 24 is a day.
    """
    for era, span in _ERAS.items():
        if sum(day.year in span for _, day in read.values()) > len(read) / 2:
            raise InputError(
                f"Dates such as {quoted(next(iter(read)))} {in_column(column)} have years of {era}, which cannot be "
                "read. Export them in the Gregorian calendar."
            )
    short = {t: v for t, v in read.items() if v[0] in ("ym", "my") and not re.search(r"\d{4}", t)}
    years = {day.year % 100 for _, day in short.values()}
    days_of_month = len(years) >= 28 and max(years) <= 31
    if len(short) > len(read) / 2 and (not regular or days_of_month or _regularity(short) < 0.5):
        raise InputError(
            f"Dates such as {quoted(next(iter(short)))} {in_column(column)} have no year, and seasons cannot be "
            "placed without one. Write them with a four-digit year, as 2024-01 or 2024-01-31."
        )


def check_swapped(read: ReadDates, column: str) -> None:
    """Refuse a column in which a spreadsheet swapped day and month in some of the cells.

    A US spreadsheet that opens a European file turns 05/01 (5 January) into 1 May, and leaves 13/01 as text.
    """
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
