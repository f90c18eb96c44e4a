"""Which items a question is about, and how they are split into subsets."""

import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Readable
from seasonpool.domain.settings.lists import Names, split_names
from seasonpool.pipeline.tables.subsets import Selection, split
from seasonpool.planning.aggregation.where import find_column, matches
from seasonpool.planning.finance.classes import selectable_items


def select(release: Readable, where: str | None, ids: Names | None, by: Names) -> Selection:
    """Return the items that meet `where` and are among `ids`, split by the columns `by`."""
    names = split_names(by, release.items.columns)
    items = selectable_items(release, [where or "", *names])
    columns = list(dict.fromkeys(find_column(items, name, "[[by]]") for name in names))
    chosen = pl.repeat(True, items.height, eager=True)
    if ids is not None:
        chosen &= _listed(items["unique_id"], ids)
    if where is not None:
        chosen &= matches(items, where)
    if not chosen.any():
        raise InputError(_why_empty(items, where or "", ids is not None))
    return split(items, chosen.arg_true(), columns)


def _listed(known: pl.Series, ids: Names) -> pl.Series:
    wanted = pl.Series(split_names(ids, known), dtype=pl.String)
    if wanted.is_empty():
        raise InputError("The list of ids is empty. Name at least one item, or leave the list out to take them all.")
    if len(unknown := wanted.filter(~wanted.is_in(known.implode()))):
        raise InputError(
            f"The release has no item {_some(unknown)}. Its ids look like '{known[0]}'; "
            "[[seasonpool export]] lists them."
        )
    return known.is_in(wanted.implode())


def _why_empty(items: pl.DataFrame, where: str, listed: bool) -> str:
    named = [column for column in items if column.name.casefold() in where.casefold()]
    values = "".join(f" {column.name} holds {_some(column.drop_nulls().unique().sort())}." for column in named)
    return f"No item{' in the list of ids' * listed} meets [[where]]. Check its values, and their letter case.{values}"


def _some(values: pl.Series, most: int = 5) -> str:
    more = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(f"'{value}'" for value in values.head(most)) + more
