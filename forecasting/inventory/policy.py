"""Periodic review with lost sales: each order solves a newsvendor problem for the review period after it arrives.

This is the myopic policy of Morton, "The Near-Myopic Nature of the Lagged-Proportional-Cost Inventory Problem with Lost
Sales". At the newsvendor's ratio it orders a little too much (Zipkin, "Old and New Methods for Lost-Sales Inventory
Systems"), which `critical_ratio` allows for.
"""

from dataclasses import dataclass

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, running_sums
from forecasting.core.distribution import Forecast
from forecasting.inventory.demand import CumulativeDemand
from forecasting.inventory.shelf import Shelf

TOLERANCE = 1e-6  # the rounding error that is allowed in comparing chances or quantities


@dataclass(frozen=True, eq=False)
class Policy:
    """How each item is ordered. Every array is (items,).

    Attributes:
        lead_time: The periods that pass before an order is on the shelf. They need not be whole.
        review: The periods between two orders, for which an order must last. They need not be whole either.
        service: The target chance of meeting all demand in those periods.
        pack: The units in a pack. An order is a whole number of packs.
        minimum: The minimum order quantity, in units.
        end: The periods for which the item is still sold, or -1 if no end is in sight.
        year_demand: The units sold in a year. A smallest order up to this size is bought rather than go without.
    """

    lead_time: Floats
    review: Floats
    service: Floats
    pack: Floats
    minimum: Floats
    end: Ints
    year_demand: Floats | float = 0.0

    @property
    def stop(self) -> Floats:
        """When the review period ends. It is rounded, so that 3/7 + 4/7 does not reach into a second period."""
        stop = self.lead_time + self.review
        return np.where(np.abs(stop - np.round(stop)) < TOLERANCE, np.maximum(np.round(stop), self.lead_time), stop)

    @property
    def periods(self) -> Ints:
        """The whole periods that the lead time and the review period reach into."""
        return np.ceil(self.stop).astype(int).clip(1)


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
        excess: The stock and open orders beyond the demand that the service level covers, up to the same time.
        too_large: Whether the item needs an order and gets none, as the smallest would last for over a year.
    """

    quantity: Floats
    arriving: Floats
    demand: Floats
    safety_stock: Floats
    risk: Floats
    service: Floats
    excess: Floats
    too_large: Mask


def critical_ratio(holding_cost: Floats, shortage_cost: Floats, lead_time: Floats, review: Floats) -> Floats:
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
        on_hand: The units in stock now, (items,). Below zero, they are owed to customers who wait for them.
        open_orders: The units due in each period, (items, periods). They are on the shelf at its start.
        policy: How each item is ordered.
    """
    items, now = np.arange(len(on_hand)), np.zeros(len(on_hand))
    start, stop = policy.lead_time, policy.stop
    arrived, owed = running_sums(open_orders), np.maximum(-on_hand, 0.0)
    arriving = arrived[items, policy.periods]
    if owed.any():  # waiting customers take the first units that come
        open_orders = np.where(owed[:, None] > 0, np.diff(np.maximum(arrived - owed[:, None], 0.0)), open_orders)
    shelf, lost = Shelf.holding(np.maximum(on_hand, 0.0), demand).sell(demand, open_orders, now, start)
    review = _Review(shelf, demand, open_orders, policy, np.maximum(owed - arriving, 0.0))

    def surplus(until: Floats) -> Floats:
        """Return the expected supply less demand, from the order's arrival on. What was lost before took no stock."""
        return on_hand + arrived[items, np.ceil(until).astype(int)] - (demand.over(items, now, until)[0] - lost)

    quantity, too_large = review.best_quantity()
    still_sold = np.maximum(-surplus(np.maximum(policy.end, start)), 0.0) * (policy.end > start)
    last_order = np.round(np.maximum(still_sold, review.owed) / policy.pack) * policy.pack
    last_order[last_order < policy.minimum - TOLERANCE] = 0
    quantity = np.where(policy.end >= 0, np.minimum(quantity, last_order), quantity)

    after, _ = review.outcome(quantity, np.ones(len(items), bool))
    risk, service = 1 - after.lasts(now), after.lasts(start)
    mean, std, variance, log_zero = demand.over(items, now, stop)
    spread = np.sqrt(np.maximum(demand.correlation * std**2 + (1 - demand.correlation) * variance, 0.0))
    needed = Forecast(mean, spread, counts=demand.counts, zero=np.exp(log_zero) * (mean > 0)).quantile(policy.service)
    excess = np.maximum(on_hand + arriving - needed, 0.0) * (quantity == 0)
    return Orders(quantity, arriving, mean, surplus(stop) + quantity, risk, service, excess, too_large)


@dataclass(frozen=True, eq=False)
class _Review:
    """The review period that an order must cover.

    `shelf` is the stock just before the order arrives, and `owed` is what waiting customers take from the order.
    """

    shelf: Shelf
    demand: CumulativeDemand
    open_orders: Floats
    policy: Policy
    owed: Floats

    def best_quantity(self) -> tuple[Floats, Mask]:
        """Return the quantity to order in units, and `Orders.too_large`. Both are (items,).

        The cost is convex, so the best quantity is a whole pack either side of the service level, the minimum, or zero.

        That cost sets the whole order against the sales of one review period, as if the shortage ended with it. This
        is fair while waiting merely defers the order. It is not where the item will probably run out, or where even an
        empty shelf would not pay for the order. Then the smallest order is placed, unless it would last over a year.
        """
        policy, pack = self.policy, self.policy.pack
        packs, least = self._packs_for_service(), np.ceil((policy.minimum / pack).round(6))
        needed = packs > 0
        above, below = np.maximum(packs, least) * needed * pack, np.where(packs > least, packs - 1, 0.0) * pack
        shelf_below, cost_below = self._cost(below, needed)
        cheaper = cost_below < self._cost(above, needed)[1]

        never_pays = self._demand()[0] <= (1 - policy.service) * above
        runs_out = (shelf_below.lasts(policy.lead_time) < 0.5) | (self.owed > 0)
        cannot_wait = cheaper & (below == 0) & (never_pays | runs_out)
        too_large = cannot_wait & (above > policy.year_demand + self.owed)
        return np.where(too_large | (cheaper & ~cannot_wait), below, above), too_large

    def outcome(self, quantity: Floats, items: Mask) -> tuple[Shelf, Floats]:
        """Return the shelf at the end of the review period and the expected lost sales, if `items` get `quantity`."""
        start = self.policy.lead_time
        shelf = self.shelf.take(items[self.shelf.item]).receive(np.maximum(quantity - self.owed, 0.0))
        return shelf.sell(self.demand, self.open_orders, start, np.where(items, self.policy.stop, start))

    def _demand(self) -> list[Floats]:
        return self.demand.over(np.arange(len(self.owed)), self.policy.lead_time, self.policy.stop)

    def _cost(self, quantity: Floats, items: Mask) -> tuple[Shelf, Floats]:
        """Return the final shelf, and the expected cost of holding and shortage up to a scale and a constant."""
        shelf, lost = self.outcome(quantity, items)
        return shelf, lost + np.maximum(self.owed - quantity, 0.0) + (1 - self.policy.service) * quantity

    def _packs_for_service(self) -> Floats:
        """Return the fewest packs that give the service, by bisection below Cantelli's bound."""
        start, service, pack = self.policy.lead_time, self.policy.service, self.policy.pack
        mean, std, variance, _ = self._demand()
        std = np.where(self.policy.review % 1 + start % 1 > 0, std + np.sqrt(variance), std)  # parts vary more
        enough = np.ceil((self.owed + mean + std * np.sqrt(service / (1 - service))) / pack)
        trial = np.ceil(self.owed / pack)  # the fewest packs are tried first: they often suffice
        short = trial - 1
        while (unsettled := (short < trial) & (trial < enough)).any():
            met = self.outcome(trial * pack, unsettled)[0].lasts(start) >= service - TOLERANCE
            short, enough = np.where(unsettled & ~met, trial, short), np.where(unsettled & met, trial, enough)
            trial = (short + enough) // 2
        return enough
