"""What a regression has learnt of each series, and the predictions that follow from it."""

from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np

from forecasting.arrays import Floats, Ints
from forecasting.models.pooled.design import Design
from forecasting.models.pooled.dynamics import REAL, Dynamics, Gains


class Path(NamedTuple):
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
    anchor: Floats  # (n, p) the part of each column that level and ar have absorbed by the end of the history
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

    def path(self, grid: Dynamics, values: Floats, design: Design) -> Path:
        """Filter `values` (periods, n). They may run past the estimated history; NaN at the end gives a forecast."""
        seen, later = ~np.isnan(values), ((0, len(values) - self.jumps.shape[1]), (0, 0))
        noise = np.where(seen, np.pad(self.noise_inflation.T, later, constant_values=1), np.inf)
        gains = Gains.of(
            grid.take(self.choices.T.copy()), np.ascontiguousarray(noise)[:, None], np.pad(self.jumps.T, later)[:, None]
        )
        effect = design.effect(self.coefficients.astype(REAL))
        level = np.empty_like(gains.variance)
        predicted = gains.filter(np.where(seen, values - effect, 0).astype(REAL, order="C")[:, None], level)

        def averaged(table: Floats, weights: Floats) -> Floats:
            return np.einsum("tan,an->tn", table, weights.T.astype(REAL, order="C")).astype(float)

        noises = self.weights * self.noise
        variance = averaged(gains.variance, noises) + noises.sum(1)
        return Path(effect + averaged(predicted, self.weights), variance, averaged(level, self.weights))

    def parameter_variance(self, design: Design) -> Floats:
        """Return the variance that the coefficients add in the future periods of `design`, (periods, n)."""
        columns = design.table(len(self.anchor)) - self.anchor[:, None]
        return np.maximum(((columns @ self.covariance) * columns).sum(2).T, 0)
