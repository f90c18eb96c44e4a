"""What a fit's residuals show: which values are outliers, where the level jumped, and which dynamics fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import softmax

from forecasting.core.arrays import Floats, Ints, Mask
from forecasting.models.pooled.dynamics import REAL, Dynamics, gain_steps, step_mean

CLIP = 3.0  # the standard deviations beyond which a steady series' error is an outlier or a jump
MIN_ECHO = 0.25  # to confirm a jump, the next period's error must be at least this share of the jump's
MIN_NOISE = 1e-6  # the least noise variance, which keeps the log of a perfect fit finite


@dataclass(frozen=True, eq=False)
class Disturbances:
    """Outliers and jumps of the level, expressed as extra variance. Each field is (T, n)."""

    seen: Mask  # whether the period was observed
    noise_inflation: Floats  # the period's noise variance, as a multiple of the usual
    jumps: Floats  # the variance of the level's jump, as a multiple of the usual noise variance

    @classmethod
    def none(cls, values: Floats) -> Self:
        """Return no outliers and no jumps for `values`, (T, n), which are NaN at gaps."""
        return cls(~np.isnan(values, order="C"), np.ones(values.shape, REAL), np.zeros(values.shape, REAL))

    @cached_property
    def counted(self) -> Mask:
        """The observations that enter the likelihood, (T, n): all but the first, which only fixes the level."""
        return self.seen & (np.arange(len(self.seen))[:, None] > self.seen.argmax(0))

    @cached_property
    def noise(self) -> Floats:
        """Each period's noise variance for the filter, (T, n); infinite at a gap."""
        return np.where(self.seen, self.noise_inflation, np.inf)

    def take(self, rows: Ints) -> Self:
        """Return the disturbances of the series in `rows`."""
        return type(self)(self.seen.take(rows, 1), self.noise_inflation.take(rows, 1), self.jumps.take(rows, 1))

    def last(self, periods: int) -> Self:
        """Return the disturbances of the last `periods`."""
        return type(self)(self.seen[-periods:], self.noise_inflation[-periods:], self.jumps[-periods:])

    def revised(self, innovation: Floats, variance: Floats, clip: Floats, latest_jump: Ints) -> Self:
        """Classify each large error as a jump of the level, if the next two periods confirm it, or an outlier.

        An outlier's variance is raised until it lies `clip` standard deviations out, as in a robust Kalman filter.

        Args:
            innovation: The one-step errors over the noise's standard deviation, (T, n).
            variance: Their expected variance in the same units, (T, n).
            clip: The standard deviations beyond which an error is large, (n,).
            latest_jump: The last period in which each series may jump, (n,).

        Returns:
            The new disturbances. Earlier jumps are kept, while outliers are judged afresh.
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
    """Score every candidate dynamics on every series, by the prediction error decomposition.

    The noise variance is concentrated out. The filter keeps no history, so that all its arrays stay in the cache.

    Args:
        grid: The G candidate dynamics.
        residual: The series less the regression's effect, (T, n), finite at gaps.
        disturbances: The gaps, outliers and jumps of the same periods.

    Returns:
        The log likelihood up to a constant, and the sum of squared standardised errors, both (n, G).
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
    """Estimate by EM the share of series that follow each candidate dynamics, (G,), from `log_likelihood`, (n, G)."""
    counts = np.ones(log_likelihood.shape[1])
    for _ in range(5):
        counts = softmax(log_likelihood + np.log(counts), axis=1).sum(0) + 3 / len(counts)
    return counts / counts.sum()
