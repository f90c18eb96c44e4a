"""Reshape a spreadsheet's layout, with dates across or merged labels, to one row for each value."""

from dataclasses import replace
from itertools import pairwise

import polars as pl

from seasonpool.ingestion.dates.row_days import WHEN
from seasonpool.ingestion.dates.spellings import meanings
from seasonpool.ingestion.layout.dates_across import Dated
from seasonpool.ingestion.layout.header_rows import is_period
from seasonpool.ingestion.layout.keys import names_series
from seasonpool.ingestion.layout.sample import Sample
from seasonpool.ingestion.limits import check_limit
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.table import CELL, HEADING, PART, ROW, Table, as_text
from seasonpool.ingestion.text.names import CALENDAR, distinct, listing, suggests, without


def melt(table: Table, columns: list[str]) -> Table:
    """Return a row for each cell of `columns`: its column's name in HEADING, and its value in CELL."""
    schema = table.frame.collect_schema()
    check_limit("rows", table.rows * len(columns), "The table, with a row for each cell,")
    numeric = all(schema[column].is_numeric() or schema[column] == pl.Null for column in columns)
    cells = [pl.col(c).cast(pl.Float64) if numeric else as_text(c, schema[c]) for c in columns]
    rest = without(schema, columns)
    melted = table.frame.with_columns(cells).unpivot(columns, index=rest, variable_name=HEADING, value_name=CELL)
    return replace(table.with_frame(melted), rows=table.rows * len(columns))


def melt_dates(table: Table, sales: dict[str, Dated], drivers: dict[str, Dated], year: str | None, item: str) -> Table:
    """Return a row for each cell of `sales`, with its date in WHEN and a column for each of the `drivers`.

    `sales` and `drivers` give the dated columns of each measure. If `sales` has several measures, the column `item`
    names them. `year` is the column that completes each date, if there is one.
    """
    headings = {column: (name, when) for name, dates in sales.items() for column, when in dates.items()}
    # Drivers may be planned beyond the last sales. Empty columns of sales give those dates a row.
    dates = dict.fromkeys(when for planned in drivers.values() for when in planned.values())
    future = {f"{name} {when}": (name, when) for name in sales for when in without(dates, sales[name].values())}
    columns = [column for planned in drivers.values() for column in planned]
    frame = table.frame.drop(columns).with_columns(pl.lit(None).alias(column) for column in future)
    headings |= future
    long = melt(replace(table, frame=frame), list(headings))
    keys = {item: 0, WHEN: 1} if len(sales) > 1 else {WHEN: 1}
    frame = long.frame.with_columns(
        pl.col(HEADING).replace_strict({c: both[k] for c, both in headings.items()}, return_dtype=pl.String).alias(key)
        for key, k in keys.items()
    )
    for name, planned in drivers.items():
        cells = melt(replace(table, frame=table.frame.select(PART, ROW, *planned)), list(planned)).frame
        cells = cells.select(PART, ROW, pl.col(HEADING).replace_strict(planned).alias(WHEN), pl.col(CELL).alias(name))
        frame = frame.join(cells, on=[PART, ROW, WHEN], how="left", maintain_order="left")
    if year:
        label = as_text(year, table.frame.collect_schema()[year]).str.strip_suffix(".0")
        if suggests(year, "week"):
            label = label.str.replace(r"^(\d\d?)$", "W${1}")
        frame = frame.with_columns(pl.concat_str(label, WHEN, separator=" ").alias(WHEN))
    return replace(long, frame=frame)


def without_notes(table: Table, values: list[str], reading: Reading) -> Table:
    """Set aside rows that have no number in the columns `values`.

    If the table begins with such a row, they are headings, and a new column `section` gives each row its heading.
    """
    if table.typed:
        return table
    numbered = pl.any_horizontal(pl.col(values).cast(pl.String).str.contains(r"\d"))
    marked = pl.any_horizontal(pl.col(values).is_not_null())
    labels = without(table.columns, [*values, *table.added])
    frame = table.frame.with_columns(numbered.fill_null(False).alias(CELL), marked.alias(HEADING)).collect()
    notes, added = frame.filter(~pl.col(CELL)), []
    if notes.is_empty():
        return table
    if labels and not frame[HEADING][0] and frame.height > notes.height:
        added = distinct(["section"], table.columns)
        heading = pl.when(~pl.col(HEADING)).then(pl.coalesce(labels).cast(pl.String).str.replace(r"\s*\(\w\)$", ""))
        frame = frame.select(heading.forward_fill().alias(added[0]), pl.all())
    examples = notes.select(pl.coalesce(pl.col(table.columns).cast(pl.String))).to_series().unique(maintain_order=True)
    reading.set_aside(notes.height, "row", f"no number in them, from row {notes[ROW][0]} ({listing(examples, 2)})")
    return table.with_frame(frame.lazy().filter(CELL).drop(CELL, HEADING), *added)


def fill_labels(table: Table, sample: Sample, reading: Reading, least_empty: float = 0.3) -> Table:
    """Fill in the leading columns where a label is written only once for its block, as with merged cells.

    Such a column is empty in at least the share `least_empty` of the rows.
    """
    if table.streamed:
        return table
    frame, filled = table.frame.collect(), []
    continues = pl.repeat(True, frame.height, eager=True)
    for name, beside in pairwise(table.columns[:7]):
        column = frame[name]
        too_full = column.null_count() < max(least_empty * frame.height, 1)
        if too_full or column[0] is None or (column == column.shift()).any():
            break
        if suggests(name, "value", "driver") or any(meanings(c) or is_period(c) for c in (name, beside)):
            break
        if sample.kind(name) == "number" and not (names_series(name) or suggests(name, *CALENDAR)):
            break
        continues &= column.is_null()
        frame = frame.with_columns(column.forward_fill().zip_with(continues, column))
        filled.append(name)
    if filled:
        reading.warn(f"Empty cells in {listing(filled)} were given the label above them, as for merged cells.")
    return table.with_frame(frame.lazy())
