"""Each run of zeros, and the chance that it was an outage.

In stock, a period is empty with a chance p that the sales around the run show. Rates drift, so p is a beta variable and
the run's length is beta-geometric. Its surprise, the negative log of the chance of a run that long, is then weighed
against the prior odds of an outage. Other outages say nothing about p, so the two are estimated in turn, as in EM.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betaln, expit

from forecasting.core.arrays import Floats, Ints, Mask, batches, divide, running_sums, spanned

PRIOR_LOG_ODDS = -6.5  # that a sale is followed by an outage. Tuned
NEIGHBOURS = 20  # sales on each side of a run that show its p
MIN_EMPTY = 1e-6  # the least p
RATE_MARGIN = 0.7  # on the Poisson rate that sizes imply, which is uncertain and enters p as an exponent
ROUNDS = 4
RECURRING = 0.6  # the share of the same periods of other years that makes a run an off-season
NEGLIGIBLE = 0.01  # chance of an outage


class Runs(NamedTuple):
    """A gap in the data does not end a run. Runs are in order of row and start."""

    row: Ints
    start: Ints
    stop: Ints
    ongoing: Mask  # no sale has followed
    shortest: Floats  # about the least length at which it would have been noticed
    chance: Floats

    def take(self, chosen: Mask) -> "Runs":
        return Runs._make(values[chosen] for values in self)

    def cells(self, shape: tuple[int, ...]) -> Mask:
        return spanned(self.row, self.start, self.stop, shape)


def zero_runs(y: Floats, year: float) -> Runs:
    """Return the runs of zeros in `y` that might be outages."""
    rows = np.flatnonzero((y == 0).any(1))
    parts = []
    for batch in (rows[some] for some in batches(y, len(rows))):
        runs = _scored_runs(y[batch])
        runs = runs.take(runs.chance > NEGLIGIBLE)
        runs = runs.take(~_is_off_season(runs, y[batch], year))
        parts.append(runs._replace(row=batch[runs.row]))
    return Runs._make(map(np.concatenate, zip(*parts, strict=True)))


def _scored_runs(y: Floats) -> Runs:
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

    # The runs between those sales, and this one.
    index = np.arange(len(row))
    earliest = np.minimum(np.searchsorted(key, low + row, "right"), index)
    latest = np.maximum(np.searchsorted(key, high + row), index + 1)
    evidence, ordinary = np.maximum(sales, 1) / 2, np.ones(len(row))
    for _ in range(ROUNDS):
        others = _window_sums(ordinary, earliest, latest) - ordinary
        empty = np.maximum(divide(others, others + sales), least).clip(max=1 - MIN_EMPTY)
        # A fixed p gives a bound on the surprise, which is near enough for all but the few long runs.
        surprise = -zeros * np.log(empty)
        long = np.flatnonzero(surprise + PRIOR_LOG_ODDS > np.log(NEGLIGIBLE))
        a, b = evidence[long] * empty[long], evidence[long] * (1 - empty[long])
        surprise[long] = betaln(a, b) - betaln(a + zeros[long], b)
        chance = expit(surprise + PRIOR_LOG_ODDS) * (place > row_start)
        ordinary = (1 - chance) * zeros
    shortest = np.minimum(np.ceil(PRIOR_LOG_ODDS / np.log(empty)), zeros)
    return Runs(row, start, stop, place == row_end, shortest, chance)


def _poisson_zero_chance(y: Floats, sold: Mask, low: Ints, high: Ints) -> Floats:
    """Return the chance of a zero for a Poisson count with the relative spread of each stretch of sales.

    That has no unit. The spread is measured on square roots, where a Poisson's variance is 1/4 and peaks count less,
    and from one sale to the next, so that a season or a change of level is not taken for noise.
    """
    sizes = divide(y, np.where(sold, y, 0.0).sum(1, keepdims=True))[sold]
    count = np.maximum(high - low, 1)
    average, steps = _window_sums(sizes, low, high) / count, np.diff(np.sqrt(sizes), prepend=0) ** 2
    variance = _window_sums(steps, np.minimum(low + 1, high), high) / (2 * count)
    rate = divide(average, 4 * variance + average / count)
    return np.maximum(np.exp(-RATE_MARGIN * rate), MIN_EMPTY)


def _is_off_season(runs: Runs, y: Floats, year: float) -> Mask:
    """Return the runs whose periods were mostly in such runs in the other years too."""
    length = y.shape[1]
    lags = np.round(np.array([-3, -2, -1, 1, 2, 3])[:, None] * year).astype(int)
    low, high = (runs.row * length + np.clip(edge + lags, 0, length) for edge in (runs.start, runs.stop))
    seen = ~np.isnan(y)
    quiet = (runs.cells(y.shape) | ~np.logical_or.accumulate(y > 0, axis=1)) & seen  # or before the first season
    return _window_sums(quiet.ravel(), low, high).sum(0) > RECURRING * _window_sums(seen.ravel(), low, high).sum(0)


def _window_sums(values: Floats | Mask, low: Ints, high: Ints) -> Floats:
    running = running_sums(values, float)
    return running[high] - running[low]
