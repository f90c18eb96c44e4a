"""Retail calendars, told from their dates: months of four or five weeks, quarters of 13, and 13 periods to a year."""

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
    """Return whether periods that are longer than a fortnight all begin or end on one weekday, and differ in length."""
    steps = np.diff(days).astype(int)
    even = frequency is Frequency.FOUR_WEEKLY and not (steps % 28).any()
    return frequency in PATTERNS and len(steps) >= 3 and not (steps % 7).any() and not even


def side_by_sales(days: Dates, sales: Floats) -> str | None:
    """Five weeks sell more than four. Return start or end, if `sales` for each day are much smoother that way."""
    weeks = np.diff(days).astype(int) / 7
    if len(days) < 6 or not (sales > 0).all():
        return None
    rates = {"start": sales[:-1] / weeks, "end": sales[1:] / weeks, None: sales}
    roughness = {side: np.abs(np.diff(np.log(rate))).mean() for side, rate in rates.items()}
    best, second = sorted(roughness, key=roughness.__getitem__)[:2]
    return best if roughness[best] < 0.8 * roughness[second] else None


def side_by_weekday(day: np.datetime64) -> str | None:
    """Retail weeks begin on Sunday or Monday, and end on Friday, Saturday or Sunday."""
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
