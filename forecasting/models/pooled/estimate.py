"""What a regression has learnt of each series, and the predictions that follow from it."""

from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np

from forecasting.core.arrays import Floats, Ints
from forecasting.models.pooled.design import Design
from forecasting.models.pooled.dynamics import REAL, Dynamics, gain_steps, step_mean


class FilterPath(NamedTuple):
    """Each (periods, n): the prediction from the periods before, its variance, and the level after the period."""

    predicted: Floats
    variance: Floats
    level: Floats


@dataclass(frozen=True, eq=False)
class Estimate:
    """What was learnt of each series. Series come first in every array."""

    coefficients: Floats  # (n, p)
    prior_mean: Floats  # (n, p)
    covariance: Floats  # (n, p, p)
    absorbed: Floats  # (n, p) the part of each column that level and ar have absorbed by the end of the history
    choices: Ints  # (n, averaged) on the grid
    weights: Floats  # (n, averaged)
    noise: Floats  # (n, averaged) variances
    noise_inflation: Floats  # (n, T) each period's noise, as a multiple of the usual
    jumps: Floats  # (n, T) variance of the level's jumps, in the same terms

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def take(self, rows: Ints) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def put(self, rows: Ints, other: Self) -> None:
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)

    def path(self, grid: Dynamics, values: Floats, design: Design) -> FilterPath:
        """Filter `values` (periods, n). They may run past the estimated history; NaN at the end gives a forecast."""
        seen, later = ~np.isnan(values), ((0, len(values) - self.jumps.shape[1]), (0, 0))
        noise = np.where(seen, np.pad(self.noise_inflation.T, later, constant_values=1), np.inf)
        effect, dynamics = design.effect(self.coefficients.astype(REAL)), grid.take(self.choices.T.copy())
        residual = np.where(seen, values - effect, 0).astype(REAL, order="C")
        steps = gain_steps(dynamics, np.ascontiguousarray(noise)[:, None], np.pad(self.jumps.T, later)[:, None])
        weights, noises = (each.T.astype(REAL, order="C") for each in (self.weights, self.weights * self.noise))

        # This is `Gains.filter`, averaged as it goes: a table for each of the dynamics would not fit the cache.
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
        """Return the variance that the coefficients add in the future periods of `design`, (periods, n)."""
        columns = design.table(len(self.absorbed)) - self.absorbed[:, None]
        return np.maximum(((columns @ self.covariance) * columns).sum(2).T, 0)
