"""What a fit's residuals show: which values are outliers, where the level jumped, and which dynamics fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import softmax

from forecasting.arrays import Floats, Mask
from forecasting.models.pooled.dynamics import REAL, Dynamics, gain_steps

CLIP = 3.0  # standard deviations beyond which a value counts for less
LEAST_NOISE = 1e-6


@dataclass(frozen=True, eq=False)
class Trust:
    """How far each value is believed. Each array is (T, n), and variances are multiples of the usual noise."""

    seen: Mask
    distrust: Floats  # each period's noise
    jumps: Floats  # the variance of the level's jumps

    @classmethod
    def full(cls, values: Floats) -> Self:
        return cls(~np.isnan(values), np.ones(values.shape, REAL), np.zeros(values.shape, REAL))

    @cached_property
    def counted(self) -> Mask:
        """The first value only fixes the level."""
        return self.seen & (self.seen.cumsum(0) > 1)

    @cached_property
    def noise(self) -> Floats:
        return np.where(self.seen, self.distrust, np.inf)

    def revised(self, surprise: Floats, spread: Floats) -> Self:
        """A large surprise that the next two periods confirm is a jump of the level; any other is an outlier."""
        z = self.counted * surprise / np.sqrt(spread)
        after = np.pad(z, ((0, 2), (0, 0)))
        confirmed = (np.abs(z) > CLIP) & (after[1:-1] * np.sign(z) > 2) & (after[2:] * np.sign(z) > 1)
        jumps = np.maximum(self.jumps, confirmed * surprise**2)
        distrust = np.where(jumps > 0, 1, 1 + spread * np.maximum((z / CLIP) ** 2 - 1, 0))
        return type(self)(self.seen, distrust.astype(REAL), jumps.astype(REAL))


def likelihoods(grid: Dynamics, rest: Floats, trust: Trust) -> tuple[Floats, Floats]:
    """Return each series' log-likelihood under each of the grid's dynamics, and its sum of squares, both (n, G).

    The filter runs one period at a time and keeps no history, so that all its arrays stay in the cache.
    """
    every = grid.take(np.indices((len(grid.level), rest.shape[1]))[0])
    state, (squares, volume) = np.zeros((2, 2, *every.level.shape), REAL)
    weight = trust.counted.astype(REAL)
    for t, (gain, variance) in enumerate(gain_steps(every, trust.noise[:, None], trust.jumps[:, None])):
        error = rest[t] - state[0] - state[1]
        state += gain * error
        state[1] *= every.memory
        variance += trust.distrust[t]
        squares += weight[t] * error**2 / variance
        volume += weight[t] * np.log(variance)
    total = squares.T.astype(float) + LEAST_NOISE
    return -(volume.T + trust.counted.sum(0)[:, None] * np.log(total)) / 2, total


def habits(fit: Floats) -> Floats:
    """Return how often the series take each of the dynamics, given their log-likelihoods under them."""
    counts = np.ones(fit.shape[1])
    for _ in range(5):
        counts = softmax(fit + np.log(counts), axis=1).sum(0) + 3 / len(counts)
    return counts / counts.sum()
