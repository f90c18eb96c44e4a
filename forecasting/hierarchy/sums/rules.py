"""The rules of Leonard, Chien, Wang and Li, "Dynamic Forecast Aggregation", for a sum's variance and limits.

`direct` is the forecast of the subset's own history, and `mean` is the sum of its series' forecasts.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array, eye_array

from forecasting.core.arrays import Floats, divide
from forecasting.core.distribution import Forecast
from forecasting.hierarchy.sums.subsets import summed


def independent_sum(forecast: Forecast, shares: Floats, subsets: csr_array | None = None) -> Forecast:
    """Sum over spans, and over subsets if they are given, as if no two errors were correlated."""
    subsets = eye_array(len(forecast.mean), format="csr") if subsets is None else subsets
    return summed(forecast, subsets, shares, np.sqrt(subsets @ forecast.variance @ shares.T**2))


def proportional_std(mean: Floats, direct: Forecast) -> Floats:
    """Keep the relative spread of `direct`. Where `direct` is zero it has none, and its spread is kept as it is."""
    return direct.std * np.abs(divide(mean, direct.mean, 1.0))


@dataclass(frozen=True, eq=False)
class Shifted:
    """A sum whose quantiles are those of another distribution, `shape`, moved to the sum's mean."""

    total: Forecast
    shape: Forecast

    @classmethod
    def gaussian(cls, total: Forecast) -> Self:
        return cls(total, Forecast(total.mean, total.std, signed=True))

    @property
    def mean(self) -> Floats:
        return self.total.mean

    @property
    def std(self) -> Floats:
        return self.total.std

    def quantile(self, share: float) -> Floats:
        return self._moved(self.shape.quantile(share))

    def limits(self, level: float) -> tuple[Floats, Floats]:
        low, high = self.shape.limits(level)
        return self._moved(low), self._moved(high)

    def _moved(self, values: Floats) -> Floats:
        moved = self.mean + (values - self.shape.mean)
        return moved if self.total.signed else np.maximum(moved, 0.0)
