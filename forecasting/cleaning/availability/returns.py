"""The chance that a discontinued item sells again, learnt from the panel's items that were once as silent."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.cleaning.availability.durations import Durations
from forecasting.core.arrays import Floats, Ints, Mask, divide, mean
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel

GAP_FACTOR = 2  # a silence marks a launch or an end if it is over this many times the longest gap between sales
MIN_SILENCE = 6  # the fewest silent periods before a series is discontinued; a quarter of a year must pass too
PRIOR_DURATIONS = Durations(shape=0.03, scale=4.0)  # the prior length of a silence, under which few items come back
PRIOR_RATIO = 0.5  # the prior ratio of an item's sales after its return to its sales before the silence
PRIOR_SALES = 3.0  # the weight of that prior, in selling periods
NEGLIGIBLE = 0.02  # the chance of a return within a year below which an item is taken to be gone
MAX_RATIO = 4.0  # the cap on one item's ratio
SIZE_VARIANCE = 1.0  # the variance of the size of a sale after a return, over its squared mean
MAX_SERIES = 4000  # the largest sample of series that is learnt from


def ending_silence(longest_gap: Ints, year: float) -> Ints:
    """Return the number of periods without a sale after which each series is called discontinued.

    Args:
        longest_gap: Each series' longest gap between two sales, in periods.
        year: Periods in a year.
    """
    return np.maximum(GAP_FACTOR * longest_gap + 1, int(np.ceil(max(MIN_SILENCE, year / 4))))


@dataclass(frozen=True)
class Returns:
    """How a panel's discontinued items come back.

    Attributes:
        durations: How long their silences last.
        ratio: Mean sales in the year after a return, over mean sales in the year before the silence.
    """

    durations: Durations
    ratio: float

    @classmethod
    def learn(cls, panel: Panel) -> Self:
        """Learn from every silence in the panel that was long enough for its series to be called discontinued."""
        panel = panel.take(panel.sample(MAX_SERIES))
        year = panel.calendar.frequency.year
        # The end of the history counts as a sale, so that a silence which goes on is one more gap.
        row, period = np.nonzero(np.pad(panel.y > 0, ((0, 0), (0, 1)), constant_values=True))
        clock = np.pad(~panel.unseen, ((0, 0), (0, 1)), constant_values=True).cumsum(1)[row, period]
        gap = np.where(np.diff(row, prepend=-1) == 0, np.diff(clock, prepend=0) - 1, 0)
        offset = row * (panel.length + 1)
        longest = np.maximum.accumulate(gap + offset) - offset
        noticed = ending_silence(np.roll(longest, 1), year)
        silent, ongoing = gap >= noticed, period == panel.length
        durations = PRIOR_DURATIONS.given(noticed[silent], gap[silent], ongoing[silent])

        back = np.flatnonzero(silent & ~ongoing)
        y = _gaps_as_zeros(panel)[row[back]]
        before, after = _year_from(y, period[back - 1] + 1 - round(year), year), _year_from(y, period[back] + 1, year)
        ratios = divide(mean(after, otherwise=0.0), mean(before)).clip(max=MAX_RATIO)
        # The ratio of an item that sold once is mostly luck, so each counts by the sales that were to be expected.
        weights = (~np.isnan(after)).sum(1) * mean(np.sign(before))
        return cls(durations, (weights @ ratios + PRIOR_SALES * PRIOR_RATIO) / (weights.sum() + PRIOR_SALES))

    def forecast(self, panel: Panel, horizon: int) -> Forecast:
        """Forecast discontinued series.

        In the period of its return an item makes one sale of its usual size, and afterwards it sells `ratio` times its
        old level. Take an item that used to sell 10 in every second period, and a ratio of 0.5. If it has a 2% chance
        of returning in a period and a 6% chance of being back already, its forecast is 0.02 x 10 + 0.06 x 0.5 x 5 =
        0.35.

        Args:
            panel: The m discontinued series.
            horizon: The number of periods to forecast, H.

        Returns:
            The forecast, (m, H).
        """
        sold: Mask = panel.y > 0
        since = sold[:, ::-1].cumsum(1)[:, ::-1] == 0
        year = panel.calendar.frequency.year
        before = _year_from(_gaps_as_zeros(panel), (~since).sum(1) - round(year), year)
        level, frequency = (mean(values, otherwise=0.0)[:, None] for values in (before, np.sign(before)))
        silence = (since & ~panel.unseen).sum(1)[:, None]
        back = 1 - self.durations.survival(silence, np.arange(1, horizon + 1))
        back *= self.durations.survival(silence, year) < 1 - NEGLIGIBLE
        returning = np.diff(back, prepend=0)
        back -= returning
        expected = returning * divide(level, frequency) + back * self.ratio * level
        selling = returning + back * frequency * min(self.ratio, 1.0)
        std = expected * np.sqrt(divide(1 + SIZE_VARIANCE, selling, 1.0) - 1)
        return Forecast(expected, std, zero=1 - selling)


def _gaps_as_zeros(panel: Panel) -> Floats:
    """Return the sales with zeros for gaps that are not hidden. Otherwise a single order would pass for a rate."""
    return np.where(panel.unseen, np.nan, np.fmax(panel.y, 0))


def _year_from(y: Floats, start: Ints, year: float) -> Floats:
    """Return one year of each row from its period `start`, with zeros before the history and NaN after it."""
    periods = start[:, None] + np.arange(round(year))
    inside = (periods >= 0) & (periods < y.shape[1])
    return np.where(inside, np.take_along_axis(y, periods * inside, axis=1), np.where(periods < 0, 0, np.nan))
