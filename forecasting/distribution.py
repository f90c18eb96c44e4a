"""A forecast is a distribution, held as its mean and standard deviation so that it can be mixed and summed."""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from scipy.special import gammaincinv, ndtri

from forecasting.arrays import Floats, Ints, Mask, divide

LEVELS = (80, 95)
_SPREADS = np.geomspace(1e-4, 30, 2000)


@dataclass(frozen=True, eq=False)
class Forecast:
    """Mean and standard deviation of future demand, in the user's units, each (series, horizon)."""

    mean: Floats
    std: Floats

    def take(self, rows: Ints | Mask | slice) -> Self:
        return type(self)(self.mean[rows], self.std[rows])

    def floored(self) -> Self:
        return type(self)(np.maximum(self.mean, 0.0), self.std)

    def limits(self, level: float, signed: bool = False) -> tuple[Floats, Floats]:
        """Return the central limits that hold `level` percent of demand, always on either side of the mean.

        Signed demand is Gaussian. Non-negative demand is gamma with the same two moments: nearly Gaussian when it is
        steady, skewed when it is not. A gamma is never zero and sparse demand often is, so the lower limit is zero
        wherever a Poisson count with the same relative spread would be zero more often than the tail allows.
        """
        tail = (1 - level / 100) / 2
        gaussian = -ndtri(tail) * self.std
        if signed:
            return self.mean - gaussian, self.mean + gaussian
        spread = divide(self.std, self.mean, np.inf)
        below, above = (np.interp(spread, _SPREADS, _gamma_scores(share)) for share in (tail, 1 - tail))
        low = np.where(spread > (-np.log(tail)) ** -0.5, 0.0, self.mean + below * self.std)
        high = self.mean + np.maximum(above, 0.0) * self.std
        return np.maximum(low, 0.0), high


@cache
def _gamma_scores(share: float) -> Floats:
    """Return a gamma's quantile, in standard deviations from its mean, for each relative spread in the table."""
    shape = _SPREADS**-2
    return (gammaincinv(shape, share) - shape) / np.sqrt(shape)
