"""Periods and their dates. The seasonal phase comes from the date, never from the row number."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from forecasting.arrays import Dates, Floats, Ints

YEAR_DAYS = 365.2425


class Frequency(StrEnum):
    DAILY = "daily"
    WEEKLY = "weekly"
    MONTHLY = "monthly"
    QUARTERLY = "quarterly"

    @property
    def year(self) -> float:
        """Periods in a year: 52.18 for weeks."""
        return {"daily": YEAR_DAYS, "weekly": YEAR_DAYS / 7, "monthly": 12.0, "quarterly": 4.0}[self]

    @property
    def cycle(self) -> float:
        """Periods in the main seasonal cycle: the week for daily data, otherwise the year."""
        return 7.0 if self is Frequency.DAILY else self.year

    @property
    def season(self) -> int:
        """The main cycle as a whole number of periods."""
        return round(self.cycle)

    @property
    def months(self) -> int:
        """Months in a period, or 0 where periods are counted in days."""
        return {"monthly": 1, "quarterly": 3}.get(self, 0)

    @property
    def horizon(self) -> int:
        """The periods that planners usually look ahead."""
        return {"daily": 28, "weekly": 13, "monthly": 12, "quarterly": 4}[self]

    @property
    def unit(self) -> str:
        """What one period is called."""
        return {"daily": "day", "weekly": "week", "monthly": "month", "quarterly": "quarter"}[self]


@dataclass(frozen=True)
class Event:
    """Something that happens on known days, past and future, such as a holiday."""

    name: str
    days: Dates


@dataclass(frozen=True)
class Calendar:
    """A regular grid of periods. `start` labels period 0; `label_ends` says that a label is its period's last day."""

    frequency: Frequency
    start: np.datetime64
    label_ends: bool = False

    def dates(self, length: int) -> Dates:
        """Return the labels of the first `length` periods, on the weekday or day of month of `start`."""
        first, last = self.bounds(length)
        if self.label_ends:
            return last
        day_of_month = self._start_day - first[:1]
        month_end = (first.astype("M8[M]") + 1).astype("M8[D]") - 1
        return np.minimum(first + day_of_month, month_end) if self.frequency.months else first

    def bounds(self, length: int) -> tuple[Dates, Dates]:
        """Return the first and the last day of each period."""
        steps = np.arange(length + 1)
        if months := self.frequency.months:
            edges = (self._start_day.astype("M8[M]") - self.label_ends * (months - 1) + months * steps).astype("M8[D]")
        else:
            days = 7 if self.frequency is Frequency.WEEKLY else 1
            edges = self._start_day - self.label_ends * (days - 1) + days * steps
        return edges[:-1], edges[1:] - 1

    def locate(self, days: Dates, length: int) -> Ints:
        """Return the period that contains each day, or -1 for a day outside the first `length` periods."""
        first, last = self.bounds(length)
        return np.where(days <= last[-1], np.searchsorted(first, days, side="right") - 1, -1)

    def phase(self, length: int) -> Floats:
        """Return how far through the year the middle of each period lies, in [0, 1)."""
        first, last = self.bounds(length)
        if months := self.frequency.months:
            return (first.astype("M8[M]").astype(int) % 12 + months / 2) / 12 % 1
        return (first.astype(int) + last.astype(int) + 1) / 2 / YEAR_DAYS % 1

    def slots(self, length: int) -> Ints:
        """Return each period's place in the main cycle: weekday (Monday is 0), week, month or quarter of the year.

        A year's 53rd week shares its slot with a neighbour, so slots never drift from the dates.
        """
        if self.frequency is Frequency.DAILY:
            return weekday(self.dates(length))
        return (self.phase(length) * self.frequency.season).astype(int)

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
