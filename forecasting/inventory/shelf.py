"""The stock on a shelf whose unmet demand is lost, projected through time as a distribution.

The stock is the supply since the shelf last ran out, less the demand since then. So each item has one scenario for each
time at which it may last have run out. Before each delivery a scenario splits in two: either demand exceeded the
supply, and a new scenario starts from an empty shelf, or it did not.

Each part keeps the mean and the variance of the demand so far. Errors are correlated over time, so each part also
updates the later demand by regression (Pearson, "On the Influence of Natural Selection on the Variability and
Correlation of Organs"). This is exact where the shelf is sure to last or sure to run out, and close in between.
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, divide
from forecasting.core.distribution import Forecast
from forecasting.inventory.demand import CumulativeDemand

NEGLIGIBLE = 1e-7  # a scenario with no more than this chance is dropped


@dataclass(frozen=True, eq=False)
class Shelf:
    """The scenarios of all items' stock. Every array is (scenarios,).

    A "later error" is the forecast error of any one later period, in units of that period's standard deviation.

    Attributes:
        item: The item that the scenario belongs to.
        since: The number of periods that had passed when the shelf last ran out, or 0 if it has not.
        chance: The scenario's probability.
        supply: The units supplied since then.
        mean: The mean of the demand since then.
        variance: The variance of that demand.
        zero: The chance that this demand is zero, for demand that comes in lumps.
        covariance: The covariance of that demand with a later error.
        bias: The mean of a later error, given the scenario.
        shared: The covariance of two later errors, given the scenario.
    """

    item: Ints
    since: Floats
    chance: Floats
    supply: Floats
    mean: Floats
    variance: Floats
    zero: Floats
    covariance: Floats
    bias: Floats
    shared: Floats

    @classmethod
    def holding(cls, on_hand: Floats, demand: CumulativeDemand) -> Self:
        """Return the shelf as it is now: one certain scenario for each item, with `on_hand` units, (items,)."""
        none = np.zeros(len(on_hand))
        return cls._empty(none, none + 1, none, demand.correlation).receive(on_hand)

    @classmethod
    def _empty(cls, since: Floats, chance: Floats, bias: Floats, shared: Floats) -> Self:
        none = np.zeros(len(since))
        return cls(np.arange(len(since)), since, chance, none, none, none, none + 1, none, bias, shared)

    def take(self, rows: Mask) -> Self:
        """Return the scenarios that the mask `rows` selects."""
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def receive(self, quantity: Floats) -> Self:
        """Return the shelf after a delivery of `quantity` units, (items,), in every scenario."""
        return replace(self, supply=self.supply + quantity[self.item])

    def lasts(self, since: Floats) -> Floats:
        """Return each item's chance of no stock-out after its first `since` periods. Both are (items,)."""
        return np.bincount(self.item, self.chance * (self.since <= since[self.item]), len(since)).astype(float)

    def sell(
        self, demand: CumulativeDemand, open_orders: Floats, start: Floats, stop: Floats
    ) -> tuple["Shelf", Floats]:
        """Project the shelf through some periods of demand and deliveries.

        Args:
            demand: The items' demand.
            open_orders: The units due in each period, (items, periods). They are on the shelf at its start.
            start: The periods that have passed where this shelf stands, (items,). They need not be whole.
            stop: The periods that have passed at the end, (items,).

        Returns:
            The shelf at `stop`, and each item's expected lost sales on the way, (items,).
        """
        shelf: Shelf = self
        now, lost = start, np.zeros(len(start))
        periods = np.arange(open_orders.shape[1])
        while (going := now < stop).any():
            until = np.where((open_orders > 0) & (periods > now[:, None]), periods, stop[:, None]).min(1).clip(max=stop)
            arriving = open_orders[np.arange(len(now)), now.astype(int).clip(max=periods[-1])] * (now % 1 == 0)
            moving = going[shelf.item]
            served, empty, short = (
                shelf.take(moving).receive(arriving)._add_demand(demand, now, until)._split(demand, until)
            )
            shelf, now, lost = _concatenate(shelf.take(~moving), served, empty), until, lost + short
        return shelf, lost

    def _add_demand(self, demand: CumulativeDemand, start: Floats, stop: Floats) -> Self:
        """Add the demand of the periods from `start` up to `stop` to every scenario."""
        mean, std, variance, log_zero = demand.over(self.item, start[self.item], stop[self.item])
        added = self.shared * std**2 + (1 - demand.correlation[self.item]) * variance
        return replace(
            self,
            mean=self.mean + np.maximum(mean + self.bias * std, 0.0),
            variance=np.maximum(self.variance + 2 * self.covariance * std + added, 0.0),
            zero=self.zero * np.exp(log_zero),
            covariance=self.covariance + self.shared * std,
        )

    def _split(self, demand: CumulativeDemand, now: Floats) -> tuple[Self, Self, Floats]:
        """Return the scenarios in which supply sufficed, one empty scenario per item, and the expected lost sales."""
        since = Forecast(self.mean, np.sqrt(self.variance), counts=demand.counts[self.item], zero=self.zero)
        beyond, first, second = since.tail(self.supply)
        served = self._conditioned(1 - beyond, -first, self.variance - second)
        short = self._conditioned(beyond, first, second)

        def total(values: Floats | float) -> Floats:
            return np.bincount(self.item, short.chance * values, len(now)).astype(float)

        chance = total(1.0)
        bias = divide(total(short.bias), chance)
        shared = divide(total(short.shared + short.bias**2), chance) - bias**2
        empty = self._empty(now, chance, bias, shared)
        return served.take(served.chance > NEGLIGIBLE), empty.take(chance > NEGLIGIBLE), total(short.mean - self.supply)

    def _conditioned(self, chance: Floats, first: Floats, second: Floats) -> Self:
        """Condition on an event of this `chance`, over which demand has these partial moments about its mean."""
        shift = divide(first, chance)
        variance = np.maximum(divide(second, chance) - shift**2, 0.0)
        slope = divide(self.covariance, self.variance)
        return replace(
            self,
            chance=self.chance * chance,
            mean=np.maximum(self.mean + shift, 0.0),
            variance=variance,
            zero=np.minimum(divide(self.zero, chance), 1.0),
            covariance=slope * variance,
            bias=self.bias + slope * shift,
            shared=self.shared + slope**2 * (variance - self.variance),
        )


def _concatenate(*parts: Shelf) -> Shelf:
    return Shelf(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Shelf)))
