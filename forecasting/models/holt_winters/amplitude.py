"""How strongly each series follows its group's seasonal indices: its own indices are the group's raised to a power."""

import numpy as np

from forecasting.core.arrays import Floats, divide, mean
from forecasting.models.classical import AMPLITUDE_VARIANCE, MAX_AMPLITUDE, group_means, moving_average
from forecasting.models.holt_winters.recursion import Smoother

INDEPENDENT_SHARE = 0.3  # ratios to a moving average are correlated, so each counts as this share of an observation


def slot_effects(smoother: Smoother) -> Floats:
    """Estimate each series' power by regressing its detrended log sales on the group's log indices.

    The power is shrunk towards 1, and is exactly 1 for a series with less than a cycle of observations.

    Args:
        smoother: The series, and their groups' starting indices.

    Returns:
        The log of each series' indices over its group's, (n, slots), which is (power - 1) times the centred log
        indices.
    """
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
