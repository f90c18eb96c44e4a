"""Error measures. Arrays are (series, periods); a NaN actual or forecast is left out.

The scaled errors are those of Hyndman and Koehler, "Another Look at Measures of Forecast Accuracy".
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.arrays import Floats, Ints, Mask, divide, mean
from forecasting.distribution import LEVELS, Forecast

MIN_CHANGES = 5
METRICS = ("mase", "rmsse", "mad", "mse", "mape", "wape", "bias", *(f"coverage_{level}" for level in LEVELS))


@dataclass(frozen=True, eq=False)
class Scales:
    """Each series' mean absolute and root mean square change between observations.

    They are NaN for a series that has hardly ever changed: a scale near zero would let it swamp every average.
    """

    absolute: Floats
    rmse: Floats

    @classmethod
    def of(cls, history: Floats) -> Self:
        periods = np.arange(history.shape[1], dtype=np.int32)
        latest = np.maximum.accumulate(np.where(np.isnan(history), 0, periods), axis=1)
        change = history[:, 1:] - np.take_along_axis(history, latest[:, :-1], axis=1)
        absolute = mean(np.abs(change))
        rmse = np.sqrt(mean(change**2))
        usable = (np.abs(change) > 0).sum(1) >= MIN_CHANGES
        return cls(np.where(usable, absolute, np.nan), np.where(usable, rmse, np.nan))

    def take(self, rows: Ints | Mask) -> Self:
        return type(self)(self.absolute[rows], self.rmse[rows])


def mase(actual: Floats, predicted: Floats, scales: Scales) -> Floats:
    """Return each series' mean absolute error over its scale."""
    return mean(np.abs(actual - predicted)) / scales.absolute


def rmsse(actual: Floats, predicted: Floats, scales: Scales) -> Floats:
    """Return each series' root mean square error over its scale."""
    return np.sqrt(mean((actual - predicted) ** 2)) / scales.rmse


def percentage_errors(actual: Floats, predicted: Floats) -> Floats:
    """Return |error| / |actual|, NaN where nothing was sold."""
    return divide(np.abs(actual - predicted), np.abs(actual), np.nan)


def score(actual: Floats, forecast: Forecast, scales: Scales) -> dict[str, float]:
    """Return every measure in METRICS. MAPE, WAPE, bias and coverage are ratios; a positive bias is too high."""
    error = forecast.mean - actual
    scored = ~np.isnan(error)
    volume = np.abs(actual[scored]).sum()
    values = {
        "mase": mean(mase(actual, forecast.mean, scales)),
        "rmsse": mean(rmsse(actual, forecast.mean, scales)),
        "mad": mean(np.abs(error), None),
        "mse": mean(error**2, None),
        "mape": mean(percentage_errors(actual, forecast.mean), None),
        "wape": divide(np.abs(error[scored]).sum(), volume, np.nan),
        "bias": divide(error[scored].sum(), volume, np.nan),
    }
    for level in LEVELS:
        low, high = forecast.limits(level)
        values[f"coverage_{level}"] = divide(((low <= actual) & (actual <= high)).sum(), scored.sum(), np.nan)
    return {name: float(value) for name, value in values.items()}
