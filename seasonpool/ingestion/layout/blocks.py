"""Untangle a sheet that holds more than one table of sales: tables side by side, or a row for each measure."""

import re
from dataclasses import replace
from itertools import combinations

import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.source import SourceOptions
from seasonpool.ingestion.layout.measures import NOT_SALES, SALES, choose_sales, measure
from seasonpool.ingestion.layout.sample import Sample
from seasonpool.ingestion.layout.statuses import is_status
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.table import PART, ROW, Table, as_text, trimmed
from seasonpool.ingestion.text.names import listing, lookup, quoted, suggests, without
from seasonpool.ingestion.text.numbers import numbers_or_none

MAX_MEASURES = 12


def stack_blocks(table: Table, sample: Sample, reading: Reading) -> Table:
    """Stack tables that stand side by side with the same column names. Refuse them if their rows overlap."""
    blocks: dict[str, dict[str, str]] = {}
    for column in without(table.columns, table.added):
        name, copy = re.fullmatch(r"(.*?)(?: #(\d+))?", column, re.DOTALL).groups("1")  # type: ignore[union-attr]
        blocks.setdefault(copy, {})[column] = name
    first = blocks.get("1", {})
    labels = [c for c in first if sample.kind(c) != "number" or suggests(c, "item", "place", "code", "year", "month")]
    if len(blocks) < 2 or len(first) < 2 or not labels:
        return table
    again = list(blocks.values())[1]
    opening = next(iter(again))
    where = f"A second table begins at column {table.columns.index(opening) + 1}, {quoted(again[opening])}"
    if any(list(block.values()) != list(first) for block in blocks.values()):
        if any(_has_own_dates(table, sample, column, name) for column, name in again.items()):
            raise InputError(f"{where}, with dates of its own. Put the tables one below the other, or delete one.")
        return table

    schema, kept = table.frame.collect_schema(), [ROW, PART, *table.added]
    parts = [
        table.frame.select(*kept, *(as_text(column, schema[column]).alias(name) for column, name in block.items()))
        .filter(pl.any_horizontal(pl.col(list(first)).is_not_null()))
        .collect()
        for block in blocks.values()
    ]
    keys = pl.concat(part.select(*table.added, *labels).drop_nulls().unique() for part in parts)
    if keys.is_duplicated().mean() > 0.1:  # type: ignore[operator]
        raise InputError(
            f"{where}, and repeats the first one's {listing(labels)}. Put the tables one below the other with a "
            "column that tells them apart, or delete one."
        )
    reading.warn(f"{len(blocks)} tables side by side were read as one.")
    stacked = pl.concat(parts)
    return replace(table, frame=stacked.lazy(), rows=stacked.height)


def _has_own_dates(table: Table, sample: Sample, column: str, first: str) -> bool:
    """Return whether a repeated column holds other dates than the `first` of its name, with amounts after each."""
    if sample.kind(column) != "date" or first not in table.columns or sample.frame[column].equals(sample.frame[first]):
        return False
    left, right = table.columns.index(first), table.columns.index(column)
    sides = table.columns[left:right], table.columns[right:]
    return all(any(sample.kind(each) == "number" for each in side) for side in sides)


def sales_rows(
    table: Table, sample: Sample, options: SourceOptions, reading: Reading
) -> tuple[Table, SourceOptions, str | None]:
    """If a column names each row's measure, such as Units or Stock, keep only the rows of sales.

    Return the table, the options, and the measure that was kept or None. The setting `value` may name that measure, a
    column, or both. The options that are returned keep only the column.
    """
    named = [lookup(name, table.columns) for name in (*options.id, *options.drivers, *options.date)]
    for column in without(table.columns, [c for c in named if c])[:20]:
        if sample.kind(column) != "text" or not _are_measures(sample.cells(column, MAX_MEASURES + 1)):
            continue
        label = trimmed(pl.col(column).cast(pl.String))
        counts = dict(
            table.frame.select(label).drop_nulls().group_by(column, maintain_order=True).len().collect().rows()
        )
        returns = [name for name in counts if "returns" in measure(name).kinds]
        rare = [name for name, count in counts.items() if count < max(counts.values()) / 2]
        if not set(rare) <= set(returns):  # measures have similar counts; these are kinds of transaction
            continue
        if len(counts) > len(returns) + 1 and is_status(column, sample):  # shipped and delivered lines are all sales
            continue
        if returns and len(counts) == len(returns) + 1 and _has_negatives(table, sample, label.is_in(returns)):
            reading.assign("left out", [column], "tells sales from returns, which are negative")
            return replace(table, frame=table.frame.drop(column)), options, None
        given, columns = _measure_and_columns(options.value, list(counts))
        options = options.model_copy(update={"value": columns})
        reading.settled["value"] = list(columns)
        chosen = given or choose_sales(list(counts), None, reading, several=False)[0][0]
        reading.settled["value"] = [chosen]
        others = without(counts, [chosen])
        reading.assign("left out", [column], f"names each row's measure; '{chosen}' was taken")
        remedy = " To take another, name it with [[value]]." * (not given)
        reading.warn(f"Took the rows whose '{column}' is '{chosen}', and not those of {listing(others)}.{remedy}")
        kept = table.with_frame(table.frame.filter(label == chosen).drop(column))
        return replace(kept, rows=counts[chosen]), options, chosen
    return table, options, None


def _measure_and_columns(value: tuple[str, ...], measures: list[str]) -> tuple[str | None, tuple[str, ...]]:
    """Split the setting `value` into the measure that it names, if any, and the rest. A name may contain commas."""
    for start, stop in combinations(range(len(value) + 1), 2):
        if found := lookup(",".join(value[start:stop]), measures):
            return found, value[:start] + value[stop:]
    return None, value


def _has_negatives(table: Table, sample: Sample, rows: pl.Expr) -> bool:
    numeric = [column for column in table.columns[:100] if sample.kind(column) == "number"]
    cells = (numbers_or_none(column) for column in table.frame.filter(rows).head(1000).select(numeric).collect())
    return any(each is not None and (each < 0).mean() > 0.5 for each in cells)


def _are_measures(cells: list[str]) -> bool:
    """Return whether a column's distinct values are the names of different measures, one of them sales."""
    measures = [measure(cell) for cell in cells]
    sales = sum(each.clear for each in measures)
    known = sales + sum(bool(each.kinds & NOT_SALES) for each in measures)
    distinct = len({each.kinds & SALES for each in measures}) > 1 or known > sales
    return 2 <= len(cells) <= MAX_MEASURES and sales > 0 and known > max(1, 0.6 * len(cells)) and distinct
