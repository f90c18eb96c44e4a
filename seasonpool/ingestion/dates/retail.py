"""Recognise a retail calendar from its dates: months of 4 or 5 weeks, quarters of 13 weeks, or 13 periods a year."""

from itertools import product

import numpy as np

from forecasting.core.arrays import Dates, Floats, Ints
from forecasting.core.calendar import Calendar, Frequency, RetailYear, weekday

PATTERNS: dict[Frequency, list[tuple[int, ...]]] = {
    Frequency.FOUR_WEEKLY: [(4,) * 13],
    Frequency.MONTHLY: [(4, 4, 5) * 4, (4, 5, 4) * 4, (5, 4, 4) * 4],
    Frequency.QUARTERLY: [(13,) * 4],
}


def in_whole_weeks(days: Dates, frequency: Frequency) -> bool:
    """Return whether the dates may be a retail calendar's: all on one weekday, and not simply every 28 days."""
    steps = np.diff(days).astype(int)
    even = frequency is Frequency.FOUR_WEEKLY and not (steps % 28).any()
    return frequency in PATTERNS and len(steps) >= 3 and not (steps % 7).any() and not even


def side_by_sales(days: Dates, sales: Floats) -> str | None:
    """Return whether dates are the "start" or the "end" of their periods, or None if the sales do not show it.

    Five weeks sell more than four, so sales per week are smoothest when each total is divided by its true length.
    `sales` has the mean sales at each of the `days`.
    """
    weeks = np.diff(days).astype(int) / 7
    if len(days) < 6 or not (sales > 0).all():
        return None
    rates = {"start": sales[:-1] / weeks, "end": sales[1:] / weeks, None: sales}
    roughness = {side: np.abs(np.diff(np.log(rate))).mean() for side, rate in rates.items()}
    best, second = sorted(roughness, key=roughness.__getitem__)[:2]
    return best if roughness[best] < 0.8 * roughness[second] else None


def side_by_weekday(day: np.datetime64) -> str | None:
    """Return "start" for a Monday and "end" for a Friday or Saturday. A Sunday may be either, and gives None."""
    return {0: "start", 4: "end", 5: "end"}.get(int(weekday(np.array(day))))


def fit_retail(days: Dates, frequency: Frequency, ends: bool) -> tuple[Calendar, Ints] | None:
    """Return the retail calendar whose periods begin, or end, on all of the days, and the period of each day.

    Where no year has had a 53rd week, the dates cannot say when one will come, and none is assumed.
    """
    edges = days + ends
    reach = np.arange(-13, int((edges[-1] - edges[0]).astype(int)) // 28 + 14)
    for lead, weeks, first in product((None, *range(7)), PATTERNS[frequency], edges[:14]):
        year = RetailYear(str(first), weeks, lead)
        starts = year.starts(reach)
        if not np.isin(edges, starts).all():
            continue
        periods = reach[np.searchsorted(starts, edges)] - ends
        label = days[0]
        if months := frequency.months:
            month = year.month + periods[0] * months
            label = (month + months).astype("M8[D]") - 1 if ends else month.astype("M8[D]")
        return Calendar(frequency, label, ends, year), periods - periods[0]
    return None
