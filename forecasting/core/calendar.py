"""Periods and their dates. The seasonal phase comes from the date, never from the row number."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from forecasting.core.arrays import Dates, Floats, Ints

YEAR_DAYS = 365.2425  # the mean length of a Gregorian year


class _Period(NamedTuple):
    unit: str
    days: int
    months: int
    horizon: int


# What each frequency's period is called, its length in days or months, and the usual horizon.
_PERIODS = {
    "daily": _Period("day", 1, 0, 28),
    "weekly": _Period("week", 7, 0, 13),
    "fortnightly": _Period("fortnight", 14, 0, 13),
    "four-weekly": _Period("four-week period", 28, 0, 13),
    "monthly": _Period("month", 0, 1, 12),
    "quarterly": _Period("quarter", 0, 3, 4),
}


class Frequency(StrEnum):
    """The length of a panel's periods."""

    DAILY = "daily"
    WEEKLY = "weekly"
    FORTNIGHTLY = "fortnightly"
    FOUR_WEEKLY = "four-weekly"
    MONTHLY = "monthly"
    QUARTERLY = "quarterly"

    @property
    def year(self) -> float:
        """Periods in a year: 52.18 for weeks."""
        return 12 / self.months if self.months else YEAR_DAYS / self.days

    @property
    def cycle(self) -> float:
        """Periods in the main seasonal cycle: the week for daily data, otherwise the year."""
        return 7.0 if self is Frequency.DAILY else self.year

    @property
    def season(self) -> int:
        """The main cycle as a whole number of periods."""
        return round(self.cycle)

    @property
    def days(self) -> int:
        """Days in a period, or 0 where periods are counted in months."""
        return _PERIODS[self].days

    @property
    def months(self) -> int:
        """Months in a period, or 0 where periods are counted in days."""
        return _PERIODS[self].months

    @property
    def horizon(self) -> int:
        """The number of periods that planners usually look ahead."""
        return _PERIODS[self].horizon

    @property
    def unit(self) -> str:
        """What one period is called."""
        return _PERIODS[self].unit


@dataclass(frozen=True)
class RetailYear:
    """A year of 52 weeks, cut into periods such as 4-4-5. A 53rd week lengthens the last period.

    The fields are plain values, so that a release can store them.

    Attributes:
        first: The ISO date on which one such year begins. Retail period 0 begins on that day.
        weeks: The number of weeks in each period of the year.
        lead: The most days by which a year may begin before the anniversary of `first`. With None, every year has 52
            weeks.
    """

    first: str
    weeks: tuple[int, ...]
    lead: int | None = None

    def starts(self, periods: Ints) -> Dates:
        """Return the first day of each retail period. `periods` are counted from `first`, and may be negative."""
        years, places = np.divmod(periods, len(self.weeks))
        first = np.array(self.first, "M8[D]")
        if self.lead is None:
            new_year = first + 364 * years
        else:
            earliest = first - self.lead
            earliest = (earliest.astype("M8[M]") + 12 * years).astype("M8[D]") + day_of_month(earliest)
            new_year = earliest + (weekday(first) - weekday(earliest)) % 7
        return new_year + 7 * np.cumsum((0, *self.weeks))[places]

    @property
    def month(self) -> np.datetime64:
        """The calendar month that retail period 0 stands for; for a quarter, its first month."""
        return (np.datetime64(self.first) + 14).astype("M8[M]")


@dataclass(frozen=True)
class Event:
    """Something that happens on known days, past and future, such as a holiday.

    Attributes:
        name: What it is called.
        days: The days on which it happens, sorted.
    """

    name: str
    days: Dates


@dataclass(frozen=True)
class Calendar:
    """A regular grid of periods, each labelled by a date. Methods describe its first `length` periods.

    Attributes:
        frequency: The length of a period.
        start: The label of period 0.
        label_ends: Whether a label is its period's last day.
        retail: The retail year, if periods are made of whole weeks. A retail month or quarter is labelled like the
            calendar month or quarter that it stands for.
    """

    frequency: Frequency
    start: np.datetime64
    label_ends: bool = False
    retail: RetailYear | None = None

    def dates(self, length: int) -> Dates:
        """Return each period's label, (length,). Labels keep the weekday or day of the month of `start`."""
        edges = self._months(length).astype("M8[D]") if self.frequency.months else self._edges(length)
        first, last = edges[:-1], edges[1:] - 1
        if self.label_ends:
            return last
        day_of_month = self._start_day - first[:1]
        month_end = (first.astype("M8[M]") + 1).astype("M8[D]") - 1
        return np.minimum(first + day_of_month, month_end) if self.frequency.months else first

    def bounds(self, length: int) -> tuple[Dates, Dates]:
        """Return the first and the last day of each period, each (length,)."""
        edges = self._edges(length)
        return edges[:-1], edges[1:] - 1

    def locate(self, days: Dates, length: int) -> Ints:
        """Return the period that each day labels or lies in, or -1 for a day outside the first `length` periods."""
        first, last = self.bounds(length)
        periods = np.where(days <= last[-1], np.searchsorted(first, days, side="right") - 1, -1)
        if self.retail is None:
            return periods
        labels = self.dates(length)  # a retail February may begin on the 4th, and still has the label of the 1st
        labelled = np.searchsorted(labels, days).clip(max=length - 1)
        return np.where(labels[labelled] == days, labelled, periods)

    def sizes(self, length: int) -> Floats:
        """Return each period's length over the average length, (length,). It is 1 unless the calendar is retail."""
        if self.retail is None:
            return np.ones(length)
        return np.diff(self._edges(length)).astype(int) * len(self.retail.weeks) / 364

    def phase(self, length: int) -> Floats:
        """Return how far through the year the middle of each period lies, (length,), in [0, 1)."""
        if months := self.frequency.months:
            return (self._months(length)[:-1].astype(int) % 12 + months / 2) / 12 % 1
        first, last = self.bounds(length)
        return (first.astype(int) + last.astype(int) + 1) / 2 / YEAR_DAYS % 1

    def slots(self, length: int) -> Ints:
        """Return each period's slot, (length,): its weekday in daily data (Monday is 0), else its place in the year.

        A year's 53rd week shares its slot with a neighbour, so slots never drift from the dates.
        """
        if self.frequency is Frequency.DAILY:
            return weekday(self.dates(length))
        slots = (self.phase(length) * self.frequency.season).astype(int)
        # Users treat 13 four-week periods as a year, so they are counted off. They drift by one period in 22 years.
        return (slots[:1] + np.arange(length)) % 13 if self.frequency is Frequency.FOUR_WEEKLY else slots

    def _edges(self, length: int) -> Dates:
        """Return the first day of each period, and of the one after them."""
        steps, months, days = np.arange(length + 1), self.frequency.months, self.frequency.days
        if self.retail is None:
            if months:
                return self._months(length).astype("M8[D]")
            return self._start_day - self.label_ends * (days - 1) + days * steps
        if months:
            return self.retail.starts((self._months(length) - self.retail.month).astype(int) // months)
        since = (self._start_day - np.datetime64(self.retail.first)).astype(int)
        near = round(since / YEAR_DAYS * len(self.retail.weeks)) + np.arange(-3, 4)
        return self.retail.starts(near[self.retail.starts(near) <= self._start_day][-1] + steps)

    def _months(self, length: int) -> Dates:
        """Return the first month of each period, and of the one after them."""
        months = self.frequency.months
        return self._start_day.astype("M8[M]") - self.label_ends * (months - 1) + months * np.arange(length + 1)

    @property
    def _start_day(self) -> np.datetime64:
        return self.start.astype("M8[D]")


def weekday(days: Dates) -> Ints:
    """Return each day's weekday, Monday being 0."""
    return (days.astype(int) + 3) % 7


def day_of_month(days: Dates) -> Ints:
    """Return the days since the first of the month: 0 on the first."""
    return (days - days.astype("M8[M]").astype("M8[D]")).astype(int)


def days_to_month_end(days: Dates) -> Ints:
    """Return the days left in the month: 0 on its last day."""
    return ((days.astype("M8[M]") + 1).astype("M8[D]") - days).astype(int) - 1
