"""The smoothing recursion, for many items and many candidate rates at once.

prediction = (level + damping * slope) * index             error = y / prediction - 1
level     <- (level + damping * slope) * (1 + alpha * error)
slope     <- damping * slope + alpha * beta * (level + damping * slope) * error
index     <- index * (1 + gamma * the weighted mean of the group's errors)

A robust smoother bounds what a spike does to the states, and keeps a falling slope in proportion to the level, so that
sales fade towards zero and never cross it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, first_true, zero_filled

FLOOR = 1e-3  # the least level, as a share of the series' mean, and the least index: neither may reach zero


class Rates(NamedTuple):
    """The smoothing rates of the level, the slope and the indices, each (candidates, n). A group has one gamma."""

    alpha: Floats
    beta: Floats
    gamma: Floats


class Start(NamedTuple):
    """The states at each item's first observation."""

    level: Floats  # (n,)
    slope: Floats  # (n,)
    indices: Floats  # (groups, slots)


class Step(NamedTuple):
    """One period's prediction and the states after it. The arrays are valid until the next step."""

    prediction: Floats  # (candidates, n)
    level: Floats
    slope: Floats
    indices: Floats  # (slots, candidates, groups)


class Smoothed(NamedTuple):
    """The result of smoothing a whole history: the one-step predictions, and the states after the last period."""

    predictions: Floats  # (n, T)
    level: Floats  # (n,)
    slope: Floats  # (n,)
    indices: Floats  # (groups, slots)


@dataclass(frozen=True, eq=False)
class Smoother:
    """The data, starting states and settings of the recursion: all it needs but the rates. Rows are sorted by group."""

    y: Floats  # (n, T), in units of each item's mean
    slots: Ints  # (T,) each period's place in the cycle
    groups: Ints  # (n,)
    update_mask: Mask  # (n, T): the observations that may move the indices
    start: Start
    weights: Floats  # (n,) each item's weight in the update of its group's indices
    by_level: bool  # whether a weight is multiplied by the item's current level
    tolerance: Floats  # (n,) the relative error past which an observation is an outlier; infinite for none
    damping: float  # the factor on the slope in each period
    fading: bool  # whether a falling slope shrinks with the level

    def steps(self, rates: Rates) -> Iterator[Step]:
        """Run the recursion under several candidate rates at once.

        Args:
            rates: The candidates. The work is done in their floating-point type.

        Yields:
            For each period, its prediction and the states after it.
        """
        real, seen = rates.alpha.dtype, ~np.isnan(self.y)
        y, present = (a.T.astype(real, order="C") for a in (zero_filled(self.y), seen))
        weights = (self.update_mask * self.weights[:, None]).T.copy()
        updating, tolerance = (weights > 0).astype(real), self.tolerance.astype(real)
        heads = np.flatnonzero(np.diff(self.groups, prepend=-1))
        pooled = len(heads) < len(self.groups)
        launch, ceiling = first_true(seen), np.maximum(tolerance, 0.5)
        launches = set(launch.tolist())
        alpha, trend_rate, gamma = rates.alpha, rates.alpha * rates.beta, rates.gamma.take(heads, axis=1)
        level, slope = self.start.level.astype(real) + np.zeros_like(alpha), np.zeros_like(alpha)
        indices = np.repeat(self.start.indices.T[:, None].astype(real), len(alpha), axis=1)
        for t, slot in enumerate(self.slots):
            if t in launches:
                slope += np.where(launch == t, self.start.slope, 0.0)
            slope *= self.damping
            base = np.maximum(level + slope, FLOOR)
            prediction = base * (indices[slot].take(self.groups, axis=1) if pooled else indices[slot])
            error = y[t] / prediction - present[t]
            # A spike lifts the level only so far, but a fallen level may return to the mean at once.
            change = np.minimum(base * error, np.maximum(base * ceiling, 1 - base))
            previous, level = level, base + alpha * change
            if self.fading:
                slope += np.minimum(slope, 0) * (level / np.maximum(previous, level) - 1)
            slope += trend_rate * change
            # An error well past the tolerance counts for nothing, so that a spike does not return next year.
            error /= 1 + np.square(np.square(error / tolerance))
            if pooled:
                weight = weights[t] * base if self.by_level else weights[t]
                total = np.add.reduceat(weight, heads, axis=-1)
                error = np.add.reduceat(weight * error, heads, axis=-1) / np.where(total > 0, total, 1.0)
            else:
                error *= updating[t]
            indices[slot] = np.maximum(indices[slot] * (1 + gamma * error), FLOOR)
            yield Step(prediction, level, slope, indices)

    def run(self, rates: Rates) -> Smoothed:
        """Smooth the whole history under the first candidate of `rates`."""
        predictions = np.empty((len(self.slots), len(self.y)))
        for t, step in enumerate(self.steps(rates)):
            predictions[t] = step.prediction[0]
        return Smoothed(predictions.T.copy(), step.level[0], step.slope[0], step.indices[:, 0].T)

    def since(self, period: int, rates: Rates) -> Self:
        """Return the smoother of the periods from `period` on, started from the states that `rates` give by then."""
        if period <= 0:
            return self
        run = replace(self, slots=self.slots[:period]).run(rates)
        launched = ~np.isnan(self.y[:, :period]).all(1)
        start = Start(run.level, np.where(launched, run.slope, self.start.slope), run.indices)
        y, update_mask = self.y[:, period:], self.update_mask[:, period:]
        return replace(self, y=y, slots=self.slots[period:], update_mask=update_mask, start=start)

    def squared_errors(self, rates: Rates, scored: Floats) -> Floats:
        """Score several candidate rates.

        Args:
            rates: The candidates.
            scored: The weight of each period's error, (n, T); zero at a gap.

        Returns:
            The weighted sums of squared one-step errors, (candidates, n).
        """
        y, weights = (a.T.astype(rates.alpha.dtype, order="C") for a in (zero_filled(self.y), scored))
        totals = np.zeros_like(rates.alpha)
        block = max(1, 128_000 // y[0].nbytes)  # candidates whose states fit the cache together
        for first in range(0, len(totals), block):
            some = slice(first, first + block)
            for t, step in enumerate(self.steps(Rates(*(rate[some] for rate in rates)))):
                totals[some] += weights[t] * np.square(y[t] - step.prediction)
        return totals
