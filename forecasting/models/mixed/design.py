"""Calendar cycles, and the regression columns that each kind of pooling makes of them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from forecasting.core.arrays import Floats, Ints
from forecasting.core.calendar import YEAR_DAYS, Calendar, Frequency, day_of_month, days_to_month_end, weekday

Cycle = Literal["weekday", "day-of-month", "week-of-month", "week", "month", "quarter"]

# The cycles that each frequency can show, and the ones that it uses unless told otherwise.
POSSIBLE: dict[Frequency, tuple[Cycle, ...]] = {
    Frequency.DAILY: ("weekday", "day-of-month", "week-of-month", "week", "month", "quarter"),
    Frequency.WEEKLY: ("week", "week-of-month", "month", "quarter"),
    Frequency.FORTNIGHTLY: ("month", "quarter"),
    Frequency.FOUR_WEEKLY: ("month", "quarter"),
    Frequency.MONTHLY: ("month", "quarter"),
    Frequency.QUARTERLY: ("quarter",),
}
USUAL = {frequency: cycles[: 2 if 0 < frequency.days <= 7 else 1] for frequency, cycles in POSSIBLE.items()}
# The number of places in each cycle.
PLACES = {"weekday": 7, "day-of-month": 31, "week-of-month": 5, "week": 52, "month": 12, "quarter": 4}
# For the paper's Fourier model: each cycle's length in days, and its number of harmonics.
FOURIER_TERMS = {
    "weekday": (7.0, 3),
    "day-of-month": (YEAR_DAYS / 12, 5),
    "week-of-month": (YEAR_DAYS / 12, 2),
    "week": (YEAR_DAYS, 10),
    "month": (YEAR_DAYS, 6),
    "quarter": (YEAR_DAYS, 2),
}


@dataclass(frozen=True)
class CycleDesign:
    """The regression's columns: 1 and t, and then for each cycle an offset and a slope for each of its places.

    Attributes:
        calendar: The periods' dates and frequency.
        span: The number of periods over which t runs from 0 to 1.
        cycles: The cycles that get columns.
        month_end: How many of a month's last days are counted from its end, in the cycle "day-of-month".
        fourier: Whether each cycle has harmonics instead of offsets and slopes.
    """

    calendar: Calendar
    span: int
    cycles: tuple[Cycle, ...]
    month_end: int = 0
    fourier: bool = False

    @property
    def pooled(self) -> tuple[Cycle, ...]:
        """The cycles whose coefficients have a learnt prior: all of them, or none in a Fourier design."""
        return () if self.fourier else self.cycles

    @property
    def blocks(self) -> Ints:
        """The prior of each column, (p,): 0 is fixed, 2d + 1 is for cycle d's offsets, and 2d + 2 for its slopes."""
        sizes = [PLACES[cycle] for cycle in self.pooled for _ in range(2)]
        return np.repeat(np.arange(len(sizes) + 1), [self.columns(1).shape[1] - sum(sizes), *sizes])

    def columns(self, length: int) -> Floats:
        """Return the design matrix of the first `length` periods, (length, p)."""
        t = np.arange(length)[:, None] / max(self.span - 1, 1)
        parts = [np.ones_like(t), t]
        for cycle in self.cycles:
            if self.fourier:
                angles = 2 * np.pi * self._phase(cycle, length)[:, None] * np.arange(1, FOURIER_TERMS[cycle][1] + 1)
                parts += [np.cos(angles), np.sin(angles)]
            else:
                here = np.eye(PLACES[cycle])[self._places(cycle, length)]
                parts += [here, here * t]
        return np.hstack(parts)

    def _phase(self, cycle: Cycle, length: int) -> Floats:
        first, days = self.calendar.bounds(length)[0], FOURIER_TERMS[cycle][0]
        return self.calendar.phase(length) if days == YEAR_DAYS else first.astype(int) / days % 1

    def _places(self, cycle: Cycle, length: int) -> Ints:
        """Return the place in `cycle` of each period's middle day, from 0, (length,)."""
        first, last = self.calendar.bounds(length)
        days = first + (last - first) // 2
        match cycle:
            case "weekday":
                return weekday(days)
            case "day-of-month":
                left = days_to_month_end(days)
                return np.where(left < self.month_end, 30 - left, day_of_month(days))
            case "week-of-month":
                return day_of_month(days) // 7
            case "week":
                return (self.calendar.phase(length) * 52).astype(int)
        return days.astype("M8[M]").astype(int) % 12 // (3 if cycle == "quarter" else 1)
