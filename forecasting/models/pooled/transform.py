"""The scale on which the model is linear: an offset log, which nears a straight line as its offset grows."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.core.arrays import Floats, Ints, divide, mean, zero_filled
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel

OFFSET = 0.2
FALLEN = (0.5, 0.8)  # shares of last year's sales between which the offset begins to follow a series down
LINEAR = 1e4  # the offset of a series with negative demand
MAX_LOG = 8.0
MAX_LOG_VARIANCE = 0.5  # a noisier series is not log-normal, and correcting it as one would blow its mean up


@dataclass(frozen=True, eq=False)
class Transform:
    """g = (1 + c) log((y / m + c) / (1 + c)). Near its usual level m, a series' g is its relative change for any c."""

    usual: Floats  # m, (n, 1)
    offset: Floats  # c, (n, 1)
    floor: float

    @classmethod
    def of(cls, panel: Panel) -> Self:
        floor = -np.inf if panel.signed else 0.0
        y = np.maximum(panel.y, floor)
        recency = panel.observed * 0.5 ** (np.arange(panel.length)[::-1] / panel.calendar.frequency.year)
        usual = divide(np.vecdot(np.abs(zero_filled(y)), recency), recency.sum(1))
        # The log of a zero says nothing about size, so the more zeros a series has, the straighter its scale.
        zeros = np.where(panel.observed, y == 0, np.nan)
        offsets = OFFSET + 2.0 * mean(zeros, otherwise=0.0) / (1 - intermittency(y))
        # An offset that dwarfs what is left of a fallen series would carry it below zero, or revive it each season.
        recent, ratio = _yearly_ratio(panel)
        share = np.nan_to_num(divide(recent, usual, 1.0), nan=1.0)
        fallen = np.interp(np.where(np.isnan(ratio), share, ratio), FALLEN, (1, 0))
        lately = mean(zeros[:, -_recent_periods(panel) :], otherwise=0.0)
        offsets *= (share / 2 + lately).clip(0.01, 1) ** fallen
        return cls(usual[:, None], np.where((y < 0).any(1), LINEAR, offsets)[:, None], floor)

    def take(self, rows: Ints) -> Self:
        return type(self)(self.usual[rows], self.offset[rows], self.floor)

    def forward(self, y: Floats) -> Floats:
        width = 1 + self.offset
        shifted = np.maximum(y, self.floor) * divide(1.0, self.usual * width) + self.offset / width
        return width * np.log(np.maximum(shifted, 1e-9 / width))

    def back(self, g: Floats, variance: Floats | float = 0.0) -> Floats:
        """Return the mean, in the user's units, of a Gaussian on this scale."""
        width = 1 + self.offset
        correction = MAX_LOG_VARIANCE * np.tanh(variance / width**2 / MAX_LOG_VARIANCE) / 2
        return self.usual * (width * np.exp(np.minimum(g / width + correction, MAX_LOG)) - self.offset)

    def forecast(self, g: Floats, variance: Floats, noise: Floats) -> Forecast:
        """Only the `noise` of one step skews the mean: uncertainty about the level may as well lower it as raise it."""
        centre = np.maximum(self.back(g, noise), self.floor)
        spread = np.sqrt(np.expm1(np.minimum(variance / (1 + self.offset) ** 2, 2 * MAX_LOG_VARIANCE)))
        return Forecast(centre, (centre + self.usual * self.offset) * spread)


def _recent_periods(panel: Panel) -> int:
    """Return the periods that count as recent."""
    return max(round(panel.calendar.frequency.year / 4), 2)


def _yearly_ratio(panel: Panel) -> tuple[Floats, Floats]:
    """Return each series' mean in its last quarter, and that over the mean of a year before; NaN if there is none."""
    year = round(panel.calendar.frequency.year)
    recent = mean(panel.y[:, -_recent_periods(panel) :])
    return recent, divide(recent, mean(panel.y[:, -year - _recent_periods(panel) : -year]), np.nan)


def intermittency(y: Floats) -> Floats:
    """Return the chance that a sale is followed by a zero: the share of zeros, unless they come in long runs."""
    sold = y[:, :-1] > 0
    return (sold & (y[:, 1:] <= 0)).sum(1) / ((sold & ~np.isnan(y[:, 1:])).sum(1) + 0.5)
