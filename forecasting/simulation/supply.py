"""How a simulated company meets its demand: suppliers deliver to a warehouse, which sends to each store every week.

Orders are placed, and goods arrive, on Monday morning. Demand that finds an empty shelf is lost.
"""

from dataclasses import dataclass

import numpy as np

from forecasting.core.arrays import Floats, Ints, divide, running_sums
from forecasting.simulation.assortment import Stream, generator
from forecasting.simulation.demand import SimulatedDemand

TRANSFER_WEEKS = 1  # from the warehouse to a store
MARGIN = 1.35  # the company stocks this multiple of the demand that it expects
LATE = 0.1  # the share of purchase orders that come a week late
FAILURE_CYCLE, FAILURE_WEEKS = 4, 3  # every four weeks, some shelves stop being replenished for three
SPECIAL_CYCLE, SPECIAL_SIZE = 13, 8  # every 13 weeks, one customer orders eight weeks' worth of one item


@dataclass(frozen=True, eq=False)
class SupplierTerms:
    """How each item is bought, (items,)."""

    lead_time: Ints  # weeks
    review: Ints  # weeks
    pack: Ints
    minimum: Ints


@dataclass(frozen=True, eq=False)
class Supply:
    sales: Ints  # (items, stores, weeks, 7) from the shelf
    special: Ints  # (items, stores, weeks, 7) one-off orders, which go from the supplier straight to the customer
    in_stock: Floats  # (items, stores, weeks, 7) the share of the day with something on the shelf
    shelf: Ints  # (items, stores, weeks, 7) at the end of the day
    transfers: Ints  # (items, stores, weeks) by the week in which they leave the warehouse
    warehouse: Ints  # (items,) at the end of the last week
    purchases: Ints  # (items, weeks) by the week in which they are ordered
    arrival: Ints  # (items, weeks) the week in which each of those really comes


def run_supply(seed: int, demand: SimulatedDemand, terms: SupplierTerms, weeks: int) -> Supply:
    """Play the first `weeks` of the demand. It must go on after them for a lead time, a review and two weeks."""
    expected = demand.expected.sum(3)
    items, stores, _ = expected.shape
    needed = running_sums(expected.sum(1))  # by all stores, before each week
    cover = terms.lead_time + terms.review + TRANSFER_WEEKS + 1

    def shelf_target(week: int) -> Ints:
        mean = expected[:, :, week : week + TRANSFER_WEEKS + 1].sum(2)
        return np.ceil(MARGIN * mean + 1.5 * np.sqrt(mean)).astype(int)

    def warehouse_target(week: int) -> Ints:
        return np.ceil(MARGIN * (needed[np.arange(items), week + cover] - needed[:, week])).astype(int)

    opening = np.zeros((items, stores, weeks), int)
    transfers, failed, special = (
        np.zeros_like(opening),
        np.zeros(opening.shape, bool),
        np.zeros((*opening.shape, 7), int),
    )
    purchases, arrival = np.zeros((2, items, weeks), int)
    shelf, warehouse = shelf_target(0), warehouse_target(0)
    for week in range(weeks):
        rng = generator(seed, Stream.SUPPLY, week)
        if week % FAILURE_CYCLE == 0:
            lasting = expected[:, :, week : week + FAILURE_CYCLE].min(2)  # an ending item would not run out
            for _ in range(1 + np.count_nonzero(lasting) // 60 if lasting.any() else 0):
                failed[(*_busy_shelf(rng, lasting), slice(week, week + FAILURE_WEEKS))] = True
        if week % SPECIAL_CYCLE == 3:
            place = (*_busy_shelf(rng, expected[:, :, week]), week)
            special[(*place, demand.expected[place].argmax())] = np.ceil(SPECIAL_SIZE * expected[place])

        warehouse = warehouse + (purchases * (arrival == week)).sum(1)
        asked = (shelf_target(week) - shelf).clip(0) * ~failed[:, :, week]
        share = np.minimum(divide(1.0 * warehouse, 1.0 * asked.sum(1)), 1)
        transfers[:, :, week] = asked * share[:, None]
        warehouse = warehouse - transfers[:, :, week].sum(1)

        short = warehouse_target(week) - warehouse - (purchases * (arrival > week)).sum(1)
        packs = np.ceil(np.maximum(short, terms.minimum) / terms.pack)
        purchases[:, week] = packs * terms.pack * ((short > 0) & (week % terms.review == 0))
        arrival[:, week] = week + terms.lead_time + (rng.random(items) < LATE)

        opening[:, :, week] = shelf
        shelf = (shelf - demand.units[:, :, week].sum(2)).clip(0) + transfers[:, :, week]

    asked = demand.units[:, :, :weeks]
    closing = (opening[..., None] - asked.cumsum(3)).clip(0)
    sales = -np.diff(closing, prepend=opening[..., None])
    in_stock = np.where(asked > 0, sales / np.maximum(asked, 1), closing > 0)
    return Supply(sales, special, in_stock, closing, transfers, warehouse, purchases, arrival)


def _busy_shelf(rng: np.random.Generator, expected: Floats) -> tuple[int, int]:
    """Return an item and a store, drawn in proportion to their expected demand."""
    running = expected.cumsum()
    return divmod(int(np.searchsorted(running, rng.random() * running[-1], side="right")), expected.shape[1])
