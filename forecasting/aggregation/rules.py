"""The rules of Leonard, Chien, Wang and Li, "Dynamic Forecast Aggregation", for a sum's variance and limits.

`direct` is the forecast of the subset's own history, and `mean` is the sum of its series' forecasts.
"""

import numpy as np
from scipy.sparse import csr_array

from forecasting.arrays import Floats, divide
from forecasting.distribution import Forecast


def independent_sum(forecast: Forecast, shares: Floats, subsets: csr_array | None = None) -> Forecast:
    """Sum over spans, and over subsets if they are given, as if no two errors were correlated."""
    mean, variance = forecast.mean, forecast.std**2
    if subsets is not None:
        mean, variance = subsets @ mean, subsets @ variance
    return Forecast(mean @ shares.T, np.sqrt(variance @ shares.T**2))


def proportional_std(mean: Floats, direct: Forecast) -> Floats:
    """Keep the relative spread of `direct`. Where `direct` is zero it has none, and its spread is kept as it is."""
    return direct.std * np.abs(divide(mean, direct.mean, 1.0))


def shifted_limits(mean: Floats, direct: Forecast, level: float, signed: bool) -> tuple[Floats, Floats]:
    """Move the limits of `direct` by as much as its mean has moved."""
    low, high = direct.limits(level, signed)
    return _floor(mean + (low - direct.mean), signed), mean + (high - direct.mean)


def gaussian_limits(forecast: Forecast, level: float, signed: bool) -> tuple[Floats, Floats]:
    low, high = forecast.limits(level, signed=True)
    return _floor(low, signed), high


def _floor(low: Floats, signed: bool) -> Floats:
    return low if signed else np.maximum(low, 0.0)
