"""Periodic review with lost sales: each order solves a newsvendor problem for the review period after it arrives.

This is the myopic policy of Morton, "The Near-Myopic Nature of the Lagged-Proportional-Cost Inventory Problem with Lost
Sales". At the newsvendor's ratio it orders a little too much (Zipkin, "Old and New Methods for Lost-Sales Inventory
Systems"), which `critical_ratio` allows for.
"""

from dataclasses import dataclass

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, running_sums
from forecasting.inventory.demand import CumulativeDemand
from forecasting.inventory.shelf import Shelf

TOLERANCE = 1e-6  # the rounding error that is allowed in comparing chances or quantities


@dataclass(frozen=True, eq=False)
class Policy:
    """How each item is ordered. Every array is (items,).

    Attributes:
        lead_time: The whole periods that pass before an order is on the shelf.
        review: The periods between two orders, for which an order must last.
        service: The target chance of meeting all demand in those periods.
        pack: The units in a pack. An order is a whole number of packs.
        minimum: The minimum order quantity, in units.
        end: The periods for which the item is still sold, or -1 if no end is in sight.
    """

    lead_time: Ints
    review: Ints
    service: Floats
    pack: Floats
    minimum: Floats
    end: Ints


@dataclass(frozen=True, eq=False)
class Orders:
    """What to order now, and what to expect of it. Every array is (items,), and quantities are in units.

    Attributes:
        quantity: The order.
        arriving: The open orders that arrive by the end of the review period.
        demand: Expected demand over the lead time and the review period.
        safety_stock: Expected supply in the review period, including this order, less the expected demand in it.
        risk: The chance of a stock-out at any time up to the end of the review period.
        service: The chance that all demand in the review period is met.
    """

    quantity: Floats
    arriving: Floats
    demand: Floats
    safety_stock: Floats
    risk: Floats
    service: Floats


def critical_ratio(holding_cost: Floats, shortage_cost: Floats, lead_time: Ints, review: Ints) -> Floats:
    """Return the service level that minimises the cost of holding and shortage, (items,).

        saved = shortage_cost (1 - 0.5 lead_time / (lead_time + review))
        service = saved / (saved + holding_cost review)

    With no lead time and a review period of 1, this is the newsvendor's ratio. A unit too many is held for one review
    period. A unit that prevents a lost sale saves less than the shortage cost, because the next review period then
    starts empty and runs short about half of the time. The next order cannot make up for the part of that shortage
    which arises in its lead time, which is taken to be lead_time / (lead_time + review).

    Args:
        holding_cost: The cost of holding one unit for one period.
        shortage_cost: The cost of one unit of lost sales.
        lead_time: The periods before an order is on the shelf.
        review: The periods between two orders.
    """
    saved = shortage_cost * (1 - 0.5 * lead_time / (lead_time + review))
    return saved / (saved + holding_cost * review)


def order(demand: CumulativeDemand, on_hand: Floats, open_orders: Floats, policy: Policy) -> Orders:
    """Return what to order now for each item.

    The order is the fewest packs that meet the service level, raised to the minimum order quantity, or the next smaller
    quantity that can be bought if that costs less. An item that ends is bought only for its expected remaining demand.

    Args:
        demand: The demand ahead, for at least the lead time and the review period, and up to any end.
        on_hand: The units in stock now, (items,).
        open_orders: The units due in each period, (items, periods). They are on the shelf at its start.
        policy: How each item is ordered.
    """
    items, now = np.arange(len(on_hand)), np.zeros(len(on_hand), int)
    start, stop = policy.lead_time, policy.lead_time + policy.review
    arrived = running_sums(open_orders)
    shelf, lost = Shelf.holding(on_hand, demand).sell(demand, open_orders, now, start)
    review = _Review(shelf, demand, open_orders, policy)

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
    """The review period that an order must cover. `shelf` is the stock just before the order arrives."""

    shelf: Shelf
    demand: CumulativeDemand
    open_orders: Floats
    policy: Policy

    def best_quantity(self) -> Floats:
        """Return the quantity with the least expected cost, in units, (items,).

        The cost is convex, so the best quantity is a whole pack either side of the service level, the minimum, or zero.
        """
        pack, least = self.policy.pack, np.ceil((self.policy.minimum / self.policy.pack).round(6))
        packs = self._packs_for_service()
        above, below = np.maximum(packs, least) * (packs > 0), np.where(packs > least, packs - 1, 0.0)
        cheaper = self._cost(below * pack, packs > 0) < self._cost(above * pack, packs > 0)
        return np.where(cheaper, below, above) * pack

    def outcome(self, quantity: Floats, items: Mask) -> tuple[Shelf, Floats]:
        """Return the shelf at the end of the review period and the expected lost sales, if `items` get `quantity`."""
        start = self.policy.lead_time
        shelf = self.shelf.take(items[self.shelf.item]).receive(quantity)
        return shelf.sell(self.demand, self.open_orders, start, start + self.policy.review * items)

    def _cost(self, quantity: Floats, items: Mask) -> Floats:
        """Return the expected cost of holding and shortage, up to a scale and a constant."""
        return self.outcome(quantity, items)[1] + (1 - self.policy.service) * quantity

    def _packs_for_service(self) -> Floats:
        """Return the fewest packs that give the service, by bisection below Cantelli's bound."""
        start, service = self.policy.lead_time, self.policy.service
        mean, std, *_ = self.demand.over(np.arange(len(start)), start, start + self.policy.review)
        enough = np.ceil((mean + std * np.sqrt(service / (1 - service))) / self.policy.pack)
        short, trial = np.full(len(start), -1.0), np.zeros(len(start))  # zero is tried first: it often suffices
        while (unsettled := (short < trial) & (trial < enough)).any():
            met = self.outcome(trial * self.policy.pack, unsettled)[0].lasts(start) >= service - TOLERANCE
            short, enough = np.where(unsettled & ~met, trial, short), np.where(unsettled & met, trial, enough)
            trial = (short + enough) // 2
        return enough
