"""How strongly each item of a group follows the group's indices: its own are theirs to a power."""

import numpy as np

from forecasting.core.arrays import Floats, divide, mean
from forecasting.models.classical import AMPLITUDE_VARIANCE, MAX_AMPLITUDE, group_means, moving_average
from forecasting.models.holt_winters.recursion import Smoother

INDEPENDENT_SHARE = 0.3  # of the observations: ratios to a moving average err together


def slot_effects(smoother: Smoother) -> Floats:
    """Return the log of each item's indices over its group's, (n, slots). Within its first cycle an item has none."""
    indices = np.log(smoother.start.indices)[smoother.groups]
    indices -= indices.mean(1, keepdims=True)
    season, seen, logs = indices.shape[1], ~np.isnan(smoother.y), np.log(np.maximum(smoother.y, 0.05))
    ratios, expected = np.nan_to_num(logs - moving_average(logs, season)), indices[:, smoother.slots] * seen
    size = np.vecdot(expected, expected).round(12)
    power = divide(np.vecdot(ratios, expected), size, 1.0)
    noise = mean(np.where(seen, ratios - power[:, None] * expected, np.nan) ** 2) + 1e-6
    information = INDEPENDENT_SHARE * size / noise * (seen.sum(1) >= season)
    power = divide(power, group_means(power, information, smoother.groups), 1.0)
    power = 1 + (power - 1) * information / (information + 1 / AMPLITUDE_VARIANCE)
    return (np.clip(power, 1 / MAX_AMPLITUDE, MAX_AMPLITUDE) - 1)[:, None] * indices
