"""Decide by their names which measure is the sales. Every word counts: `Qty on Hand` is not a quantity sold."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import pairwise, takewhile

from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.text.names import fold, listing, suggests, words
from seasonpool.ingestion.text.vocabulary import MEASURES, QUALIFIERS

SALES = frozenset({"sold", "amount"})
NOT_SALES = frozenset({"returns", "stock", "plan", "money", "other"})
MAX_LISTED = 12


@dataclass(frozen=True)
class Measure:
    """What the name of a measure says, as kinds of word: the keys of `MEASURES`, or "unknown".

    `kinds` covers all its words. `head` covers only the last word that is not neutral, which says what the measure is:
    `Ice Cream Sales` is sales, and `Sales Area` is not.
    """

    kinds: frozenset[str]
    head: frozenset[str]

    @property
    def other(self) -> bool:
        """Whether a word says that this is something other than sales, such as stock or a price."""
        return bool(self.kinds & {*NOT_SALES, "driver"})

    @property
    def clear(self) -> bool:
        """Whether every word is known, and together they say sales."""
        return bool(self.kinds & (SALES | {"moved"})) and not self.other and "unknown" not in self.kinds


@lru_cache(maxsize=2**16)
def measure(name: str) -> Measure:
    found = list(takewhile(lambda word: word not in QUALIFIERS.split(), words(re.sub(r" #\d+$", "", name))))
    kinds = [_kinds(word) for word in found]
    pairs = [_kind(first + second) for first, second in pairwise(found)]
    if NOT_SALES.intersection(pairs) or "%" in name:  # two words may form one term, as `on order` does
        kinds.append({"other"})
    if len(found) == 2 and pairs[0]:  # a hyphenated abbreviation, such as кол-во
        kinds = [{pairs[0]}]
    meant = [each for each in kinds if each != {"neutral"}]
    return Measure(frozenset().union(*kinds), frozenset(meant[-1] if meant else ()))


def _kinds(word: str) -> set[str]:
    """Return the kinds of a word, or of the words that it runs together, as do SALESQTY and Verkaufsmenge."""
    if kind := _kind(word):
        return {kind}
    for cut in range(2, len(word) - 1 if len(word) < 30 else 0):
        if head := _kind(word[:cut]) or _kind(word[:cut].removesuffix("s")):
            tail = {_kind(word[cut:]) or "unknown"} if cut == 2 else _kinds(word[cut:])
            if "unknown" not in tail and (head in SALES or tail & SALES or len(word) > 7):
                return {head, *tail}
    return {"unknown"}


@lru_cache(maxsize=2**16)
def _kind(word: str) -> str | None:
    return next((kind for kind, pattern in _patterns().items() if pattern.fullmatch(word)), None)


@cache
def _patterns() -> dict[str, re.Pattern[str]]:
    kinds = sorted(MEASURES, key=lambda kind: kind not in NOT_SALES)
    return {kind: re.compile("|".join(fold(MEASURES[kind]).replace("*", ".*").split())) for kind in kinds}


def named_sales(names: Sequence[str]) -> str | None:
    """Return the one measure whose name clearly says sales, beside others that do not."""
    measures = {name: measure(name) for name in names if not measure(name).other}
    rivals = [name for name, each in measures.items() if each.kinds & SALES]
    rivals = rivals or [name for name, each in measures.items() if "moved" in each.kinds]
    if len(rivals) == 1:
        (name,) = rivals
        return name if measures[name].clear or "sold" in measures[name].head or len(measures) == 1 else None
    # `Units Sold` wins against a vague rival such as `Customer Count`, but not against `Revenue`.
    exact = [name for name in rivals if measures[name].clear and measures[name].kinds >= SALES]
    vague = [name for name in rivals if not measures[name].clear and "sold" not in measures[name].kinds]
    return exact[0] if len(exact) == 1 and len(vague) == len(rivals) - 1 else None


def are_items(names: Sequence[str]) -> bool:
    """Return whether the columns look like the sales of different items, and not like different measures."""
    everything = {words(name) for name in names}

    def is_other_measure(name: str) -> bool:
        # Beside `Tea`, both `Tea Returns` and `Returns Tea` are other measures. `Running Shoes` is an item.
        each, rest = measure(name), tuple(word for word in words(name) if _kind(word) is None)
        return each.other and (each.head != {"unknown"} or rest in everything or suggests(name, "driver"))

    if len(names) < 2 or any(map(is_other_measure, names)) or all(measure(name).clear for name in names):
        return False
    return len({frozenset(w for w in words(name) if _kind(w) in (*SALES, "moved")) for name in names}) == 1


def choose_sales(
    names: Sequence[str], total: Callable[[str], float | None] | None, reading: Reading, several: bool = True
) -> tuple[list[str], str]:
    """Return the measures that are the sales, and the reason. If that is unclear, ask, and return the likeliest.

    `total` gives the sum of a measure, which the question shows to help the user choose. `several` says
    whether more than one measure may be chosen, each as an item.
    """
    if name := named_sales(names):
        return [name], "by its name"
    possible = [name for name in names if not measure(name).other]
    if len(possible) == 1:
        return possible, "the only column of amounts" + " that can be sales" * (len(names) > 1)

    likely = [name for name in possible if measure(name).kinds & SALES]
    listed = (likely if len(likely) > 1 else possible) or list(names)
    first = [min(listed, key=_unlikeliness)]
    things = [name for name in possible if measure(name).kinds == {"unknown"}]
    if several and len(things) > 1 and not likely:
        first = things[:MAX_LISTED]
    doubt = "It is not clear which column is the sales" if possible else "No column is named like sales"
    or_more = ", or several ([[value=A,B]]) if each is an item" * (several and len(possible) > 1)
    totals = [(name, total(name)) for name in listed[:MAX_LISTED]] if total else []
    lines = [
        f"  {listing([name])}: " + ("not all numbers" if y is None else f"total {_amount(y)}") for name, y in totals
    ]
    if possible and (others := [name for name in names if measure(name).other]):
        lines.append(f"  Named like other measures: {listing(others)}")
    reading.ask(
        "\n".join([f"{doubt}: {listing(listed, MAX_LISTED)}. Name one with [[value]]{or_more}.", *lines]),
        "value",
        listed,
        suggestion=",".join(first),
    )
    return first, "a guess"


def _unlikeliness(name: str) -> tuple[bool, ...]:
    each = measure(name)
    return (
        not each.clear,
        not each.kinds >= SALES,
        not each.clear and "sold" not in each.kinds,
        "amount" not in each.kinds,
    )


def _amount(total: float) -> str:
    return f"{total:,.2f}".removesuffix(".00")
