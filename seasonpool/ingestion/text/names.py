"""Compare and look up the names of columns, and quote names in messages."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from fnmatch import fnmatchcase
from functools import lru_cache

from seasonpool.domain.errors import InputError
from seasonpool.ingestion.text.vocabulary import COLUMNS

CALENDAR = ("date", "year", "quarter", "month", "week", "day")
TOTAL_WORD = (
    r"(?:total g[eé]n[eé]ral|(?:grand |sub-? ?)?totals?|sum|summe|gesamt(?:summe|ergebnis)?|totale|totaal|totalt"
    r"|razem|toplam|(?:общий )?итого?|всего|合计|总计|合計|총계|합계)"
)
TOTAL = rf"(?i)^\W*{TOTAL_WORD}\b|\b{TOTAL_WORD}\W*$"


def fold(text: str) -> str:
    """Return text in lower case and without accents."""
    if text.isascii():
        return text.lower()
    bare = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return unicodedata.normalize("NFC", bare).casefold()  # NFC recomposes the Hangul that NFKD split


VOCABULARY = {kind: frozenset(fold(text).split()) for kind, text in COLUMNS.items()}


@lru_cache(maxsize=2**16)
def words(name: str) -> tuple[str, ...]:
    """Return the words of a name: `OrderDate` and `order_date` are both order, date."""
    return tuple(re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))))


def suggests(name: str, *kinds: str) -> bool:
    """Return whether a name has a word of one of the `kinds` in `VOCABULARY`, even run together as in ORDERDATE."""
    found = {*words(name), "".join(words(name))}
    found |= {part for word in found for split in re.findall(r"^(\w{3,})(date|datum|qty|id)$", word) for part in split}
    return any(found & VOCABULARY[kind] for kind in kinds)


def has_word(text: str, vocabulary: str) -> bool:
    """Return whether a text has one of the words of `vocabulary`, in which `*` matches any letters."""
    return any(map(_any_of(vocabulary).fullmatch, words(text)))


@lru_cache
def _any_of(vocabulary: str) -> re.Pattern[str]:
    return re.compile("|".join(fold(vocabulary).replace("*", ".*").split()))


def plain(name: str) -> str:
    """Return a name in lower case and without spaces or underscores, for comparing."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name).casefold())


def distinct(names: Iterable[object], taken: Iterable[str] = ()) -> list[str]:
    """Return unique column names that avoid `taken`: an empty third one is `column_3`, a repeat is `Sales #2`."""
    seen, result = {name.casefold() for name in taken}, []
    for place, raw in enumerate(names, start=1):
        text = re.sub("[\x00\u200b\ufeff]", "", unicodedata.normalize("NFC", "" if raw is None else str(raw)))
        # polars would read the names `*` and `^...$` as patterns.
        name = base = re.sub(r"^\*$|^\^(?=.*\$$)", "", " ".join(text.split())) or f"column_{place}"
        copy = 1
        while name.casefold() in seen:
            copy += 1
            name = f"{base} #{copy}"
        seen.add(name.casefold())
        result.append(name)
    return result


def lookup(name: str, columns: Sequence[str]) -> str | None:
    """Return the column with this name, ignoring letter case, spaces and underscores. None if there is none."""
    return name if name in columns else next((column for column in columns if plain(column) == plain(name)), None)


def resolve(wanted: Sequence[str], columns: Sequence[str], setting: str) -> list[str]:
    """Return the columns that `wanted` names, where `*` matches any text. An error blames `setting`."""
    found: list[str] = []
    rest = list(wanted)
    while rest:
        # The setting was split at commas, so a name that contains commas must be joined again.
        pieces = next((n for n in (1, 2, 3, 4) if lookup(",".join(rest[:n]), columns)), 1)
        name, rest = ",".join(rest[:pieces]), rest[pieces:]
        if column := lookup(name, columns):
            found.append(column)
        elif matches := [column for column in columns if fnmatchcase(plain(column), plain(name))]:
            found += matches
        else:
            near = get_close_matches(name, columns, n=1)
            advice = f"Did you mean '{near[0]}'?" if near else f"The columns are {listing(columns, 20)}."
            raise InputError(f"[[{setting}]]: there is no column '{name}'. {advice}", column=name, choices=columns)
    return list(dict.fromkeys(found))


def without(names: Iterable[str], others: Iterable[str]) -> list[str]:
    """Return the names that are not among the others, in their order."""
    others = set(others)
    return [name for name in names if name not in others]


def listing(names: Iterable[object], most: int = 6) -> str:
    """Return the first few names, for a message."""
    texts = [quoted(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def quoted(value: object) -> str:
    """Return a user's text in quotes for a message, cut to 60 characters and with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")
