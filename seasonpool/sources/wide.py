"""Tables as spreadsheets lay them out, with dates across or labels written once, to a row for each value."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import polars as pl

from seasonpool.core.errors import InputError
from seasonpool.sources.dating import WHEN, is_coded_calendar
from seasonpool.sources.header import is_period
from seasonpool.sources.keys import names_series
from seasonpool.sources.names import CALENDAR, distinct, listing, suggests, without
from seasonpool.sources.sample import Sample
from seasonpool.sources.spellings import meanings, month_number
from seasonpool.sources.table import CELL, HEADING, ROW, Reading, Table, as_text


def dates_across(table: Table, sample: Sample) -> dict[str, str]:
    """Return the columns that are named after dates, each with its date as written; none for a long table."""
    groups: dict[str, dict[str, str]] = defaultdict(dict)  # by what stands before the date, as in `Sales 2024-01`
    for column in table.columns:
        name = re.sub(r" #\d+$", "", column)
        measure, rest = re.fullmatch(r"([^\W\d_]*)[\W_]*(.*)", name, re.DOTALL).groups()  # type: ignore[union-attr]
        if meanings(name):
            groups[""][column] = name
        elif meanings(rest) and re.search(r"(19|20)\d\d", rest):
            groups[measure][column] = rest
    found = {m: _finest(dates) for m, dates in groups.items() if len(dates) > 1 and not suggests(m, "summary")}
    found = {measure: dates for measure, dates in found.items() if _are_dates(dates)}
    if not found or any(
        sample.kind(c) == "date" and suggests(c, "date") and _varies(c, sample, found) for c in table.columns
    ):
        return {}
    if len(found) > 1 or any(re.search(r" #\d+$", column) for dates in found.values() for column in dates):
        twice = [c for dates in found.values() for c in dates if len(found) > 1 or "#" in c]
        raise InputError(
            f"There are several columns for one date, such as {listing(twice[:1] + twice[-1:][: len(twice) - 1])}. "
            "Keep one column of sales for each date, and correct or delete the others."
        )
    return next(iter(found.values()))


def _finest(dates: dict[str, str]) -> dict[str, str]:
    """Quarters among months, and months among weeks, are subtotals."""
    for coarse in ("quarter", "month"):
        finer = {column: text for column, text in dates.items() if coarse not in meanings(text)}
        dates = finer if len(finer) >= 2 * (len(dates) - len(finer)) else dates
    return dates


def _are_dates(names: dict[str, str]) -> bool:
    """Item codes such as 40012 could be dates too, but make no calendar."""
    texts = list(names.values())
    return not all(text.isdigit() for text in texts) or is_coded_calendar(texts, daily=True)


def _varies(column: str, sample: Sample, found: dict[str, dict[str, str]]) -> bool:
    """A column of dates beside names that are bare numbers: the numbers are items."""
    return all(name.isdigit() for dates in found.values() for name in dates.values()) and len(sample.cells(column)) > 1


def periods_across(table: Table) -> tuple[str, dict[str, str]] | None:
    """Return the year's column and the columns of its months, quarters or weeks, if each year has a row."""
    periods = {column: column for column in table.columns if is_period(column)}
    months = {column: column for column in periods if month_number(column)}
    periods = months if len(months) >= 4 else periods
    if len(periods) < 4:
        return None
    if years := [column for column in table.columns if suggests(column, "year") or column in table.added]:
        return years[0], periods
    if any(suggests(column, "date") for column in table.columns):
        return None
    raise InputError(
        f"The columns {listing(periods, 3)} have no year, and seasons cannot be placed without one. "
        "Add a Year column, or name them as in 'Jan 2024'."
    )


def melt(table: Table, columns: list[str]) -> Table:
    """Return a row for each cell of `columns`: its column's name in HEADING, and its value in CELL."""
    schema = table.frame.collect_schema()
    numeric = all(schema[column].is_numeric() or schema[column] == pl.Null for column in columns)
    cells = [pl.col(c).cast(pl.Float64) if numeric else as_text(c, schema[c]) for c in columns]
    rest = without(schema, columns)
    melted = table.frame.with_columns(cells).unpivot(columns, index=rest, variable_name=HEADING, value_name=CELL)
    return replace(table.having(melted), rows=table.rows * len(columns))


def with_heading_dates(table: Table, dates: dict[str, str], year: str | None) -> Table:
    """Return a melted table with WHEN, the date of each cell's column."""
    when = pl.col(HEADING).replace_strict(dates, return_dtype=pl.String)
    if year:
        when = pl.concat_str(as_text(year, table.frame.collect_schema()[year]), when, separator=" ")
    return replace(table, frame=table.frame.with_columns(when.alias(WHEN)))


def without_notes(table: Table, values: list[str], reading: Reading) -> Table:
    """Set aside rows with no number in them. If one stands first, they are headings, kept as a `section` column."""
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
    return table.having(frame.lazy().filter(CELL).drop(CELL, HEADING), *added)


def fill_labels(table: Table, sample: Sample, reading: Reading) -> Table:
    """Fill in the leading columns where a label is written only once for its block, as with merged cells."""
    if table.streamed:
        return table
    frame, filled = table.frame.collect(), []
    continues = pl.repeat(True, frame.height, eager=True)
    for name, beside in pairwise(table.columns[:7]):
        column = frame[name]
        if column.null_count() < 0.3 * frame.height or column[0] is None or (column == column.shift()).any():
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
    return table.having(frame.lazy())
