"""The scale on which the model is linear: an offset log, which nears a straight line as its offset grows."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.core.arrays import Floats, Ints, divide, mean, zero_filled
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel

OFFSET = 0.2  # the offset c of a series without zeros, as a share of its usual level
FALLEN = (0.5, 0.8)  # as a series falls from 0.8 to 0.5 of last year's sales, its offset comes to shrink with it
LINEAR = 1e4  # the offset of a series with negative demand, so large that the scale is linear
MAX_LOG = 8.0  # the cap on the exponent in `back`, which prevents overflow
MAX_LOG_VARIANCE = 0.5  # the cap on the variance in the log-normal correction, which would blow up a noisy mean


@dataclass(frozen=True, eq=False)
class Transform:
    """The map between sales y and the model's scale g.

        g = (1 + c) log((y / m + c) / (1 + c))

    Near the usual level m, g is about the relative change y / m - 1, whatever the offset c.

    Attributes:
        usual: m, the mean of absolute sales with a half-life of one year, (n, 1).
        offset: c, (n, 1).
        floor: The least possible sales: 0, or minus infinity in a signed panel.
    """

    usual: Floats
    offset: Floats
    floor: float

    @classmethod
    def of(cls, panel: Panel) -> Self:
        """Choose the usual level and the offset of each series of `panel`, from that series' own history."""
        floor = -np.inf if panel.signed else 0.0
        y = np.maximum(panel.y, floor)
        recency = panel.observed * 0.5 ** (np.arange(panel.length)[::-1] / panel.calendar.frequency.year)
        usual = divide(np.vecdot(np.abs(zero_filled(y)), recency), recency.sum(1))
        # The log of a zero says nothing about size, so the more zeros a series has, the straighter its scale.
        zeros = np.where(panel.observed, y == 0, np.nan)
        offsets = OFFSET + 2.0 * mean(zeros, otherwise=0.0) / (1 - intermittency(y))
        # Shrink the offset of a series whose sales have fallen far. An offset much larger than the remaining sales
        # would let the forecast cross zero, or revive with each season.
        recent, ratio = _yearly_ratio(panel)
        share = np.nan_to_num(divide(recent, usual, 1.0), nan=1.0)
        fallen = np.interp(np.where(np.isnan(ratio), share, ratio), FALLEN, (1, 0))
        lately = mean(zeros[:, -_recent_periods(panel) :], otherwise=0.0)
        offsets *= (share / 2 + lately).clip(0.01, 1) ** fallen
        return cls(usual[:, None], np.where((y < 0).any(1), LINEAR, offsets)[:, None], floor)

    def take(self, rows: Ints) -> Self:
        """Return the transform of the series in `rows`."""
        return type(self)(self.usual[rows], self.offset[rows], self.floor)

    def forward(self, y: Floats) -> Floats:
        """Return sales `y`, (n, periods), on the model's scale. Gaps stay NaN."""
        width = 1 + self.offset
        shifted = np.maximum(y, self.floor) * divide(1.0, self.usual * width) + self.offset / width
        return width * np.log(np.maximum(shifted, 1e-9 / width))

    def back(self, g: Floats, variance: Floats | float = 0.0) -> Floats:
        """Return the mean sales, (n, periods), of a Gaussian on the model's scale with mean `g` and this `variance`."""
        width = 1 + self.offset
        correction = MAX_LOG_VARIANCE * np.tanh(variance / width**2 / MAX_LOG_VARIANCE) / 2
        return self.usual * (width * np.exp(np.minimum(g / width + correction, MAX_LOG)) - self.offset)

    def forecast(self, g: Floats, variance: Floats, noise: Floats) -> Forecast:
        """Turn a Gaussian forecast on the model's scale into a forecast of sales.

        Args:
            g: The mean, (n, horizon).
            variance: The whole forecast variance, (n, horizon), which sets the standard deviation.
            noise: The variance of one step, (n, 1). Only this part enters the log-normal correction of the mean,
                because uncertainty about the level is as likely to lower sales as to raise them.

        Returns:
            The mean and standard deviation in the units of the sales.
        """
        centre = np.maximum(self.back(g, noise), self.floor)
        spread = np.sqrt(np.expm1(np.minimum(variance / (1 + self.offset) ** 2, 2 * MAX_LOG_VARIANCE)))
        return Forecast(centre, (centre + self.usual * self.offset) * spread)


def _recent_periods(panel: Panel) -> int:
    """Return the number of periods that count as recent: a quarter of a year, and at least two."""
    return max(round(panel.calendar.frequency.year / 4), 2)


def _yearly_ratio(panel: Panel) -> tuple[Floats, Floats]:
    """Return each series' recent mean, and its ratio to the same periods a year before (NaN if unknown)."""
    year = round(panel.calendar.frequency.year)
    recent = mean(panel.y[:, -_recent_periods(panel) :])
    return recent, divide(recent, mean(panel.y[:, -year - _recent_periods(panel) : -year]), np.nan)


def intermittency(y: Floats) -> Floats:
    """Return the probability that a sale is followed by a zero, (n,), for sales `y`, (n, T).

    This is about the share of zeros if they are scattered, and much less if they come in long runs.
    """
    sold = y[:, :-1] > 0
    return (sold & (y[:, 1:] <= 0)).sum(1) / ((sold & ~np.isnan(y[:, 1:])).sum(1) + 0.5)
