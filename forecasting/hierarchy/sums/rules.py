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
from forecasting.hierarchy.sums.weighted import Weighted


def independent_sum(forecast: Forecast, shares: Floats, subsets: csr_array | None = None) -> Forecast:
    """Sum a forecast as if no two errors were correlated, so that the variances add up.

    Args:
        forecast: The series' forecasts, (n, H).
        shares: The share of each step that lies in each span, (spans, H).
        subsets: A one where a series belongs to a subset, (subsets, n). By default each series is its own subset.

    Returns:
        The sums, (subsets, spans).
    """
    subsets = eye_array(len(forecast.mean), format="csr") if subsets is None else subsets
    return summed(forecast, subsets, shares, np.sqrt(subsets @ forecast.variance @ shares.T**2))


def proportional_std(mean: Floats, direct: Forecast) -> Floats:
    """Return the std that gives `mean` the relative spread of `direct`: direct.std |mean / direct.mean|.

    Where the mean of `direct` is zero, its std is returned unchanged. All arrays have the same shape.
    """
    return direct.std * np.abs(divide(mean, direct.mean, 1.0))


@dataclass(frozen=True, eq=False)
class Shifted:
    """A sum whose quantiles are those of another distribution, moved to the sum's mean.

    Attributes:
        total: The sum, which supplies the mean and the std.
        shape: The distribution that supplies the distances of the quantiles from the mean.
    """

    total: Forecast | Weighted
    shape: Forecast

    @classmethod
    def gaussian(cls, total: Forecast | Weighted) -> Self:
        """Return the sum `total` with the quantiles of a Gaussian of the same mean and std."""
        return cls(total, Forecast(total.mean, total.std, signed=True))

    @property
    def mean(self) -> Floats:
        """The sum's mean."""
        return self.total.mean

    @property
    def std(self) -> Floats:
        """The sum's standard deviation."""
        return self.total.std

    def quantile(self, share: float) -> Floats:
        """Return the moved quantile at `share` (0 to 1). It is not negative unless the sum is signed."""
        return self._moved(self.shape.quantile(share))

    def limits(self, level: float) -> tuple[Floats, Floats]:
        """Return the moved lower and upper limits of the prediction interval of `level` percent."""
        low, high = self.shape.limits(level)
        return self._moved(low), self._moved(high)

    def _moved(self, values: Floats) -> Floats:
        moved = self.mean + (values - self.shape.mean)
        return np.where(self.total.signed, moved, np.maximum(moved, 0.0))
