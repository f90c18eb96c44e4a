"""Each run of zeros, and the chance that it was a stock-out.

While an item is in stock, a period is empty with a chance p, which is estimated from the sales around the run. Rates
drift, so p is a beta variable and the run's length is beta-geometric. Then

    log odds of a stock-out = PRIOR_LOG_ODDS - log P(a run this long while in stock)

The zeros of other stock-outs say nothing about p, so p and the chances are estimated in turn, as in the EM algorithm.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betaln, expit

from forecasting.core.arrays import Floats, Ints, Mask, batches, divide, running_sums, spanned

PRIOR_LOG_ODDS = -6.5  # the log odds that a sale is followed by a stock-out; a tuned value
NEIGHBOURS = 20  # the sales on each side of a run from which its p is estimated
MIN_EMPTY = 1e-6  # the least p
RATE_MARGIN = 0.7  # shrinks the Poisson rate implied by the sizes of sales, since p = exp(-rate) magnifies its error
ROUNDS = 4  # how often p and the chances are estimated in turn
RECURRING = 0.6  # a run is an off-season if over this share of the same periods in other years were empty too
NEGLIGIBLE = 0.01  # a run with a smaller chance of being a stock-out is dropped


class Runs(NamedTuple):
    """Runs of zeros, in order of row and start. A gap does not end a run. Every array is (runs,).

    Attributes:
        row: The run's series.
        start: The period of its first zero.
        stop: The period after its last zero.
        ongoing: Whether no sale has followed it.
        shortest: Roughly the least length at which it would have been taken for a stock-out.
        chance: The chance that it is a stock-out.
    """

    row: Ints
    start: Ints
    stop: Ints
    ongoing: Mask
    shortest: Floats
    chance: Floats

    def take(self, chosen: Mask) -> "Runs":
        """Return the runs that the mask `chosen` selects."""
        return Runs._make(values[chosen] for values in self)

    def cells(self, shape: tuple[int, ...]) -> Mask:
        """Return a mask of `shape`, (n, T), that is true within the runs."""
        return spanned(self.row, self.start, self.stop, shape)


def zero_runs(y: Floats, year: float) -> Runs:
    """Find the runs of zeros that might be stock-outs.

    Args:
        y: Sales, (n, T).
        year: Periods in a year.

    Returns:
        The runs whose chance is above NEGLIGIBLE, except those that recur every year and so are an off-season.
    """
    rows = np.flatnonzero((y == 0).any(1))
    parts = []
    for batch in (rows[some] for some in batches(y, len(rows))):
        runs = _scored_runs(y[batch])
        runs = runs.take(runs.chance > NEGLIGIBLE)
        runs = runs.take(~_is_off_season(runs, y[batch], year))
        parts.append(runs._replace(row=batch[runs.row]))
    return Runs._make(map(np.concatenate, zip(*parts, strict=True)))


def _scored_runs(y: Floats) -> Runs:
    """Return every run of zeros in `y`, with its chance of being a stock-out."""
    # Sales are numbered through the whole batch, so that a stretch of them is a difference of running sums.
    sold = y > 0
    number = sold.cumsum().reshape(y.shape)
    rows, periods = np.nonzero(y == 0)
    key = number[rows, periods] + rows
    first, last = np.flatnonzero(np.diff(key, prepend=-1)), np.flatnonzero(np.diff(key, append=-1))
    row, start, stop, key, zeros = rows[first], periods[first], periods[last] + 1, key[first], last - first + 1
    place, row_end = key - row, number[row, -1]
    row_start = row_end - sold.sum(1)[row]
    low, high = np.maximum(place - NEIGHBOURS, row_start), np.minimum(place + NEIGHBOURS, row_end)
    sales, least = high - low, _poisson_zero_chance(y, sold, low, high)

    # Each run's neighbours are the runs between the sales `low` and `high`. The range includes the run itself.
    index = np.arange(len(row))
    earliest = np.minimum(np.searchsorted(key, low + row, "right"), index)
    latest = np.maximum(np.searchsorted(key, high + row), index + 1)
    evidence, ordinary = np.maximum(sales, 1) / 2, np.ones(len(row))
    for _ in range(ROUNDS):
        others = _window_sums(ordinary, earliest, latest) - ordinary
        empty = np.maximum(divide(others, others + sales), least).clip(max=1 - MIN_EMPTY)
        # The surprise is -log P(a run this long). A fixed p bounds it from above, so only the few long runs need the
        # exact beta-geometric value.
        surprise = -zeros * np.log(empty)
        long = np.flatnonzero(surprise + PRIOR_LOG_ODDS > np.log(NEGLIGIBLE))
        a, b = evidence[long] * empty[long], evidence[long] * (1 - empty[long])
        surprise[long] = betaln(a, b) - betaln(a + zeros[long], b)
        chance = expit(surprise + PRIOR_LOG_ODDS) * (place > row_start)
        ordinary = (1 - chance) * zeros
    shortest = np.minimum(np.ceil(PRIOR_LOG_ODDS / np.log(empty)), zeros)
    return Runs(row, start, stop, place == row_end, shortest, chance)


def _poisson_zero_chance(y: Floats, sold: Mask, low: Ints, high: Ints) -> Floats:
    """Return the chance of a zero for a Poisson count with the relative spread of the sales `low` to `high`.

    A relative spread does not depend on the unit of sales. It is measured on square roots, where a Poisson's variance
    is 1/4 and peaks count less, and from one sale to the next, so that a season or a change of level is not taken for
    noise.
    """
    sizes = divide(y, np.where(sold, y, 0.0).sum(1, keepdims=True))[sold]
    count = np.maximum(high - low, 1)
    average, steps = _window_sums(sizes, low, high) / count, np.diff(np.sqrt(sizes), prepend=0) ** 2
    variance = _window_sums(steps, np.minimum(low + 1, high), high) / (2 * count)
    rate = divide(average, 4 * variance + average / count)
    return np.maximum(np.exp(-RATE_MARGIN * rate), MIN_EMPTY)


def _is_off_season(runs: Runs, y: Floats, year: float) -> Mask:
    """Return whether each run's periods mostly lay in runs of zeros in the other years too."""
    length = y.shape[1]
    lags = np.round(np.array([-3, -2, -1, 1, 2, 3])[:, None] * year).astype(int)
    low, high = (runs.row * length + np.clip(edge + lags, 0, length) for edge in (runs.start, runs.stop))
    seen = ~np.isnan(y)
    quiet = (runs.cells(y.shape) | ~np.logical_or.accumulate(y > 0, axis=1)) & seen  # or before the first season
    return _window_sums(quiet.ravel(), low, high).sum(0) > RECURRING * _window_sums(seen.ravel(), low, high).sum(0)


def _window_sums(values: Floats | Mask, low: Ints, high: Ints) -> Floats:
    running = running_sums(values, float)
    return running[high] - running[low]
