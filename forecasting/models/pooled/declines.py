"""Items that are being phased out. They fall far faster than the panel's prior allows a trend, so they get a column."""

from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from forecasting.arrays import Floats, divide, mean, median
from forecasting.panel import Panel
from forecasting.years import running_mean

MAX_RATIO = 0.7  # of the latest sales to those of a year before
KNOTS = (np.inf, 2.5, 2, 1.5, 1.25, 1, 0.85, 0.7, 0.55, 0.4, 0.3, 0.2, 0.1, 0)  # years ago
MIN_YEARS = 0.5  # for which sales must have been falling
MIN_PAIRED = 0.6  # the share of selling periods that sold a year earlier too; lumpy sales fall by chance
MAX_UNEXPLAINED = 0.4  # the share of the changes between years that the decline may leave
MAX_WORSE = 1.6  # and that as a multiple of what the best decline that has ended leaves
FADE_YEARS = 1.5


def quarter(panel: Panel) -> int:
    """Return the periods that count as recent."""
    return max(round(panel.calendar.frequency.year / 4), 2)


def yearly_ratio(panel: Panel) -> tuple[Floats, Floats]:
    """Return each series' mean in its last quarter, and that over the mean of a year before; NaN if there is none."""
    year = round(panel.calendar.frequency.year)
    recent = mean(panel.y[:, -quarter(panel) :])
    return recent, divide(recent, mean(panel.y[:, -year - quarter(panel) : -year]), np.nan)


def decline_column(panel: Panel, length: int) -> Floats:
    """Return the log of each series' decline, fading in the future, or zeros if it is not in one, (n, length)."""
    column = np.zeros((panel.size, length))
    year = panel.calendar.frequency.year
    lag = round(year)
    if panel.length <= lag or panel.signed:
        return column
    y = running_mean(panel.y, max(lag // 12, 1))
    now, before = y[:, lag:], y[:, :-lag]
    paired = (now > 0) & (before > 0)
    changes = np.log(np.divide(now, before, out=np.full(now.shape, np.nan), where=paired))
    latest = paired[:, ::-1].cumsum(1)[:, ::-1] <= quarter(panel)
    fallen = median(np.where(latest, changes, np.nan)) < np.log(MAX_RATIO)
    rows = np.flatnonzero(fallen & (paired.sum(1) > MIN_PAIRED * (now + before > 0).sum(1)))

    years = (np.arange(length) - panel.length + 1) / year
    slopes, starts = _ongoing_fall(changes[rows], years[: panel.length], lag)
    ahead = FADE_YEARS * (1 - np.exp(-np.maximum(years, 0) / FADE_YEARS))
    column[rows] = slopes[:, None] * (np.clip(years, -starts[:, None], 0) + ahead)
    return column


def _ongoing_fall(changes: Floats, years: Floats, lag: int) -> tuple[Floats, Floats]:
    """Return the slope of the fall that is still going on, or zero, and how many years ago it began.

    The `changes` from a year before hold no season. They are fitted by every straight fall between two knots, so that a
    step down, or a fall that has ended, shows as such and is left to the level.
    """
    around = np.pad(changes, ((0, 0), (1, 1)), constant_values=np.nan)
    changes = median(sliding_window_view(around, 3, axis=1)) + 0 * changes  # so that one bulk order does not decide
    starts, ends = np.transpose(list(combinations(KNOTS, 2)))
    falls = np.clip(years[:, None], -starts, -ends)
    shapes = falls[lag:] - falls[:-lag]
    weights = ~np.isnan(changes) * 0.5 ** -years[lag:]
    products = (weights * np.nan_to_num(changes)) @ shapes
    slopes = divide(products, weights @ shapes**2)
    unexplained = 1 - divide(slopes * products, np.nansum(weights * changes**2, axis=1, keepdims=True))
    best = np.where((ends == 0) & (starts >= MIN_YEARS), unexplained, np.inf).argmin(1)
    chosen = np.arange(len(changes)), best
    falling = unexplained[chosen] < np.minimum(MAX_UNEXPLAINED, MAX_WORSE * unexplained.min(1) + 0.02)
    return np.minimum(slopes[chosen], 0) * falling, starts[best]
