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

LEVEL_WEIGHTS = {0.8: 0.75, 0.95: 0.25}  # the prediction intervals that are calibrated, and the weight of each
# The hold-outs that the model's own spread is worth, for each coefficient: overall, step, volume.
PRIOR_WINDOWS = np.array([0.5, 2.0, 2.0])
MIN_WIDTH, MAX_WIDTH = 0.4, 4.0  # the limits of the factor on the spread
MAX_CELLS = 12_000  # the largest sample of hold-out cells that is learnt from
ROUNDS = 8  # Newton steps on the coefficients


def coverage(actual: Floats, forecast: Forecast, share: float | Floats) -> Floats:
    """Return how far each actual counts as inside the forecast's central prediction interval.

    This is the chance that the actual's randomised probability integral transform lies in the central `share` of
    (0, 1). It is 0 or 1 for a continuous actual, and may lie in between for a count or a zero.

    Args:
        actual: What was sold, in the shape of the forecast.
        forecast: Its forecast.
        share: The interval's nominal coverage, such as 0.8. An array broadcasts against `actual`.

    Returns:
        A value from 0 to 1 for each cell. For a calibrated forecast their mean is `share`.
    """
    top = forecast.cdf(actual if forecast.signed else np.maximum(actual, 0.0))
    bottom = np.where((actual > 0) | forecast.signed, top, 0.0)
    if (whole := forecast.counts & (actual > 0)).any():
        bottom[whole] = forecast.take(whole).cdf(actual[whole] - 1)
    low, high = (1 - share) / 2, (1 + share) / 2
    inside = divide(np.clip(top, low, high) - np.clip(bottom, low, high), top - bottom)
    return np.where(top - bottom > 1e-9, inside, (low <= top) & (top <= high))


@dataclass(frozen=True, eq=False)
class Calibration:
    """A factor on the spread of forecasts, which depends on the step ahead and on the series' volume.

    Attributes:
        coefficients: The log factor's intercept, its slope in the log of the step, and its slope in the rank by volume.
    """

    coefficients: Floats

    @classmethod
    def learn(cls, actual: Floats, forecast: Forecast, windows: float) -> Self:
        """Find the coefficients under which the hold-outs' prediction intervals hold as often as they claim.

        Args:
            actual: What was sold, (rows, H), with NaN where it is unknown. A row is one series in one hold-out.
            forecast: Its forecast, (rows, H).
            windows: The effective number of hold-outs. The fewer there are, the more the coefficients shrink to zero.
        """
        usable = ~np.isnan(actual) & (forecast.std > 0) & (forecast.mean != 0)
        cells = np.unravel_index(sample(np.flatnonzero(usable), MAX_CELLS), actual.shape)
        x, actual, forecast = _design(forecast)[cells], actual[cells], forecast.take(cells)
        shares, weights = np.transpose(list(LEVEL_WEIGHTS.items()))
        z = ndtri((1 + shares) / 2)
        slopes = np.sqrt(2 / np.pi) * z * np.exp(-(z**2) / 2)  # d coverage / d log width, for a Gaussian

        coefficients, regress = np.zeros(x.shape[1]), np.linalg.solve(x.T @ x + np.eye(x.shape[1]), x.T)
        for _ in range(ROUNDS):
            lacking = shares[:, None] - coverage(actual, forecast.widened(_width(x, coefficients)), shares[:, None])
            coefficients += (regress @ (weights / slopes @ lacking)).clip(-0.4, 0.4)
            coefficients[0] = coefficients[0].clip(np.log(MIN_WIDTH), np.log(MAX_WIDTH))
        return cls(coefficients * windows / (windows + PRIOR_WINDOWS))

    def applied(self, forecast: Forecast) -> Forecast:
        """Return the `forecast`, (n, H), with its spread multiplied by the learnt factor."""
        return forecast.widened(_width(_design(forecast), self.coefficients))


def _design(forecast: Forecast) -> Floats:
    """Return the regressors, (rows, H, 3): a constant, the centred log step, and the volume's rank from -1 to 1."""
    steps, volume = np.log1p(np.arange(forecast.mean.shape[1])), np.abs(forecast.mean).sum(1)
    ordered = np.sort(volume[forecast.std.any(1)])
    rank = divide(ordered.searchsorted(volume) + ordered.searchsorted(volume, "right"), len(ordered), 1.0) - 1
    return np.stack(np.broadcast_arrays(1.0, steps - steps.mean(), rank[:, None]), axis=-1)


def _width(x: Floats, coefficients: Floats) -> Floats:
    return np.exp(x @ coefficients).clip(MIN_WIDTH, MAX_WIDTH)
