"""What a fit's residuals show: which values are outliers, where the level jumped, and which dynamics fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import softmax

from forecasting.core.arrays import Floats, Ints, Mask
from forecasting.models.pooled.dynamics import REAL, Dynamics, gain_steps, step_mean

CLIP = 3.0  # standard deviations beyond which a value of a steady series counts for less
MIN_ECHO = 0.25  # the share of a jump that must surprise again in the next period
MIN_NOISE = 1e-6


@dataclass(frozen=True, eq=False)
class Disturbances:
    """Outliers and jumps of the level, as extra variance. Each is (T, n), in multiples of the usual noise."""

    seen: Mask
    noise_inflation: Floats  # each period's noise
    jumps: Floats  # the variance of the level's jumps

    @classmethod
    def none(cls, values: Floats) -> Self:
        return cls(~np.isnan(values, order="C"), np.ones(values.shape, REAL), np.zeros(values.shape, REAL))

    @cached_property
    def counted(self) -> Mask:
        """The first value only fixes the level."""
        return self.seen & (np.arange(len(self.seen))[:, None] > self.seen.argmax(0))

    @cached_property
    def noise(self) -> Floats:
        return np.where(self.seen, self.noise_inflation, np.inf)

    def take(self, rows: Ints) -> Self:
        return type(self)(self.seen.take(rows, 1), self.noise_inflation.take(rows, 1), self.jumps.take(rows, 1))

    def last(self, periods: int) -> Self:
        return type(self)(self.seen[-periods:], self.noise_inflation[-periods:], self.jumps[-periods:])

    def revised(self, innovation: Floats, variance: Floats, clip: Floats, latest_jump: Ints) -> Self:
        """A large innovation that the next two periods confirm is a jump of the level; any other is an outlier.

        An outlier's variance is raised until it stands `clip` deviations out, as in a robust Kalman filter.
        No jump comes after a series' `latest_jump`.
        """
        z = self.counted * innovation / np.sqrt(variance)
        periods, rows = large = np.divmod(np.flatnonzero(np.abs(z) > clip), z.shape[1])
        after, sign = np.pad(z, ((0, 2), (0, 0))), np.sign(z[large])
        least = np.maximum(2, MIN_ECHO * np.abs(z[large]))
        confirmed = (after[periods + 1, rows] * sign > least) & (after[periods + 2, rows] * sign > 1)
        confirmed &= periods <= latest_jump[rows]
        jumps, noise_inflation = self.jumps.copy(), np.ones_like(self.jumps)
        jumps[large] = np.maximum(jumps[large], confirmed * innovation[large] ** 2)
        noise_inflation[large] += (jumps[large] == 0) * variance[large] * ((z[large] / clip[rows]) ** 2 - 1)
        return type(self)(self.seen, noise_inflation, jumps)


def likelihoods(grid: Dynamics, residual: Floats, disturbances: Disturbances) -> tuple[Floats, Floats]:
    """Return each series' log-likelihood under each of the grid's dynamics, and its sum of squares, both (n, G).

    This is the prediction error decomposition, with the noise's variance concentrated out.
    The filter runs one period at a time and keeps no history, so that all its arrays stay in the cache.
    """
    every = grid.take(np.indices((len(grid.level_variance), residual.shape[1]))[0])
    state, (squares, log_determinant) = np.zeros((2, 2, *every.level_variance.shape), REAL)
    weight, gaps = disturbances.counted.astype(REAL), np.asarray(~disturbances.counted.all(1))
    for t, (gain, variance) in enumerate(gain_steps(every, disturbances.noise[:, None], disturbances.jumps[:, None])):
        error = residual[t] - state[0] - state[1]
        step_mean(state, gain, error, every.ar_coefficient)
        variance += disturbances.noise_inflation[t]
        error *= error
        error /= variance
        np.log(variance, out=variance)
        if gaps[t]:
            error *= weight[t]
            variance *= weight[t]
        squares += error
        log_determinant += variance
    total = squares.T.astype(float) + MIN_NOISE
    return -(log_determinant.T + disturbances.counted.sum(0)[:, None] * np.log(total)) / 2, total


def grid_weights(log_likelihood: Floats) -> Floats:
    """Return how often the series take each of the dynamics, given their log-likelihoods, by EM."""
    counts = np.ones(log_likelihood.shape[1])
    for _ in range(5):
        counts = softmax(log_likelihood + np.log(counts), axis=1).sum(0) + 3 / len(counts)
    return counts / counts.sum()
