"""Find the money beside the quantities sold: the amount of each line, or its unit price."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from seasonpool.ingestion.layout.sample import Sample
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.text.names import has_word, listing, words
from seasonpool.ingestion.text.vocabulary import MONEY


class MoneyColumn(NamedTuple):
    name: str
    per_unit: bool  # whether it is a price, which the quantity multiplies

    @property
    def description(self) -> str:
        return f"the quantity times '{self.name}'" if self.per_unit else f"'{self.name}'"


def is_price(name: str) -> bool:
    """Return whether a name is that of any price for one unit, be it a rival's or a list price."""
    kinds = _kinds(name)
    return "price" in kinds and not kinds & {"total", "change"}


def selling_price(names: Sequence[str]) -> str | None:
    """Return the name that best says "the price that the customer paid for one unit"."""
    prices = [name for name in names if is_price(name) and not _kinds(name) & {"unknown", "quantity"}]
    return min(prices, key=_distance_from_net, default=None)


def money_column(
    value: str, others: Sequence[str], drivers: Sequence[str], sample: Sample, reading: Reading
) -> MoneyColumn | None:
    """Return the column from which invoiced revenue is taken, given that `value` is the column of sales.

    An amount is preferred to a price, since it includes discounts. But a plain `Total` comes last, because it may be
    the total of a whole order.
    """
    if "revenue" in _kinds(value) or re.search("[$€£¥]", value):
        return None
    named = [name for name in others if _is_amount(name, value) or is_price(name)]
    numeric = [name for name in named if sample.kind(name) == "number"]
    amounts = sorted((name for name in numeric if _is_amount(name, value)), key=_distance_from_net)
    vague = [name for name in amounts if _kinds(name) == {"total"}]
    price = selling_price([*drivers, *numeric])
    found = next(iter([*(name for name in amounts if name not in vague), *filter(None, [price]), *vague]), None)
    if found is None:
        return None
    for column in others:
        if "currency" in _kinds(column) and len(currencies := sample.cells(column)) > 1:
            reading.warn(f"'{found}' was not taken as revenue, since it is in the currencies {listing(currencies)}.")
            return None
    return MoneyColumn(found, per_unit=found == price)


def _is_amount(name: str, value: str) -> bool:
    """`Revenue` and `Total Price` are amounts of money. `Sales` and `Amount` are, beside a column of quantities."""
    kinds = _kinds(name)
    if kinds & {"unknown", "quantity", "unit", "change", "currency", "listed"} or is_price(name):
        return False
    says_money = "revenue" in kinds or kinds >= {"price", "total"}
    return says_money or (bool(kinds & {"amount", "total"}) and bool(_kinds(value) & {"quantity", "unit"}))


def _distance_from_net(name: str) -> tuple[bool, bool, bool]:
    kinds = _kinds(name)
    return "listed" in kinds, "gross" in kinds, "net" not in kinds


def _kinds(name: str) -> set[str]:
    """Return the kinds of a name's words: the keys of `MONEY`, or "unknown"."""
    found = set()
    for word in words(name):
        found |= {kind for kind, vocabulary in MONEY.items() if has_word(word, vocabulary)} or {"unknown"}
    return found
