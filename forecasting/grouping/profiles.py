"""Seasonal profiles by moving-average decomposition."""

from collections.abc import Iterator

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, divide, first_true, last_true, mean, running_sums
from forecasting.core.panel import Panel

OFFSET = 0.1  # share of a series' mean added before the log, so that zeros and returns stay finite
MIN_COVERAGE = 0.75  # share of the cycle's slots that a profile needs
BLOCK = 5000  # series whose profiles are computed at once, which bounds the memory


def log_sales(panel: Panel) -> Floats:
    """Return log(sales / the series' mean + OFFSET), (n, T), with NaN at a gap. Negative sales count as zero."""
    sales = np.maximum(panel.y, 0.0)
    return np.where(panel.observed, np.log(divide(sales, mean(sales)[:, None], 0.0) + OFFSET), np.nan)


def decompose(panel: Panel) -> tuple[Floats, Floats]:
    """Split each series' log sales, less their moving average over one cycle, into a profile and remainders.

    Returns:
        The profiles, (n, season): each slot's mean, centred on zero, with NaN for a slot never seen. Then the
        remainders, (n, T), with NaN at a gap.
    """
    season, slots = panel.calendar.frequency.season, panel.calendar.slots(panel.length)
    logs = log_sales(panel)
    ratios = logs - _moving_average(logs, season)
    profiles = _by_slot(ratios, slots, season)
    return profiles - mean(profiles)[:, None], ratios - profiles[:, slots]


def seasonal_profiles(panel: Panel) -> Floats:
    """Return the profiles of `decompose`, (n, season), computed block by block."""
    return np.concatenate([decompose(block)[0] for block in blocks(panel)])


def blocks(panel: Panel) -> Iterator[Panel]:
    """Yield the panel in consecutive parts of at most BLOCK series."""
    return (panel.take(slice(start, start + BLOCK)) for start in range(0, panel.size, BLOCK))


def is_complete(profiles: Floats) -> Mask:
    """Return whether each of the `profiles`, (n, season), has a value in at least MIN_COVERAGE of its slots."""
    return (~np.isnan(profiles)).mean(1) >= MIN_COVERAGE


def _moving_average(values: Floats, window: int) -> Floats:
    """Return the centred mean of one cycle. Near a series' ends the window stops sliding, so it stays a whole cycle."""
    seen = ~np.isnan(values)
    first, last = first_true(seen)[:, None], last_true(seen)[:, None]
    totals, counts = running_sums(np.where(seen, values, 0.0)), running_sums(seen)
    average = np.zeros_like(values)
    # An even window has two centres; their mean is the classical 2 x window average.
    for before in (window // 2, (window - 1) // 2):
        start = np.maximum(np.minimum(np.arange(values.shape[1]) - before, last + 1 - window), first)
        stop = np.minimum(start + window, values.shape[1])
        total, count = (np.take_along_axis(c, stop, 1) - np.take_along_axis(c, start, 1) for c in (totals, counts))
        average += divide(total, count, np.nan) / 2
    return average


def _by_slot(values: Floats, slots: Ints, season: int) -> Floats:
    member = np.eye(season)[slots]
    seen = ~np.isnan(values)
    return divide(np.where(seen, values, 0.0) @ member, seen @ member, np.nan)
