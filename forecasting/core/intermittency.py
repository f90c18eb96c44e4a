"""The chance of zero demand for an item whose demand is intermittent and comes in lumps.

Two moments cannot tell an item that sells 100 in one week of ten from one that sells about 10 every week, erratically.
So, as in Croston, "Forecasting and Stock Control for Intermittent Demands", the history is split into how often an item
sells and how much. A forecast above the recent level is met by selling more often, and one below it lowers the odds of
a sale in proportion.
"""

from dataclasses import replace

import numpy as np

from forecasting.core.arrays import Floats, divide, zero_filled
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel

HALF_LIFE = 0.75  # years after which a period counts half in a series' recent averages
MIN_LUMP = 5.0  # counts with a smaller mean sale get no extra zeros, since the negative binomial gives enough
MAX_ZERO = 0.99  # the highest chance of zero demand
# The prior variance of a sale's size over its squared mean, and that prior's weight in sales.
PRIOR_SIZE_VARIANCE, PRIOR_SALES = 0.5, 3.0
MIN_SIZE_SHARE = 0.3  # the share of the size variance that a forecast keeps, however narrow its model made it


def with_zeros(forecast: Forecast, panel: Panel) -> Forecast:
    """Give a forecast its chance of zero demand, and at least the variance that this chance implies.

    With s the recent share of periods that sold, and f = s x forecast / recent mean sales,

        zero = min(1 - f, (1 - s) / (1 - s + f))

    Args:
        forecast: A model's forecast of every series of the panel, (n, H).
        panel: The history that it was made from.

    Returns:
        The forecast with the same mean. A series that has sold in every observed period gets no chance of zero.
    """
    if not len(rows := np.flatnonzero((panel.y <= 0).any(1))):
        return forecast
    y, expected = np.maximum(panel.y[rows], 0.0), forecast.mean[rows]
    recency = 0.5 ** (np.arange(panel.length)[::-1] / (HALF_LIFE * panel.calendar.frequency.year))

    y, weight = zero_filled(y), ~np.isnan(y) @ recency

    def recent(values: Floats) -> Floats:
        return divide(values @ recency, weight)[:, None]

    selling, level, sales = recent(np.sign(y)), recent(y), (y > 0).sum(1, keepdims=True)
    observed = divide(recent(y**2) * selling, level**2, 1.0) - 1
    size_variance = (sales * observed + PRIOR_SALES * PRIOR_SIZE_VARIANCE) / (sales + PRIOR_SALES)
    frequency = selling * divide(expected, level, 1.0)
    empty = np.maximum(1 - selling, 0.0)
    chance = np.minimum(1 - frequency, divide(empty, empty + frequency)).clip(0, MAX_ZERO)
    least = expected * np.sqrt((chance + MIN_SIZE_SHARE * size_variance * np.minimum(10 * chance, 1)) / (1 - chance))

    std, zero = forecast.std.copy(), np.zeros(forecast.mean.shape)
    std[rows] = np.maximum(std[rows], least)
    zero[rows] = np.where(forecast.counts[rows] & (level < MIN_LUMP * selling), 0.0, chance)
    return replace(forecast, std=std, zero=zero)
