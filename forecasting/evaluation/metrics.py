"""Error measures. Actuals and forecasts are (n, H), and a cell in which either is NaN is left out.

The scaled errors are those of Hyndman and Koehler, "Another Look at Measures of Forecast Accuracy".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, by_batches, carried, divide, mean
from forecasting.core.distribution import LEVELS, Forecast

MIN_CHANGES = 5  # times that a series must have changed to have a scale
PINBALL_SERIES = 500  # quantiles are slow, so the pinball loss is computed for at most this many evenly spaced series
DECILES = tuple(decile / 10 for decile in range(1, 10))  # the quantiles that the pinball loss averages over
COVERAGES = tuple(f"coverage_{level}" for level in LEVELS)  # the names of the prediction intervals' coverage
METRICS = ("mase", "rmsse", "mad", "mse", "mape", "wape", "bias", *COVERAGES, "pinball")  # the keys of a score


@dataclass(frozen=True, eq=False)
class Scales:
    """The denominators of the scaled errors: the in-sample errors of a naive forecast, in units of sales.

    They are NaN for a series that has hardly ever changed: a scale near zero would let it swamp every average.

    Attributes:
        absolute: Each series' mean absolute change from one observation to the next, (n,).
        rmse: Its root mean square change, (n,).
    """

    absolute: Floats
    rmse: Floats

    @classmethod
    def of(cls, history: Floats) -> Self:
        """Return the scales of the sales `history`, (n, T). A change is measured across any gap."""

        def sizes(rows: Floats) -> Floats:
            change = np.abs(rows[:, 1:] - carried(rows[:, :-1]))
            usable = (change > 0).sum(1, keepdims=True) >= MIN_CHANGES
            return np.where(usable, np.transpose([mean(change), np.sqrt(mean(change**2))]), np.nan)

        return cls(*by_batches(sizes, history).T)

    def take(self, rows: Ints | Mask) -> Self:
        """Return the scales of the series that `rows` selects."""
        return type(self)(self.absolute[rows], self.rmse[rows])


def mase(actual: Floats, predicted: Floats, scales: Scales) -> Floats:
    """Return each series' mean absolute scaled error, (n,): mean |actual - predicted| / scales.absolute."""
    return mean(np.abs(actual - predicted)) / scales.absolute


def rmsse(actual: Floats, predicted: Floats, scales: Scales) -> Floats:
    """Return each series' root mean square scaled error, (n,): sqrt(mean (actual - predicted)^2) / scales.rmse."""
    return np.sqrt(mean((actual - predicted) ** 2)) / scales.rmse


def percentage_errors(actual: Floats, predicted: Floats) -> Floats:
    """Return |actual - predicted| / |actual|, (n, H), as a ratio. It is NaN where the actual is zero."""
    return divide(np.abs(actual - predicted), np.abs(actual), np.nan)


def pinball(actual: Floats, forecast: Forecast) -> Floats:
    """Return twice the mean pinball loss of the nine deciles, (n, H), in units of sales.

    The loss of the quantile q at the share p is (actual - q) (p - [actual < q]). Doubled, it equals the absolute error
    for a forecast with no spread. See Gneiting, "Quantiles as Optimal Point Forecasts".
    """
    loss = np.zeros(actual.shape)
    for share in DECILES:
        miss = actual - forecast.quantile(share)
        loss += miss * (share - (miss < 0))
    return 2 * loss / len(DECILES)


@dataclass(frozen=True, eq=False)
class Errors:
    """How a forecast did in each cell, kept so that any slice can be scored without computing quantiles again.

    Attributes:
        actual: What was sold, (n, H).
        predicted: The forecast's mean, (n, H).
        pinball: The pinball loss, (n, H). It is NaN outside the sample of PINBALL_SERIES.
        covered: Whether each prediction interval held the actual, (n, H, LEVELS).
        scales: The series' scales.
    """

    actual: Floats
    predicted: Floats
    pinball: Floats
    covered: Mask
    scales: Scales

    @classmethod
    def of(cls, actual: Floats, forecast: Forecast, scales: Scales) -> Self:
        """Compare a `forecast` with the `actual` sales, both (n, H)."""
        loss, some = np.full(actual.shape, np.nan), slice(None, None, max(-(-len(actual) // PINBALL_SERIES), 1))
        loss[some] = pinball(actual[some], forecast.take(some))
        covered = [(low <= actual) & (actual <= high) for low, high in map(forecast.limits, LEVELS)]
        return cls(actual, forecast.mean, loss, np.stack(covered, axis=-1), scales)

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """Return the rows of all the `parts` together, such as the errors of several hold-outs."""
        arrays = ((p.actual, p.predicted, p.pinball, p.covered, p.scales.absolute, p.scales.rmse) for p in parts)
        actual, predicted, loss, covered, *scales = map(np.concatenate, zip(*arrays, strict=True))
        return cls(actual, predicted, loss, covered, Scales(*scales))

    def take(self, rows: Ints | Mask, steps: slice) -> Self:
        """Return the errors of some series at some steps ahead."""
        actual, predicted, loss = (values[rows, steps] for values in (self.actual, self.predicted, self.pinball))
        return type(self)(actual, predicted, loss, self.covered[rows, steps], self.scales.take(rows))

    def score(self) -> dict[str, float]:
        """Return every measure in METRICS, by name.

        MASE, RMSSE and the scaled pinball loss are means over series. MAD, MSE and MAPE are means over cells. WAPE is
        sum |error| / sum |actual|, and bias is the same with signed errors: positive if the forecast is too high. MAPE,
        WAPE, bias and coverage are ratios, not percentages.
        """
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
    """Return every measure in METRICS for a `forecast` of `actual`, both (n, H). See `Errors.score`."""
    return Errors.of(actual, forecast, scales).score()
