"""The chance that a discontinued item sells again, learnt from the panel's items that were once as silent."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.cleaning.availability.durations import Durations
from forecasting.core.arrays import Floats, Ints, Mask, divide, mean
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel

GAP_FACTOR = 2  # times its longest gap in sales, for which a series must be silent before its launch or after its end
MIN_SILENCE = 6  # periods, and a quarter of a year, before a series is called discontinued
PRIOR_DURATIONS = Durations(shape=0.03, scale=4.0)  # where none has been seen to, few come back
PRIOR_RATIO = 0.5  # what an item sells once it is back, beside what it did
PRIOR_SALES = 3.0  # that guess's weight
NEGLIGIBLE = 0.02  # the chance of a return within a year below which an item is taken to be gone
MAX_RATIO = 4.0
SIZE_VARIANCE = 1.0  # of a period's sale after a return, over its squared mean
MAX_SERIES = 4000


def ending_silence(longest_gap: Ints, year: float) -> Ints:
    """Return the periods without a sale after which a series is called discontinued."""
    return np.maximum(GAP_FACTOR * longest_gap + 1, int(np.ceil(max(MIN_SILENCE, year / 4))))


@dataclass(frozen=True)
class Returns:
    durations: Durations
    ratio: float  # of sales after a return to those before the silence

    @classmethod
    def learn(cls, panel: Panel) -> Self:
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
        """Forecast discontinued series: the sale that ends the silence, then a share of their last year."""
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
    """A period without a row is silence, and so sold nothing. Otherwise one order would pass for a rate."""
    return np.where(panel.unseen, np.nan, np.fmax(panel.y, 0))


def _year_from(y: Floats, start: Ints, year: float) -> Floats:
    """Return each row's year from `start`; nothing before the history, and NaN after it."""
    periods = start[:, None] + np.arange(round(year))
    inside = (periods >= 0) & (periods < y.shape[1])
    return np.where(inside, np.take_along_axis(y, periods * inside, axis=1), np.where(periods < 0, 0, np.nan))
