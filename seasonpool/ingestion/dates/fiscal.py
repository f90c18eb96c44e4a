"""Fiscal years, and periods that are only numbered within their year.

A label such as `2024, Jul` or `FY24 Q1` is first read as if 2024 were a calendar year. This module then moves it to its
real date: if years begin in July and are named for their end, both labels mean July 2023.
"""

import calendar
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

from forecasting.core.calendar import Frequency
from seasonpool.domain.settings.source import SourceOptions
from seasonpool.ingestion.dates.spellings import split_fiscal_year
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.text.names import fold, quoted, words

FISCAL = r"(fisc|financial|\bfy|\bgj\b|geschafts|wirtschaftsjahr|exercice|ejercicio|esercizio|boekjaar|финанс|年度)"
NUMBERED_PERIOD = r"[qwp]-?\d|\d ?q|\d-?m\d|\bm\d"  # as in Q1, W05 or P3


@dataclass(frozen=True)
class PeriodLabels:
    """The distinct dates of a table, in the order in which they first appear."""

    texts: list[str]
    days: list[date]  # read as if the years were calendar years
    rows: list[int]  # how many rows have each label
    period: Frequency | None  # None if the labels are single days
    titles: Sequence[str]  # the names of the columns that hold the labels
    apart: bool  # the year has a column of its own
    named: bool  # months are written as words


@dataclass(frozen=True)
class FiscalYear:
    month: int  # the month in which the year begins
    named_for_end: bool  # whether FY24 ends in 2024, or begins in it

    def start(self, label: int, months: int = 0) -> date:
        """Return the first day of the month that lies `months` into the fiscal year `label`."""
        year, month = divmod(12 * (label - (self.named_for_end and self.month > 1)) + self.month - 1 + months, 12)
        return date(year, month + 1, 1)

    def monday(self, label: int) -> date:
        """Return the Monday nearest to a year's first day. For January, it begins the ISO year."""
        day = self.start(label) + timedelta(3)
        return day - timedelta(day.weekday())


def place_in_years(
    labels: PeriodLabels, options: SourceOptions, reading: Reading
) -> tuple[list[date], Frequency | None]:
    """Return the first day of each label's period, and the periods' frequency."""
    days, period = labels.days, labels.period
    kinds = {split_fiscal_year(fold(text))[1] for text in labels.texts} - {None}
    title = " ".join(word for name in labels.titles for word in words(name))
    fiscal = bool(kinds or re.search(FISCAL, title))
    counted = not labels.named and "period" in title  # then 1 is the fiscal year's first month, not January
    if period is Frequency.FOUR_WEEKLY and max(map(_period_number, days)) < 13:
        days, period, counted = [date(day.year, _period_number(day), 1) for day in days], Frequency.MONTHLY, True
    by_month = period in (None, Frequency.MONTHLY)
    evident = _evident_start(days, labels.rows, fiscal) if by_month else None

    month = options.fiscal_year_start or evident
    if month is None and fiscal:
        month = _assume_or_ask_start(labels, days, "span" in kinds, options, reading)
    month = month or 1
    year = FiscalYear(
        month, (options.fiscal_year_label or ("start" if "span" in kinds or month < 7 else "end")) == "end"
    )
    if period is Frequency.FOUR_WEEKLY:
        moved = [year.monday(day.year) + timedelta(28 * (_period_number(day) - 1)) for day in days]
        _report(
            labels, moved, year, reading, "13 four-week periods to a year, from the Monday nearest to its first day"
        )
        return moved, period
    if month == 1:
        reading.pin(**{"fiscal_year_start": 1} if options.fiscal_year_start else {})
        return days, period

    if period is Frequency.WEEKLY:
        moved = _weeks(labels, year)
    elif period is Frequency.QUARTERLY:
        moved = [year.start(day.year, day.month - 1) for day in days]
    elif fiscal or evident or counted or labels.apart or re.search(NUMBERED_PERIOD, fold(labels.texts[0])):
        moved = _months(days, year, not labels.named and not evident and (counted or _in_order(days, 1)))
    else:
        moved = days
    if moved == days or (by_month and _missing_months(moved) > _missing_months(days)):
        reading.warn(f"Dates such as {quoted(labels.texts[0])} already have calendar years, and were not moved.")
        return days, period
    _report(labels, moved, year, reading, "years that begin in " + calendar.month_name[month])
    return moved, period


def _period_number(day: date) -> int:
    return day.timetuple().tm_yday // 28 + 1


def _evident_start(days: list[date], rows: list[int], fiscal: bool) -> int | None:
    """Return the month in which years begin, if the labels show it: Jul ... Dec, Jan ... Jun under one year is 7."""
    starts = [
        start
        for start in range(2, 13)
        if _missing_months(_months(days, FiscalYear(start, False))) <= _missing_months(days)
    ]
    if not _in_order(days, 1):
        per_month = Counter[int]()
        for day, count in zip(days, rows, strict=True):
            per_month[day.month] += count
        # With only one year, that order also arises if the first series in the table starts late in the year.
        sure = fiscal or len({day.year for day in days}) > 1 or per_month[1] >= per_month[12]
        if sure and (ordered := [start for start in starts if _in_order(days, start)]):
            return max(ordered, key=lambda start: start in (days[0].month, days[-1].month))
    # The order shows nothing. But an unfinished fiscal year leaves missing months unless its start is right.
    whole = [
        start
        for start in starts
        if fiscal and _missing_months(days) and not _missing_months(_months(days, FiscalYear(start, False)))
    ]
    return whole[0] if len(whole) == 1 else None


def _in_order(days: list[date], start: int) -> bool:
    """Return whether every year's months run forwards, or all backwards, if years begin in the month `start`."""
    years: dict[int, dict[int, None]] = {}
    for day in days:
        years.setdefault(day.year, {})[(day.month - start) % 12] = None
    return len({a < b for months in years.values() for a, b in pairwise(months)}) <= 1


def _missing_months(days: list[date]) -> int:
    months = {12 * day.year + day.month for day in days}
    return max(months) - min(months) + 1 - len(months)


def _months(days: list[date], year: FiscalYear, counted: bool = False) -> list[date]:
    """Return the real dates of days in fiscal years. If `counted`, month 1 is the fiscal year's first month."""
    firsts = (year.start(day.year, day.month - 1 if counted else (day.month - year.month) % 12) for day in days)
    return [first + timedelta(day.day - 1) for first, day in zip(firsts, days, strict=True)]


def _weeks(labels: PeriodLabels, year: FiscalYear) -> list[date]:
    """Return the Monday of each fiscal week. Years follow without a gap, and have 52 weeks unless a label says 53."""
    weeks = []
    for text, day in zip(labels.texts, labels.days, strict=True):
        label, week, _ = day.isocalendar()
        weeks.append((label - 1, 53) if week == 1 and re.search(r"(^|\D|^\d{4})53(\D|$)", text) else (label, week))
    first, long = min(weeks)[0], {label for label, week in weeks if week == 53}
    return [
        year.monday(first) + timedelta(weeks=52 * (label - first) + sum(each < label for each in long) + week - 1)
        for label, week in weeks
    ]


def _assume_or_ask_start(
    labels: PeriodLabels, days: list[date], spans: bool, options: SourceOptions, reading: Reading
) -> int:
    """Return the first month of fiscal years whose labels do not show it: January if that is likely, or else ask."""
    from_january = labels.named and _in_order(days, 1) and not spans
    settled = labels.period is Frequency.FOUR_WEEKLY and max(map(_period_number, labels.days)) == 13
    if from_january or settled or ((options.date or options.frequency) and not spans):
        reading.warn("The fiscal years were read as beginning in January. If they do not, give [[fiscal_year_start]].")
        return 1
    reading.ask(
        f"{quoted(labels.texts[0])} lies in a fiscal year, and nothing shows in which month that begins. "
        "Give it with [[fiscal_year_start]], such as 7 for July or 1 for January.",
        "fiscal_year_start",
        [str(month) for month in range(1, 13)],
        suggestion="7" if spans else "1",
    )
    return 7 if spans else 1


def _report(labels: PeriodLabels, moved: list[date], year: FiscalYear, reading: Reading, how: str) -> None:
    side, other = ("end", "start") if year.named_for_end else ("start", "end")
    remedy = f" If a year is named for its {other}, give [[fiscal_year_label={other}]]." * (year.month > 1)
    reading.warn(f"The dates were read as {how}: {quoted(labels.texts[0])} begins on {moved[0]}.{remedy}")
    reading.pin(fiscal_year_start=year.month, **{"fiscal_year_label": side} if year.month > 1 else {})
