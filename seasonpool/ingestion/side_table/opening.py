"""Open a side table: choose its sheet, and leave out any totals or notes below it."""

import re
from pathlib import Path
from typing import Any

import polars as pl

from seasonpool.domain.connections.urls import split_part
from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.source import SourceOptions
from seasonpool.domain.wording import REFERENCE
from seasonpool.ingestion.formats.files import open_source
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.table import PART, ROW, EmptyError, Table, place
from seasonpool.ingestion.text.names import TOTAL_WORD, distinct, listing, lookup, quoted

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def open_side_table(source: Any, what: str, items: pl.DataFrame, reading: Reading) -> pl.DataFrame:
    """Return the rows of a side table. `what` and `items` are as in `SideTable`."""
    opening = Reading(facts=reading.facts)  # its warnings are dropped: they suggest settings that govern only the sales
    try:
        table = _open(source, what, opening)
        full_names = distinct([full for _, full in table.captions], table.columns)
        frame = table.frame.rename(dict(zip(dict(table.captions), full_names, strict=True))).drop(table.added).collect()
    except EmptyError:
        frame = pl.DataFrame(schema={ROW: pl.UInt32, PART: pl.String})
    except InputError as error:
        raise prefixed(error, what, reading.facts["source"]) from None
    except pl.exceptions.PolarsError as error:
        raise InputError(f"{what}: {str(error).splitlines()[0]}", table=reading.facts["source"]) from None
    if frame.is_empty():
        reading.warn(f"{reading.facts['source']} has no rows.")
    return _without_footer(frame, items, reading)


def prefixed(error: InputError, what: str, table: str) -> InputError:
    """Return the first line of an error, as an error about the table that `what` named."""
    cause = f"{what}: {error.cause.splitlines()[0]}"
    return InputError(cause, table=error.table or table, row=error.row, column=error.column)


def _open(source: Any, what: str, reading: Reading) -> Table:
    """Open a source. `book.xlsx#Name` or `URL#name` names a sheet or a database table.

    Otherwise the one that is named after the table, such as `stock`, is preferred.
    """
    own = REFERENCE.sub(lambda found: found["setting"] or found["command"], what)
    if isinstance(source, str | Path):
        whole, part = split_part(str(source))
        if part:
            return _open_part(whole, part, reading)
        if whole.lower().endswith(WORKBOOKS):
            try:
                return open_source(source, SourceOptions(sheet=own), reading)
            except EmptyError:
                raise
            except InputError:
                pass  # there is no such sheet, so the workbook is opened like any other
    try:
        return open_source(source, SourceOptions(), reading)
    except InputError as error:
        if error.setting not in ("sheet", "table") or not error.choices:
            raise
        if error.setting == "table" and lookup(own, error.choices):
            return open_source(source, SourceOptions(table=own), reading)
        # The settings `sheet` and `table` govern only the sales, so suggest a different remedy.
        several = "tables in several sheets" if error.setting == "sheet" else "several tables"
        raise InputError(
            f"{error.table or reading.facts['source']} has {several}: {listing(error.choices)}. "
            f"Call the right one '{own}', or add its name after a #, as in #{error.choices[0]}."
        ) from None


def _open_part(source: str, part: str, reading: Reading) -> Table:
    try:
        return open_source(source, SourceOptions(sheet=part, table=part), reading)
    except InputError as error:
        if error.setting not in ("sheet", "table") or not error.choices:
            raise
        name = reading.facts["source"]
        raise InputError(
            f"{name} has no {error.setting} {quoted(part)}. It has {listing(error.choices, 20)}."
        ) from None


def _without_footer(frame: pl.DataFrame, items: pl.DataFrame, reading: Reading) -> pl.DataFrame:
    """Drop the last rows while they are totals, or lines of text such as when the table was printed."""
    columns = [name for name in frame.columns if not name.startswith(" ")]
    while frame.height > 1 and len(columns) > 1:
        first, *rest = (frame[column][-1] for column in columns)
        if not isinstance(first, str) or any((column == first).any() for column in items):
            break
        sentence = " " in first and re.search(r"[^\W\d]{3}", first) and all(cell is None for cell in rest)
        if not (sentence or re.fullmatch(rf"(?i)\W*{TOTAL_WORD}\W*", first)):
            break
        reading.warn(f"Left out {place(frame.row(-1, named=True))}, a total or a note: {quoted(first)}.")
        frame = frame.head(-1)
    return frame
