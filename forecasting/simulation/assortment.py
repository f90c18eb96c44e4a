"""The items of a simulated company: what each is like, and when it is launched, replaced or ended."""

from dataclasses import dataclass, replace
from enum import IntEnum, auto

import numpy as np

from forecasting.core.arrays import Floats

NEVER = 10**6  # a week that no simulation reaches
REVIEW = 26  # weeks between two reviews of the assortment
LAUNCH, END, SUCCESSION = 1, 2, 4  # the weeks after a review in which its three changes happen


class Stream(IntEnum):
    """The purposes that each have their own random generator."""

    ITEM = auto()
    REVIEW = auto()
    STORES = auto()
    PROMOTIONS = auto()
    LEVEL = auto()
    NOISE = auto()
    COUNTS = auto()
    SUPPLY = auto()
    BUDGET = auto()


def generator(seed: int, stream: Stream, number: int = 0) -> np.random.Generator:
    """Return the random generator for one purpose (`stream`) and one item, week or year (`number`).

    Each has its own, so simulating more weeks or items leaves every earlier draw as it was.
    """
    return np.random.default_rng([seed, stream, number])


@dataclass(frozen=True)
class Item:
    """One item of the simulated company.

    Attributes:
        category: The number of its category.
        product: Its place among the products of its category. A successor keeps its predecessor's place.
        price: The regular price of a unit.
        cost: The purchase cost of a unit.
        rate: The usual demand in an average store, in units a week.
        elasticity: The elasticity of its demand to its own price, which is negative.
        cross_elasticity: The elasticity of its demand to its rivals' price, which is positive.
        promoted: Whether it is ever promoted.
        start: The first week on sale.
        end: The first week in which it is no longer on sale.
        predecessor: The number of the item that it replaces, if any.
    """

    category: int
    product: int
    price: float
    cost: float
    rate: float
    elasticity: float
    cross_elasticity: float
    promoted: bool
    start: int = 0
    end: int = NEVER
    predecessor: int | None = None


def draw_assortment(seed: int, prices: Floats, size: int, history: int, weeks: int) -> list[Item]:
    """Draw the company's items. Every half year a review launches one item, ends one and replaces one.

    Args:
        seed: The seed of the simulation.
        prices: The regular price of each product, (categories, products).
        size: The number of items, ended ones included, after the review in week `history`.
        history: The weeks of history. One review falls in this week.
        weeks: The weeks to simulate. Every review before this week is included.

    Returns:
        The items, in order of launch.
    """
    past_reviews = min(1 + size // 30, history // REVIEW - 1)
    categories = int(np.clip(size // 5, 2, len(prices)))

    def new_item(number: int, place: int) -> Item:
        rng = generator(seed, Stream.ITEM, number)
        product, category = divmod(place, categories)
        price = float(prices[category, product % prices.shape[1]])
        slow = place % 7 == 3
        return Item(
            category,
            product,
            price,
            cost=round(price * rng.uniform(0.45, 0.65), 2),
            rate=rng.uniform(0.2, 0.9) if slow else rng.lognormal(3.2, 0.6),
            elasticity=rng.uniform(-3.0, -1.2),
            cross_elasticity=rng.uniform(0.5, 1.0),
            promoted=place % 9 != 4,
        )

    items = [new_item(number, number) for number in range(size - 2 * (past_reviews + 1))]
    for review in range(history - past_reviews * REVIEW, weeks, REVIEW):
        on_sale = [number for number, item in enumerate(items) if item.end == NEVER]
        ended, replaced = generator(seed, Stream.REVIEW, review).choice(on_sale, 2, replace=False).tolist()
        place = sum(item.predecessor is None for item in items)
        items.append(replace(new_item(len(items), place), start=review + LAUNCH))
        items.append(replace(items[replaced], start=review + SUCCESSION, predecessor=replaced))
        items[ended] = replace(items[ended], end=review + END)
        items[replaced] = replace(items[replaced], end=review + SUCCESSION)
    return items
