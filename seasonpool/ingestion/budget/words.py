"""What the words in a budget say about its numbers."""

import re
from collections.abc import Iterable

from seasonpool.domain.settings.source import SourceOptions
from seasonpool.ingestion.layout.measures import measure
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.text.names import fold, listing, resolve, words
from seasonpool.ingestion.text.numbers import CURRENCY

# `Sales` is in none of these, since it means units to some people and revenue to others.
MEASURE_WORDS = {
    "units": "units qty quantity quantities volume pcs pieces menge absatz stuck quantite quantites cantidad unidades "
    "quantidade quantita aantal afzet",
    "revenue": "revenue revenues turnover umsatz erlos erlose ingresos facturacion faturamento receita fatturato "
    "ricavi omzet",
    "cost": "cost costs cogs kosten wareneinsatz cout couts costo coste custo",
    "margin": "margin profit marge margen margem margine deckungsbeitrag rohertrag",
}


def measures_named(text: str) -> set[str]:
    """Return the measures that a text names. `Sales (EUR)` names revenue, and `Cost of sales (EUR)` only cost."""
    named = {name for name, known in MEASURE_WORDS.items() if set(words(text)) & set(known.split())}
    return named or ({"revenue"} if mentions_money(text) and "sold" in measure(text).kinds else set())


def mentions_money(text: str) -> bool:
    return bool(re.search(rf"(?<![^\W\d_k])(?:{CURRENCY})(?![^\W\d_k])", text))


def is_planned(text: str) -> bool:
    """Return whether a text has a word such as budget or target, and none such as `prior` or `growth`."""
    kinds = measure(text).kinds
    return "plan" in kinds and "other" not in kinds and not re.search(r"\b(vs|var|variance|last)\b", fold(text))


def choose_figures(names: Iterable[str], wanted: str | None, options: SourceOptions, reading: Reading) -> str:
    """Return which of several sets of figures is the budget, such as `Budget` beside `Actual`. Ask if it is unclear.

    `wanted` is the measure that the user named, if any.
    """
    names = list(names)
    if options.value:
        left = resolve(options.value, names, "value")
    else:
        left = [name for name in names if wanted in measures_named(name) and "%" not in name] or names
        left = [name for name in left if is_planned(name)] or left
    if len(left) > 1:
        reading.ask(
            f"It is not clear which is the budget: {listing(left, 12)}. Name one with [[value]].", "value", left
        )
    if len(names) > 1:
        reading.warn(f"Took {listing(left[:1])}, and not {listing(name for name in names if name != left[0])}.")
    return left[0]
