"""Error measures. Arrays are (series, periods); a NaN actual or forecast is left out.

The scaled errors are those of Hyndman and Koehler, "Another Look at Measures of Forecast Accuracy".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, by_batches, carried, divide, mean
from forecasting.core.distribution import LEVELS, Forecast

MIN_CHANGES = 5
PINBALL_SERIES = 500  # quantiles are dear, so a larger panel's loss is that of evenly spaced series
DECILES = tuple(decile / 10 for decile in range(1, 10))
COVERAGES = tuple(f"coverage_{level}" for level in LEVELS)
METRICS = ("mase", "rmsse", "mad", "mse", "mape", "wape", "bias", *COVERAGES, "pinball")


@dataclass(frozen=True, eq=False)
class Scales:
    """Each series' mean absolute and root mean square change between observations.

    They are NaN for a series that has hardly ever changed: a scale near zero would let it swamp every average.
    """

    absolute: Floats
    rmse: Floats

    @classmethod
    def of(cls, history: Floats) -> Self:
        def sizes(rows: Floats) -> Floats:
            change = np.abs(rows[:, 1:] - carried(rows[:, :-1]))
            usable = (change > 0).sum(1, keepdims=True) >= MIN_CHANGES
            return np.where(usable, np.transpose([mean(change), np.sqrt(mean(change**2))]), np.nan)

        return cls(*by_batches(sizes, history).T)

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


def pinball(actual: Floats, forecast: Forecast) -> Floats:
    """Return twice the mean pinball loss of the nine deciles, which for a certain forecast is its absolute error.

    See Gneiting, "Quantiles as Optimal Point Forecasts".
    """
    loss = np.zeros(actual.shape)
    for share in DECILES:
        miss = actual - forecast.quantile(share)
        loss += miss * (share - (miss < 0))
    return 2 * loss / len(DECILES)


@dataclass(frozen=True, eq=False)
class Errors:
    """How a forecast did in each cell, so that any slice can be scored without its quantiles being found again."""

    actual: Floats
    predicted: Floats
    pinball: Floats
    covered: Mask  # (series, periods, LEVELS)
    scales: Scales

    @classmethod
    def of(cls, actual: Floats, forecast: Forecast, scales: Scales) -> Self:
        loss, some = np.full(actual.shape, np.nan), slice(None, None, max(-(-len(actual) // PINBALL_SERIES), 1))
        loss[some] = pinball(actual[some], forecast.take(some))
        covered = [(low <= actual) & (actual <= high) for low, high in map(forecast.limits, LEVELS)]
        return cls(actual, forecast.mean, loss, np.stack(covered, axis=-1), scales)

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        arrays = ((p.actual, p.predicted, p.pinball, p.covered, p.scales.absolute, p.scales.rmse) for p in parts)
        actual, predicted, loss, covered, *scales = map(np.concatenate, zip(*arrays, strict=True))
        return cls(actual, predicted, loss, covered, Scales(*scales))

    def take(self, rows: Ints | Mask, steps: slice) -> Self:
        actual, predicted, loss = (values[rows, steps] for values in (self.actual, self.predicted, self.pinball))
        return type(self)(actual, predicted, loss, self.covered[rows, steps], self.scales.take(rows))

    def score(self) -> dict[str, float]:
        """Return every measure in METRICS. MAPE, WAPE, bias and coverage are ratios; a positive bias is too high."""
        actual, error = self.actual, self.predicted - self.actual
        scored = ~np.isnan(error)
        volume = np.abs(actual[scored]).sum()
        values = {
            "mase": mean(mase(actual, self.predicted, self.scales)),
            "rmsse": mean(rmsse(actual, self.predicted, self.scales)),
            "mad": mean(np.abs(error), None),
            "mse": mean(error**2, None),
            "mape": mean(percentage_errors(actual, self.predicted), None),
            "wape": divide(np.abs(error[scored]).sum(), volume, np.nan),
            "bias": divide(error[scored].sum(), volume, np.nan),
            **dict(zip(COVERAGES, divide(self.covered[scored].sum(0), scored.sum(), np.nan), strict=True)),
            "pinball": mean(mean(self.pinball) / self.scales.absolute),
        }
        return {name: float(value) for name, value in values.items()}


def score(actual: Floats, forecast: Forecast, scales: Scales) -> dict[str, float]:
    return Errors.of(actual, forecast, scales).score()
