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

    def path(self, grid: Dynamics, values: Floats, design: Design) -> Path:
        """Filter `values` (periods, n). They may run past the estimated history; NaN at the end gives a forecast."""
        seen, later = ~np.isnan(values), ((0, len(values) - self.jumps.shape[1]), (0, 0))
        noise = np.where(seen, np.pad(self.noise_inflation.T, later, constant_values=1), np.inf)
        gains = Gains.of(grid.take(self.choices.T), noise[:, None], np.pad(self.jumps.T, later)[:, None])
        effect = design.effect(self.coefficients)
        level = np.empty_like(gains.variance)
        predicted = gains.filter(np.where(seen, values - effect, 0).astype(REAL)[:, None], level)
        weights = self.weights.T
        variance = ((gains.variance + 1) * weights * self.noise.T).sum(1)
        return Path(effect + (predicted * weights).sum(1), variance, (level * weights).sum(1))

    def parameter_variance(self, design: Design) -> Floats:
        """Return the variance that the coefficients add in the future periods of `design`, (periods, n)."""
        size, width = self.anchor.shape
        columns = design.fill(np.empty((size, len(design.shared), width), REAL)) - self.anchor[:, None]
        return np.maximum(((columns @ self.covariance) * columns).sum(2).T, 0)
