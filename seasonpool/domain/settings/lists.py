"""The one rule by which a user's list of items, attributes or seasonal groups is split at commas."""

from collections.abc import Container, Iterable

Names = str | Iterable[str]


def split_names(given: Names, known: Container[str] = ()) -> list[str]:
    """Return the names in `given`: both "a, b" and ["a", "b"] give ["a", "b"].

    A name that is in `known` is kept whole, since an item's id or a column's name may itself contain a comma.
    """
    names = []
    for text in [given] if isinstance(given, str) else map(str, given):
        for part in [text] if "," not in text or text in known else text.split(","):
            names.append(part if part == part.strip() or part in known else part.strip())
    return [name for name in names if name]
