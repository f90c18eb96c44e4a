"""What a regression has learnt of each series, and the predictions that follow from it."""

from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np

from forecasting.core.arrays import Floats, Ints
from forecasting.models.pooled.design import Design
from forecasting.models.pooled.dynamics import REAL, Dynamics, gain_steps, step_mean


class FilterPath(NamedTuple):
    """The Kalman filter's output on the model's scale. Each field is (periods, n)."""

    predicted: Floats  # the prediction from the earlier periods, including the regression's effect
    variance: Floats  # the variance of the prediction's error, given the coefficients
    level: Floats  # the level after the period is observed


@dataclass(frozen=True, eq=False)
class Estimate:
    """The estimated parameters of each series. The first axis of every array is the series."""

    coefficients: Floats  # (n, p) the posterior mean
    prior_mean: Floats  # (n, p) what the panel, the attributes and the clusters alone would give
    covariance: Floats  # (n, p, p) the posterior covariance of the coefficients
    absorbed: Floats  # (n, p) the part of each column that level and ar have absorbed by the end of the history
    choices: Ints  # (n, averaged) the indices in the grid of the likeliest dynamics
    weights: Floats  # (n, averaged) the probability of each choice; a row sums to 1
    noise: Floats  # (n, averaged) the noise variance under each choice
    noise_inflation: Floats  # (n, T) each period's noise variance as a multiple of the usual; above 1 at an outlier
    jumps: Floats  # (n, T) the variance of the level's jumps, as a multiple of the noise variance

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        """Return one estimate with the series of all the `parts`, in order."""
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def take(self, rows: Ints) -> Self:
        """Return the estimate of the series in `rows`."""
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def put(self, rows: Ints, other: Self) -> None:
        """Overwrite the series in `rows` with those of `other`, in place."""
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)

    def path(self, grid: Dynamics, values: Floats, design: Design) -> FilterPath:
        """Filter the series under each of their chosen dynamics, and average the results by `weights`.

        Args:
            grid: The candidate dynamics to which `choices` refers.
            values: The series on the model's scale, (periods, n). They may run past the history that was used for
                estimation, and NaN at the end gives a forecast.
            design: The regression's columns over the same periods.

        Returns:
            The predictions, their variances and the level.
        """
        seen, later = ~np.isnan(values), ((0, len(values) - self.jumps.shape[1]), (0, 0))
        noise = np.where(seen, np.pad(self.noise_inflation.T, later, constant_values=1), np.inf)
        effect, dynamics = design.effect(self.coefficients.astype(REAL)), grid.take(self.choices.T.copy())
        residual = np.where(seen, values - effect, 0).astype(REAL, order="C")
        steps = gain_steps(dynamics, np.ascontiguousarray(noise)[:, None], np.pad(self.jumps.T, later)[:, None])
        weights, noises = (each.T.astype(REAL, order="C") for each in (self.weights, self.weights * self.noise))

        # Unlike `Gains.filter`, this averages each period at once: a history for every choice would not fit the cache.
        state, path = np.zeros((2, *weights.shape), REAL), np.empty((3, *values.shape), REAL)
        level, ar = state
        for t, (gain, variance) in enumerate(steps):
            predicted = level + ar
            step_mean(state, gain, residual[t] - predicted, dynamics.ar_coefficient)
            for table, part, by in zip(path, (predicted, variance, level), (weights, noises, weights), strict=True):
                np.einsum("an,an->n", part, by, out=table[t])
        predicted, variance, level = path.astype(float)
        return FilterPath(effect + predicted, variance + noises.sum(0), level)

    def parameter_variance(self, design: Design) -> Floats:
        """Return the forecast variance due to the uncertainty of the coefficients.

            (x - absorbed)' covariance (x - absorbed)

        Args:
            design: The regression's columns x in the future periods.

        Returns:
            The variance on the model's scale, (periods, n).
        """
        columns = design.table(len(self.absorbed)) - self.absorbed[:, None]
        return np.maximum(((columns @ self.covariance) * columns).sum(2).T, 0)
