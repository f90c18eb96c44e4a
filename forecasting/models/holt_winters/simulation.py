"""The data generator of Ouwehand, Hyndman, de Kok and van Donselaar (their equations 14 and Tables 1 and 2)."""

import numpy as np

from forecasting.core.arrays import Mask
from forecasting.core.calendar import Calendar, Frequency
from forecasting.core.panel import Panel

# The periods in a cycle, the amplitude of the indices, the level of each group's first item, and the largest starting
# slope as a share of the level.
SEASON, AMPLITUDE, FIRST_LEVEL, STEEPEST = 12, 0.2, 100.0, 0.008
COLLAPSED = 0.01  # the small number at which a trend is held once it reaches zero


def simulate_groups(
    groups: int, size: int, length: int, noise: float, dissimilarity: float, level_range: float = 1.0, seed: int = 0
) -> tuple[Panel, Mask]:
    """Simulate monthly sales from the group seasonal model, with random smoothing rates.

    Args:
        groups: The number of seasonal groups.
        size: The number of items in each group.
        length: The number of months.
        noise: The largest standard deviation of an item's relative error, the paper's sigma_max.
        dissimilarity: The standard deviation of an item's indices about its group's, the paper's sigma_d.
        level_range: The largest ratio of an item's starting level to that of the group's first, the paper's r_max.
        seed: The seed of the random numbers.

    Returns:
        A panel of groups * size series with their seasonal groups, and the mask of those whose trend collapsed to zero.
    """
    rng, items = np.random.default_rng(seed), (groups, size)
    level = FIRST_LEVEL * np.where(np.arange(size) > 0, rng.uniform(1, level_range, items), 1.0)
    slope = level * rng.uniform(-STEEPEST, STEEPEST, items)
    (alpha, beta, weights), gamma = rng.random((3, *items)), rng.random(groups)
    weights /= weights.sum(1, keepdims=True)
    variance = np.maximum(rng.uniform(0, noise**2, items), 1e-18)
    indices = np.outer(1 + AMPLITUDE * np.sin(2 * np.pi * np.arange(1, SEASON + 1) / SEASON), np.ones(groups))
    deviations = rng.normal(0, dissimilarity, (SEASON, *items))

    y, collapsed = np.empty((*items, length)), np.zeros(items, dtype=bool)
    for t in range(length):
        slot, error = t % SEASON, rng.gamma(1 / variance, variance) - 1
        collapsed |= level + slope <= COLLAPSED
        base = np.maximum(level + slope, COLLAPSED)
        y[..., t] = base * (indices[slot, :, None] + deviations[slot]) * (1 + error)
        level, slope = base * (1 + alpha * error), slope + base * alpha * beta * error
        indices[slot] *= 1 + gamma * (weights * error).sum(1)
    calendar = Calendar(Frequency.MONTHLY, np.datetime64("2000-01-01"))
    return Panel(y.reshape(-1, length), calendar, labels=np.repeat(np.arange(groups), size)), collapsed.ravel()
