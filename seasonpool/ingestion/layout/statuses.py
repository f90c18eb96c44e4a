"""Find the cancelled lines in an export of orders, which are not sales."""

from dataclasses import replace

import polars as pl

from seasonpool.domain.settings.source import SourceOptions
from seasonpool.ingestion.layout.dates_across import dates_across
from seasonpool.ingestion.layout.measures import SALES, measure
from seasonpool.ingestion.layout.sample import Sample
from seasonpool.ingestion.table import Table, as_text, trimmed
from seasonpool.ingestion.text.names import has_word, lookup, suggests, without
from seasonpool.ingestion.text.numbers import MISSING, numbers_or_none, switches_as_numbers
from seasonpool.ingestion.text.vocabulary import CANCELLED, IN_PROGRESS, STATUS

MAX_STATUSES = 30


def is_status(column: str, sample: Sample) -> bool:
    """Return whether a column says how far each order has got. Its name says so, or else its cells do."""
    cells = sample.cells(column, MAX_STATUSES + 1) if sample.kind(column) == "text" else []
    if not cells or len(cells) > MAX_STATUSES or any(measure(cell).kinds & {"stock", "plan"} for cell in cells):
        return False
    if has_word(column, STATUS):
        return suggests(column, "line") or not suggests(column, "item", "place")  # `Item Status` describes the item
    progress = [cell for cell in cells if has_word(cell, IN_PROGRESS)]
    return bool(progress) and len(progress) + sum(has_word(cell, CANCELLED) for cell in cells) > len(cells) / 2


def split_cancelled(table: Table, sample: Sample, options: SourceOptions) -> tuple[Table, Table | None, list[str]]:
    """Return the lines that stand, the cancelled lines if there are any, and the columns that mark them.

    A column that the options name is not searched. Cancellations with negative quantities stay, because each of them
    reverses another line.
    """
    named = [lookup(name, table.columns) for name in (*options.id, *options.drivers, *options.date, *options.value)]
    marks = {
        column: mark
        for column in without(table.columns, [*filter(None, named), *table.added])[:200]
        if (mark := _cancelled_by(column, table, sample)) is not None
    }
    if not marks or dates_across(table, sample):
        return table, None, []
    marked = pl.any_horizontal(marks.values()).fill_null(False)
    rows = table.frame.filter(marked).collect()
    if not 0 < rows.height < table.rows or _are_reversals(rows.select(without(table.columns, marks))):
        return table, None, []
    standing = replace(table.with_frame(table.frame.filter(~marked)), rows=table.rows - rows.height)
    used = [column for column, mark in marks.items() if rows.select(mark.any()).item()]
    return standing, replace(table, frame=rows.lazy(), rows=rows.height), used


def _cancelled_by(column: str, table: Table, sample: Sample) -> pl.Expr | None:
    """Return the condition under which a column says that a line is cancelled, or None if it says no such thing."""
    by_name = has_word(column, CANCELLED) and not measure(column).kinds & SALES  # `Cancelled Qty` is a measure
    if not by_name and not is_status(column, sample):
        return None
    text = trimmed(as_text(column, table.frame.collect_schema()[column]))
    cells = table.frame.select(text.drop_nulls().unique()).collect().to_series()
    cells = cells.filter(~cells.str.contains(MISSING))
    switches = switches_as_numbers(cells)
    if by_name and switches.is_in(["0", "1"]).all():
        chosen = cells.filter(switches == "1")
    elif by_name and sample.kind(column) == "date":  # the day of the cancellation
        chosen = cells
    else:
        chosen = cells.filter(pl.Series([_says_cancelled(cell) for cell in cells], dtype=pl.Boolean))
    return text.is_in(chosen.implode()) if len(chosen) else None


def _says_cancelled(status: str) -> bool:
    """`Cancelled by buyer` says so. `Not cancelled` and `Partially cancelled` do not."""
    return has_word(status, CANCELLED) and not has_word(status, "not non no nicht part* parcial* teil*")


def _are_reversals(rows: pl.DataFrame) -> bool:
    amounts = (numbers_or_none(column.head(1000)) for column in rows if measure(column.name).clear)
    negative = [(each < 0).sum() > (each > 0).sum() for each in amounts if each is not None]
    return bool(negative) and all(negative)
