"""Items that are being phased out. They fall far faster than the panel's prior allows a trend, so they get a column."""

from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import softmax

from forecasting.arrays import Floats, divide, mean, median
from forecasting.panel import Panel
from forecasting.years import running_mean

MAX_RATIO = 0.7  # of the latest sales to those of a year before
KNOTS = (np.inf, 2.5, 2, *np.arange(20, -1, -1) / 12)  # years ago
MIN_YEARS = 0.5  # for which sales must have been falling
MIN_PAIRED = 0.6  # the share of selling periods that sold a year earlier too; lumpy sales fall by chance
MIN_EXPLAINED = 0.6  # the share of the changes between years that the decline must explain
MIN_CHANCE = 0.2  # that it is still going on
FADE_YEARS = 1.5
MAX_DEVIATIONS = 3.0  # mean absolute ones, of a change from the median of itself and its neighbours


def quarter(panel: Panel) -> int:
    """Return the periods that count as recent."""
    return max(round(panel.calendar.frequency.year / 4), 2)


def yearly_ratio(panel: Panel) -> tuple[Floats, Floats]:
    """Return each series' mean in its last quarter, and that over the mean of a year before; NaN if there is none."""
    year = round(panel.calendar.frequency.year)
    recent = mean(panel.y[:, -quarter(panel) :])
    return recent, divide(recent, mean(panel.y[:, -year - quarter(panel) : -year]), np.nan)


@dataclass(frozen=True, eq=False)
class Declines:
    slopes: Floats  # (n,) of the log, in a year; zero for a series that is not in decline
    starts: Floats  # (n,) years ago
    chances: Floats  # (n,) that it goes on
    known: int
    year: float

    @classmethod
    def find(cls, panel: Panel) -> Self:
        year = panel.calendar.frequency.year
        lag = round(year)
        slopes, starts, chances = np.zeros((3, panel.size))
        if panel.length > lag and not panel.signed:
            y = running_mean(panel.y, max(lag // 12, 1))
            now, before = y[:, lag:], y[:, :-lag]
            paired = (now > 0) & (before > 0)
            changes = np.log(np.divide(now, before, out=np.full(now.shape, np.nan), where=paired))
            latest = paired[:, ::-1].cumsum(1)[:, ::-1] <= quarter(panel)
            fallen = median(np.where(latest, changes, np.nan)) < np.log(MAX_RATIO)
            rows = fallen & (paired.sum(1) > MIN_PAIRED * (now + before > 0).sum(1))
            slopes[rows], starts[rows], chances[rows] = _ongoing_fall(
                changes[rows], np.arange(1 - panel.length, 1) / year, lag
            )
        return cls(slopes, starts, chances, panel.length, year)

    def column(self, length: int) -> Floats:
        """Return the log of each series' decline, which fades in the future, (n, length)."""
        years = (np.arange(length) - self.known + 1) / self.year
        ahead = FADE_YEARS * (1 - np.exp(-np.maximum(years, 0) / FADE_YEARS))
        return self.slopes[:, None] * (np.clip(years, -self.starts[:, None], 0) + self.chances[:, None] * ahead)


def _ongoing_fall(changes: Floats, years: Floats, lag: int) -> tuple[Floats, Floats, Floats]:
    """Return the slope of the likeliest fall that is still going on, how many years ago it began, and its chance.

    The `changes` from a year before hold no season. They are fitted by every straight fall between two knots, so that a
    step down, or a fall that has ended, shows as such. Each of the three kinds is as likely beforehand.
    """
    around = np.pad(changes, ((0, 0), (1, 1)), constant_values=np.nan)
    # One bulk order must not decide. The running median itself would not do: it turns noise into runs, which pass for
    # steps and for the end of a fall.
    middle = median(sliding_window_view(around, 3, axis=1))
    reach = MAX_DEVIATIONS * mean(np.abs(changes - middle))[:, None]
    changes = np.clip(changes, middle - reach, middle + reach)
    starts, ends = np.transpose(list(combinations(KNOTS, 2)))
    falls = np.clip(years[:, None], -starts, -ends)
    shapes = falls[lag:] - falls[:-lag]
    weights = ~np.isnan(changes) * 0.5 ** -years[lag:]
    products = (weights * np.nan_to_num(changes)) @ shapes
    slopes = divide(products, weights @ shapes**2)
    explained = divide(slopes * products, np.nansum(weights * changes**2, axis=1, keepdims=True))

    months = weights.sum(1, keepdims=True) * min(12 / lag, 1)
    log_likelihood = -months / 2 * np.log(np.maximum(1 - explained, 1e-3))
    ongoing = (ends == 0) & (starts >= MIN_YEARS)
    kinds = np.where(ongoing, 0, np.where(starts - ends < 0.1, 1, 2))
    chance = softmax(log_likelihood - np.log(np.bincount(kinds))[kinds], axis=1) @ ongoing
    best = np.where(ongoing, explained, -np.inf).argmax(1)
    chosen = np.arange(len(changes)), best
    falling = (explained[chosen] > MIN_EXPLAINED) & (chance > MIN_CHANCE)
    return np.minimum(slopes[chosen], 0) * falling, starts[best], chance
