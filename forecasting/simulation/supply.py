"""How a simulated company meets its demand: suppliers deliver to a warehouse, which sends to each store every week.

Orders are placed, and goods arrive, on Monday morning. Demand that finds an empty shelf is lost.
"""

from dataclasses import dataclass

import numpy as np

from forecasting.core.arrays import Floats, Ints, divide, running_sums
from forecasting.simulation.assortment import Stream, generator
from forecasting.simulation.demand import SimulatedDemand

TRANSFER_WEEKS = 1  # the time that goods take from the warehouse to a store
MARGIN = 1.35  # the company stocks this multiple of the demand that it expects
LATE = 0.1  # the share of purchase orders that come a week late
FAILURE_CYCLE, FAILURE_WEEKS = 4, 3  # every four weeks, some shelves stop being replenished for three
SPECIAL_CYCLE, SPECIAL_SIZE = 13, 8  # every 13 weeks, one customer orders eight weeks' worth of one item


@dataclass(frozen=True, eq=False)
class SupplierTerms:
    """How each item is bought. Every array is (items,).

    Attributes:
        lead_time: The weeks from an order to its delivery.
        review: The weeks between two orders.
        pack: The units in a pack.
        minimum: The minimum order quantity, in units.
    """

    lead_time: Ints
    review: Ints
    pack: Ints
    minimum: Ints


@dataclass(frozen=True, eq=False)
class Supply:
    """What the company bought, moved and sold. Quantities are in units.

    Attributes:
        sales: Sales from the shelf, (items, stores, weeks, 7).
        special: One-off orders that go from the supplier straight to a customer, (items, stores, weeks, 7).
        in_stock: The share of each day with something on the shelf, (items, stores, weeks, 7).
        shelf: The stock at the end of each day, (items, stores, weeks, 7).
        transfers: Goods sent to the stores, by the week in which they leave the warehouse, (items, stores, weeks).
        warehouse: The warehouse's stock at the end of the last week, (items,).
        purchases: Purchase orders, by the week in which they are placed, (items, weeks).
        arrival: The week in which each of those orders really arrives, (items, weeks).
    """

    sales: Ints
    special: Ints
    in_stock: Floats
    shelf: Ints
    transfers: Ints
    warehouse: Ints
    purchases: Ints
    arrival: Ints


def run_supply(seed: int, demand: SimulatedDemand, terms: SupplierTerms, weeks: int) -> Supply:
    """Simulate the company's ordering, transfers and sales, week by week.

    Args:
        seed: The seed of the simulation.
        demand: The demand. Orders look ahead, so it must go on after `weeks` for a lead time, a review period and two
            weeks.
        terms: How each item is bought.
        weeks: The number of weeks to simulate.
    """
    expected = demand.expected.sum(3)
    items, stores, _ = expected.shape
    needed = running_sums(expected.sum(1))  # all stores' expected demand before each week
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
