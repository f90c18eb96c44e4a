"""A choice of items in a planner's words, the same in the report and in the workbench."""

import re
from collections.abc import Sequence

from seasonpool.reporting.words import attribute_value, some

EVERY_ITEM = "true"  # the condition by which an edit names all items on purpose
COLUMN, VALUE = r""""(?:[^"]|"")*"|\b(?!and\b)[^\W\d]\w*""", r"'(?:[^']|'')*'|-?\d+(?:\.\d+)?"
# One test of an attribute against a value or a list of them, as the workbench's filters write it and as people do.
SIMPLE_TEST = (
    rf"[\s(]*+(?:coalesce\()?({COLUMN})(?:, ''\))?\s*(==?|<>|!=|\bin\b|\bnot\s+in\b)"
    rf"[\s(]*+((?:{VALUE})(?:\s*,\s*(?:{VALUE}))*+)[\s)]*+"
)


def selection_title(where: str | None, ids: Sequence[str] | None, phrases: Sequence[str] = ()) -> str:
    """Name the items that a condition and a list of ids select, after any `phrases` that narrow them further."""
    parts = filter(None, [*phrases, *_in_words(where or EVERY_ITEM), some(ids or ())])
    return " \N{MIDDLE DOT} ".join(parts) or "All items"


def _in_words(where: str) -> list[str]:
    """Return a phrase for each test of a simple condition: `dept = 'food'` is "dept food". Others stay as written."""
    if where.strip().lower() == EVERY_ITEM:
        return []
    if not re.fullmatch(rf"{SIMPLE_TEST}(?:\band\b{SIMPLE_TEST})*", where, re.IGNORECASE):
        return [where]
    phrases = []
    for column, operator, listed in re.findall(SIMPLE_TEST, where, re.IGNORECASE):
        name, values = _unquoted(column), some([_unquoted(value) for value in re.findall(VALUE, listed)])
        is_negated = operator.lower().startswith(("not", "<>", "!="))
        phrases.append(f"{name} other than {values}" if is_negated else attribute_value(name, values))
    return phrases


def _unquoted(text: str) -> str:
    mark = text[0]
    return text[1:-1].replace(mark * 2, mark) if mark in "'\"" else text
