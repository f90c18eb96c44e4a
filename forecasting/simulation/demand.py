"""The daily demand of a simulated company: seasons, closed days, promotions and their effect on rivals.

With p an item's price over its regular price, and r the same for its rivals, expected demand is

    unpromoted * p ** elasticity * r ** cross_elasticity * DISPLAY ** promoted * DIP ** (a promotion ended last week)

Rivals are the other items of the category on sale in that store. r is their geometric mean, weighted by usual demand.
"""

from dataclasses import dataclass

import numpy as np

from forecasting.core.arrays import Dates, Floats, Ints, Mask, divide
from forecasting.simulation.assortment import Item, Stream, generator

DISPLAY, DIP = 1.15, 0.9  # the factors on demand during a promotion, beyond its price effect, and in the week after it
DISCOUNTS = (0.1, 0.15, 0.2, 0.25, 0.3, 0.4)  # the possible depths of a promotion, as shares of the regular price
PROMOTION_CYCLE = 10  # weeks; an item has one promotion in each cycle
LAUNCH_RAMP = 3  # weeks until an item with no predecessor sells in full
WEEKDAYS = np.array([0.8, 0.8, 0.9, 1.0, 1.25, 1.45, 0.8]) / 7  # each weekday's share of a week's demand, from Monday
# The (month, day) of each holiday, on which every store is closed.
HOLIDAYS = {"New Year's Day": (1, 1), "Independence Day": (7, 4), "Christmas Day": (12, 25)}
EVENT_UPLIFT = 2.0  # the factor on demand on the company's own sales days
DISPERSION = 12.0  # the shape of the gamma noise on a day's demand


@dataclass(frozen=True)
class Promotion:
    """A price cut on one item.

    Attributes:
        item: The item's number.
        store: The store's number, or None for every store.
        start: The first week.
        end: The week after the last.
        discount: The share of the regular price that is taken off.
    """

    item: int
    store: int | None
    start: int
    end: int
    discount: float


@dataclass(frozen=True)
class Closure:
    """Consecutive days on which a store is closed.

    Attributes:
        name: The reason.
        store: The store's number, or None for every store.
        first: The first closed day, counted from the start of the simulation.
        last: The last closed day.
    """

    name: str
    store: int | None
    first: int
    last: int


@dataclass(frozen=True, eq=False)
class SimulatedDemand:
    """What the company's customers asked for, and everything that caused it.

    Attributes:
        days: The dates, (weeks, 7).
        events: The company's own sales days, (weeks, 7).
        open_on_sundays: Whether each store opens on Sundays, (stores,).
        closures: The closures other than Sundays.
        open: Whether each store is open, (stores, weeks, 7).
        promotions: All promotions.
        price: The selling price, (items, stores, weeks).
        promoted: Whether a promotion is running, (items, stores, weeks).
        rival_price: r in this module's formula, (items, stores, weeks).
        unpromoted: Expected demand if nothing were ever promoted, (items, stores, weeks, 7).
        expected: Expected demand, (items, stores, weeks, 7).
        units: The demand that was drawn, (items, stores, weeks, 7).
    """

    days: Dates
    events: Mask
    open_on_sundays: Mask
    closures: list[Closure]
    open: Mask
    promotions: list[Promotion]
    price: Floats
    promoted: Mask
    rival_price: Floats
    unpromoted: Floats
    expected: Floats
    units: Ints


def draw_demand(
    seed: int, items: list[Item], seasons: Floats, stores: int, start: np.datetime64, weeks: int
) -> SimulatedDemand:
    """Draw the daily demand for every item in every store.

    Args:
        seed: The seed of the simulation.
        items: The assortment.
        seasons: A row for each category, (categories, 3): the time of its peak as a share of the year, the amplitude of
            its yearly wave in logs, and its Christmas rise in logs.
        stores: The number of stores.
        start: The first day, which is a Monday.
        weeks: The number of weeks.
    """
    days = start + np.arange(7 * weeks).reshape(weeks, 7)
    week = np.arange(weeks)
    events = (week[:, None] % 17 == 6) & (np.arange(7) == 5)  # every 17th Saturday, so not seasonal
    open_on_sundays = np.arange(stores) % 3 != 1
    closures = _closures(days.ravel(), stores)
    is_open = _open_days(closures, open_on_sundays, weeks)

    on_sale = np.array([(item.start <= week) & (week < item.end) for item in items])
    levels = np.array([_level(seed, items, number, stores, weeks) for number in range(len(items))]) * on_sale[:, None]
    by_day = _seasons(seasons, days) * WEEKDAYS * np.where(events, EVENT_UPLIFT, 1)
    unpromoted = levels[..., None] * by_day[[item.category for item in items], None] * is_open

    promotions = [each for number, item in enumerate(items) for each in _promotions(seed, item, number, stores, weeks)]
    regular, own, cross = np.array([[i.price, i.elasticity, i.cross_elasticity] for i in items]).T[..., None, None]
    discount = np.zeros(levels.shape)
    for each in promotions:
        discount[each.item, slice(None) if each.store is None else each.store, each.start : each.end] = each.discount
    price, promoted = (regular * (1 - discount)).round(2), discount > 0
    just_ended = np.diff(promoted.astype(int), prepend=0) < 0
    rival_price = _rival_price(items, on_sale, price / regular)
    response = (price / regular) ** own * rival_price**cross * DISPLAY**promoted * DIP**just_ended
    expected = unpromoted * response[..., None]
    units = np.array([_counts(seed, number, mean) for number, mean in enumerate(expected)])
    return SimulatedDemand(
        days, events, open_on_sundays, closures, is_open, promotions, price, promoted, rival_price, unpromoted,
        expected, units,
    )  # fmt: skip


def _closures(days: Dates, stores: int) -> list[Closure]:
    """Return the holidays of every year, and two weeks in the first year in which the last store is refitted."""
    months = days.astype("M8[M]")
    month, day = months.astype(int) % 12 + 1, (days - months).astype(int) + 1
    holidays = [
        Closure(name, None, found, found)
        for name, date in HOLIDAYS.items()
        for found in np.flatnonzero((month == date[0]) & (day == date[1])).tolist()
    ]
    return [Closure("Refit", stores - 1, 7 * 20, 7 * 22 - 1), *holidays]


def _open_days(closures: list[Closure], open_on_sundays: Mask, weeks: int) -> Mask:
    is_open = np.ones((len(open_on_sundays), 7 * weeks), bool)
    is_open[~open_on_sundays, 6::7] = False
    for each in closures:
        is_open[slice(None) if each.store is None else each.store, each.first : each.last + 1] = False
    return is_open.reshape(-1, weeks, 7)


def _seasons(seasons: Floats, days: Dates) -> Floats:
    """Return each category's seasonal factor, (categories, weeks, 7)."""
    peak, swing, christmas = seasons.T[..., None, None]
    day = (days - days.astype("M8[Y]")).astype(int)
    advent = np.exp(-(((day - 349) / 9) ** 2))
    return np.exp(swing * np.cos(2 * np.pi * (day / 365.25 - peak)) + christmas * advent)


def _level(seed: int, items: list[Item], number: int, stores: int, weeks: int) -> Floats:
    """Return an item's weekly demand before seasons and promotions, (stores, weeks). It wanders slowly."""
    item = items[number]
    if item.predecessor is not None:
        return _level(seed, items, item.predecessor, stores, weeks)
    rng = generator(seed, Stream.LEVEL, number)
    sizes = generator(seed, Stream.STORES).lognormal(0, 0.3, stores) * rng.lognormal(0, 0.15, stores)
    wander = np.exp(rng.normal(0.0005, 0.012, weeks).cumsum())
    ramp = np.clip((np.arange(weeks) - item.start + 1) / LAUNCH_RAMP, 0, 1) if item.start else 1
    return item.rate * sizes[:, None] * wander * ramp


def _promotions(seed: int, item: Item, number: int, stores: int, weeks: int) -> list[Promotion]:
    """Return promotions of one or two weeks, never in adjoining weeks. A fifth of them are in one store only."""
    rng = generator(seed, Stream.PROMOTIONS, number)
    found = []
    for cycle in range(item.start + rng.integers(PROMOTION_CYCLE), min(weeks, item.end), PROMOTION_CYCLE):
        delay, extra, depth, store, reach = rng.integers([PROMOTION_CYCLE - 2, 2, len(DISCOUNTS), stores, 5]).tolist()
        start, end = cycle + delay, cycle + delay + 1 + extra
        if item.promoted and end <= item.end:
            found.append(Promotion(number, None if reach else store, start, end, DISCOUNTS[depth]))
    return found


def _rival_price(items: list[Item], on_sale: Mask, relative_price: Floats) -> Floats:
    category = np.array([item.category for item in items])
    weights = (np.array([[item.rate] for item in items]) * on_sale)[:, None]
    logs = np.zeros(relative_price.shape)
    for number in range(len(items)):
        rivals = (category == category[number]) & (np.arange(len(items)) != number)
        logs[number] = divide((weights[rivals] * np.log(relative_price[rivals])).sum(0), weights[rivals].sum(0))
    return np.exp(logs)


def _counts(seed: int, number: int, mean: Floats) -> Ints:
    """Return negative binomial counts, (stores, weeks, 7). They are drawn in order of time, to keep the past fixed."""
    by_week = mean.swapaxes(0, 1)
    noise = generator(seed, Stream.NOISE, number).gamma(DISPERSION, 1 / DISPERSION, by_week.shape)
    return generator(seed, Stream.COUNTS, number).poisson(by_week * noise).swapaxes(0, 1)
