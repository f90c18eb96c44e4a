"""Size the prediction intervals by how often they held on the hold-outs, by step ahead and by volume.

The log of the factor on the spread is linear in the log of the step and in the series' rank by volume. Its coefficients
make the intervals hold as often as they claim. An interval of whole numbers holds more than it claims, so coverage is
that of the randomised probability integral transform: Czado, Gneiting and Held, "Predictive Model Assessment for Count
Data".
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from forecasting.core.arrays import Floats, divide, sample
from forecasting.core.distribution import Forecast

LEVEL_WEIGHTS = {0.8: 0.75, 0.95: 0.25}
PRIOR_WINDOWS = np.array([0.5, 2.0, 2.0])  # what the model's own intervals count for: overall, by step, by volume
MIN_WIDTH, MAX_WIDTH = 0.4, 4.0
MAX_CELLS = 12_000
ROUNDS = 8


def coverage(actual: Floats, forecast: Forecast, share: float | Floats) -> Floats:
    """Return the chance that each actual's randomised transform lies in the central `share` of (0, 1)."""
    top = forecast.cdf(actual if forecast.signed else np.maximum(actual, 0.0))
    bottom = np.where((actual > 0) | forecast.signed, top, 0.0)
    if (whole := forecast.counts & (actual > 0)).any():
        bottom[whole] = forecast.take(whole).cdf(actual[whole] - 1)
    low, high = (1 - share) / 2, (1 + share) / 2
    inside = divide(np.clip(top, low, high) - np.clip(bottom, low, high), top - bottom)
    return np.where(top - bottom > 1e-9, inside, (low <= top) & (top <= high))


@dataclass(frozen=True, eq=False)
class Calibration:
    coefficients: Floats

    @classmethod
    def learn(cls, actual: Floats, forecast: Forecast, windows: float) -> Self:
        """Learn from (rows, steps) hold-outs, which are as much evidence as so many whole `windows`."""
        usable = ~np.isnan(actual) & (forecast.std > 0) & (forecast.mean != 0)
        cells = np.unravel_index(sample(np.flatnonzero(usable), MAX_CELLS), actual.shape)
        x, actual, forecast = _design(forecast)[cells], actual[cells], forecast.take(cells)
        shares, weights = np.transpose(list(LEVEL_WEIGHTS.items()))
        z = ndtri((1 + shares) / 2)
        slopes = np.sqrt(2 / np.pi) * z * np.exp(-(z**2) / 2)  # of a Gaussian's coverage, in its log width

        coefficients, regress = np.zeros(x.shape[1]), np.linalg.solve(x.T @ x + np.eye(x.shape[1]), x.T)
        for _ in range(ROUNDS):
            lacking = shares[:, None] - coverage(actual, forecast.widened(_width(x, coefficients)), shares[:, None])
            coefficients += (regress @ (weights / slopes @ lacking)).clip(-0.4, 0.4)
            coefficients[0] = coefficients[0].clip(np.log(MIN_WIDTH), np.log(MAX_WIDTH))
        return cls(coefficients * windows / (windows + PRIOR_WINDOWS))

    def applied(self, forecast: Forecast) -> Forecast:
        return forecast.widened(_width(_design(forecast), self.coefficients))


def _design(forecast: Forecast) -> Floats:
    """Return (rows, steps, terms). The terms other than the first are centred."""
    steps, volume = np.log1p(np.arange(forecast.mean.shape[1])), np.abs(forecast.mean).sum(1)
    ordered = np.sort(volume[forecast.std.any(1)])
    rank = divide(ordered.searchsorted(volume) + ordered.searchsorted(volume, "right"), len(ordered), 1.0) - 1
    return np.stack(np.broadcast_arrays(1.0, steps - steps.mean(), rank[:, None]), axis=-1)


def _width(x: Floats, coefficients: Floats) -> Floats:
    return np.exp(x @ coefficients).clip(MIN_WIDTH, MAX_WIDTH)
