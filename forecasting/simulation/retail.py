"""A simulated weekly retail panel, for trying the product and for measuring how it scales."""

import numpy as np

from forecasting.core.arrays import Ints
from forecasting.core.calendar import Calendar, Frequency
from forecasting.core.panel import Panel

CATEGORIES, BRANDS, REGIONS = 12, 40, 6  # the number of values of each attribute


def simulate_retail(series: int, periods: int, seed: int = 0) -> Panel:
    """Simulate weekly counts with a season for each category, wandering levels, shared shocks, gaps and launches.

    Args:
        series: The number of series.
        periods: The number of weeks.
        seed: The random seed.

    Returns:
        A panel with the attributes category, brand and region.
    """
    rng = np.random.default_rng(seed)
    calendar = Calendar(Frequency.WEEKLY, np.datetime64("2022-01-03"))
    attributes: dict[str, Ints] = {
        name: rng.integers(count, size=series)
        for name, count in (("category", CATEGORIES), ("brand", BRANDS), ("region", REGIONS))
    }
    phase = calendar.phase(periods)
    waves = np.cos(2 * np.pi * (np.arange(1, 4)[:, None] * phase - rng.random((CATEGORIES, 3, 1))))
    peak = np.exp(-(((phase - rng.random((CATEGORIES, 1)) + 0.5) % 1 - 0.5) ** 2) / 0.001)
    patterns = (waves * [[0.3], [0.12], [0.06]]).sum(1) + 0.5 * peak
    shocks = rng.normal(0, 0.03, (REGIONS, periods)) + rng.normal(0, 0.02, periods)

    y = np.empty((series, periods))
    for start in range(0, series, 10_000):  # in blocks, so that memory stays near the size of the result
        rows = slice(start, start + 10_000)
        shape = y[rows].shape
        column = (shape[0], 1)
        logs = rng.normal(3.5, 1.2, column) + rng.normal(0, 0.015, shape).cumsum(1)
        logs += rng.uniform(0.6, 1.4, column) * patterns[attributes["category"][rows]]
        logs += shocks[attributes["region"][rows]] + rng.uniform(0.05, 0.25, column) * rng.normal(size=shape)
        launch = np.where(rng.random(column) < 0.2, rng.integers(periods, size=column), 0)
        absent = (np.arange(periods) < launch) | ((rng.random(column) < 0.3) & (rng.random(shape) < 0.03))
        absent[:, -1] = False
        y[rows] = np.where(absent, np.nan, rng.poisson(np.exp(logs)))
    return Panel(y, calendar, attributes)
