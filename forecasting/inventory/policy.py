"""Periodic review with lost sales: order so that the review period after the order's arrival is a newsvendor's.

This is the myopic policy of Morton, "The Near-Myopic Nature of the Lagged-Proportional-Cost Inventory Problem with Lost
Sales". At the newsvendor's ratio it orders a little too much (Zipkin, "Old and New Methods for Lost-Sales Inventory
Systems"), which `critical_ratio` allows for.
"""

from dataclasses import dataclass

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, running_sums
from forecasting.inventory.demand import CumulativeDemand
from forecasting.inventory.shelf import Shelf

TOLERANCE = 1e-6  # of a chance or a quantity


@dataclass(frozen=True, eq=False)
class Policy:
    """Every array has one value for each item."""

    lead_time: Ints  # whole periods that pass before the order is on the shelf
    review: Ints  # periods for which it must last
    service: Floats  # the chance that all demand in those is met
    pack: Floats
    minimum: Floats
    end: Ints  # the periods for which the item is still sold, or -1 if no end is in sight


@dataclass(frozen=True, eq=False)
class Orders:
    quantity: Floats
    arriving: Floats  # by the end of the review, without the order
    demand: Floats  # expected over the lead time and the review
    safety_stock: Floats  # expected supply in the review, less its expected demand
    risk: Floats  # of running out at any time until the end of the review
    service: Floats  # the chance that all demand in the review is met


def critical_ratio(holding_cost: Floats, shortage_cost: Floats, lead_time: Ints, review: Ints) -> Floats:
    """Return the service that costs least. With no lead time and a review of one period it is the newsvendor's.

    A unit too many is held until the next order arrives. A unit that saves a sale may only have been taken from the
    next review: that one starts empty, so it runs short about half of the time, unless the next order makes up for it.
    Of the periods that decide the shortage, that order is placed too early to see those of the lead time.
    """
    saved = shortage_cost * (1 - 0.5 * lead_time / (lead_time + review))
    return saved / (saved + holding_cost * review)


def order(demand: CumulativeDemand, on_hand: Floats, arrivals: Floats, policy: Policy) -> Orders:
    """Return what to order now. `arrivals` (items, periods) are on the shelf at the start of their period."""
    items, now = np.arange(len(on_hand)), np.zeros(len(on_hand), int)
    start, stop = policy.lead_time, policy.lead_time + policy.review
    arrived = running_sums(arrivals)
    shelf, lost = Shelf.holding(on_hand, demand).sell(demand, arrivals, now, start)
    review = _Review(shelf, demand, arrivals, policy)

    def surplus(until: Ints) -> Floats:
        """Return the expected supply less demand, from the order's arrival on. What was lost before took no stock."""
        return on_hand + arrived[items, until] - (demand.mean[items, until] - lost)

    quantity = review.best_quantity()
    still_sold = np.maximum(-surplus(np.maximum(policy.end, start)), 0.0) * (policy.end > start)
    last_order = np.round(still_sold / policy.pack) * policy.pack
    last_order[last_order < policy.minimum - TOLERANCE] = 0
    quantity = np.where(policy.end >= 0, np.minimum(quantity, last_order), quantity)

    after, _ = review.outcome(quantity, np.ones(len(items), bool))
    risk, service = 1 - after.lasts(now), after.lasts(start)
    return Orders(quantity, arrived[items, stop], demand.mean[items, stop], surplus(stop) + quantity, risk, service)


@dataclass(frozen=True, eq=False)
class _Review:
    """The review period, from the shelf as the order will find it."""

    shelf: Shelf
    demand: CumulativeDemand
    arrivals: Floats
    policy: Policy

    def best_quantity(self) -> Floats:
        """Cost is convex, so the best that can be bought is next to the quantile, or the minimum, or nothing."""
        pack, least = self.policy.pack, np.ceil((self.policy.minimum / self.policy.pack).round(6))
        packs = self._packs_for_service()
        above, below = np.maximum(packs, least) * (packs > 0), np.where(packs > least, packs - 1, 0.0)
        cheaper = self._cost(below * pack, packs > 0) < self._cost(above * pack, packs > 0)
        return np.where(cheaper, below, above) * pack

    def outcome(self, quantity: Floats, items: Mask) -> tuple[Shelf, Floats]:
        start = self.policy.lead_time
        shelf = self.shelf.take(items[self.shelf.item]).receive(quantity)
        return shelf.sell(self.demand, self.arrivals, start, start + self.policy.review * items)

    def _cost(self, quantity: Floats, items: Mask) -> Floats:
        """Return the expected cost of holding and shortage, up to a scale and a constant."""
        return self.outcome(quantity, items)[1] + (1 - self.policy.service) * quantity

    def _packs_for_service(self) -> Floats:
        """Return the fewest packs that give the service, by bisection below Cantelli's bound."""
        start, service = self.policy.lead_time, self.policy.service
        mean, std, *_ = self.demand.over(np.arange(len(start)), start, start + self.policy.review)
        enough = np.ceil((mean + std * np.sqrt(service / (1 - service))) / self.policy.pack)
        short, trial = np.full(len(start), -1.0), np.zeros(len(start))  # nothing is tried first: it is often enough
        while (unsettled := (short < trial) & (trial < enough)).any():
            met = self.outcome(trial * self.policy.pack, unsettled)[0].lasts(start) >= service - TOLERANCE
            short, enough = np.where(unsettled & ~met, trial, short), np.where(unsettled & met, trial, enough)
            trial = (short + enough) // 2
        return enough
