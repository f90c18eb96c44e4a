"""Decide whether a column of a table about items or locations sorts them into classes, as a category does."""

import re

import polars as pl

from seasonpool.ingestion.formats.header import kind_of
from seasonpool.ingestion.layout.keys import names_series
from seasonpool.ingestion.layout.measures import measure
from seasonpool.ingestion.text.names import has_word, words
from seasonpool.ingestion.text.vocabulary import CLASS, ITEM_NUMBER, NAME, OF_A_NAME, TERMS

MAX_CLASSES = 20  # whole numbers with more values than this are counts, unless their name says otherwise
SAMPLE = 200


def is_continuous(column: pl.Series) -> bool:
    """Return whether a column of text holds amounts, such as costs or weights, and not the numbers of classes."""
    cells = column.drop_nulls().unique(maintain_order=True)
    if _usual_kind(cells) != "number" or has_word(column.name, CLASS) or names_series(column.name):
        return False
    fractions = cells.str.contains(r"[.,]\d*[1-9]").any()
    return "money" in measure(column.name).kinds or fractions or len(cells) > MAX_CLASSES


def describes_a_class(column: pl.Series) -> bool:
    """Return whether a further column of the item list or the locations is an attribute.

    Text is, unless it is one more name, number, supplier or term. Numbers are only under a name such as `Group`.
    """
    name, kind = column.name, _usual_kind(column.drop_nulls().unique(maintain_order=True))
    is_name = has_word(name, NAME) and all(
        has_word(word, f"{NAME} {OF_A_NAME}") or word.isdigit() for word in words(name)
    )
    if is_name or has_word(name, TERMS) or re.fullmatch(ITEM_NUMBER, "".join(words(name))):
        return False
    return kind == "text" or (kind == "number" and has_word(name, CLASS))


def _usual_kind(cells: pl.Series) -> str | None:
    kinds = [kind for cell in cells.head(SAMPLE) if (kind := kind_of(cell))]
    return max(("text", "number", "date"), key=kinds.count) if kinds else None
