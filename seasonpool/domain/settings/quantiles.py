"""The quantiles that `forecast`, `export` and `aggregate` can add to their tables."""

from collections.abc import Iterable
from typing import Any

from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.lists import split_names

MAX_QUANTILES = 199
Quantiles = str | float | Iterable[float] | None


def parse_quantiles(given: Quantiles) -> dict[str, float]:
    """Return each probability under the name of its column, in the order given: "0.975" gives {"q_97.5": 0.975}."""
    if given is None:
        return {}
    parts: list[Any] = list(given) if isinstance(given, Iterable) else [given]
    if isinstance(given, str):
        parts = split_names(given)
    if len(parts) > MAX_QUANTILES:
        raise InputError(f"[[quantiles]] takes at most {MAX_QUANTILES} numbers, not {len(parts):,}.")
    return {f"q_{100 * probability:.10g}": probability for probability in map(_probability, parts)}


def _probability(given: Any) -> float:
    try:
        if 0 < (probability := float(given)) < 1:
            return probability
    except (TypeError, ValueError):
        pass
    raise InputError(f"[[quantiles]] takes numbers above 0 and below 1, such as 0.1,0.5,0.975, not '{given}'.")
