"""Read one or more sheets of a workbook as a table."""

import re
from fnmatch import fnmatchcase
from typing import Any

import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.source import SourceOptions
from seasonpool.ingestion.formats.header import HEAD_ROWS, body_table, find_header, kind_of
from seasonpool.ingestion.formats.markup import grids_in
from seasonpool.ingestion.formats.unpacking import check_workbook
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.table import Table, stack
from seasonpool.ingestion.text.names import CALENDAR, listing, lookup, quoted, suggests

ERRORS = {"Div0": "#DIV/0!", "Name": "#NAME?", "Null": "#NULL!", "Num": "#NUM!", "Ref": "#REF!", "Value": "#VALUE!"}


def read_workbook(data: bytes, name: str, options: SourceOptions, reading: Reading) -> Table:
    """Return the sheet that `options` names, or else the one sheet that holds dated numbers."""
    import fastexcel

    check_workbook(data, name)
    try:
        book = fastexcel.read_excel(data)
        names = _matching_sheets(options.sheet, book.sheet_names, name) if options.sheet else book.sheet_names
        sheets = [book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string") for sheet in names]
        grids = {s.name: _cells(s) for s in sheets if s.height and (options.sheet or s.visible == "visible")}
    except fastexcel.FastExcelError as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"Cannot open {name} ({cause}). If it has a password, save it without one.") from None
    return _read_grids(grids, name, options, reading)


def _cells(sheet: Any) -> pl.DataFrame:
    """Return a sheet's cells as text. An error cell shows its error, as it does when the sheet is saved as CSV."""
    batch, failed = sheet.to_arrow_with_errors()
    columns = pl.DataFrame(batch).get_columns()
    errors: dict[tuple[int, str], list[int]] = {}
    for cell in failed.errors if failed else []:
        if kind := re.search(r"Error\((\w+)\)", cell.detail):
            row, column = cell.offset_position
            errors.setdefault((column, ERRORS.get(kind[1], "#N/A")), []).append(row)
    for (column, text), rows in errors.items():
        columns[column] = columns[column].scatter(rows, text)
    return pl.DataFrame(columns)


def read_markup(text: str, name: str, options: SourceOptions, reading: Reading) -> Table:
    """Return a table of an HTML page or an XML workbook. Each of its tables counts as a sheet."""
    grids = grids_in(text, name)
    names = _matching_sheets(options.sheet, list(grids), name) if options.sheet else list(grids)
    reading.facts["format"] = "HTML or XML table"
    return _read_grids({sheet: grids[sheet] for sheet in names}, name, options, reading)


def _read_grids(grids: dict[str, pl.DataFrame], name: str, options: SourceOptions, reading: Reading) -> Table:
    if not grids:
        raise InputError(f"{name} has no rows of data" + (" in that sheet." if options.sheet else ". Export it again."))
    chosen = list(grids) if options.sheet else [_choose_sheet(grids, name, reading)]
    reading.pin(sheet=options.sheet or chosen[0])

    tables = []
    for sheet in chosen:
        grid = grids[sheet]
        # The reader appends midnight to a date, which must not become part of a column's name.
        head = grid.head(max(HEAD_ROWS, options.header_row or 0)).select(pl.all().str.strip_suffix(" 00:00:00"))
        header_row, header = find_header(head.rows(), options.header_row)
        table = body_table(grid[header_row:], header, header_row, f"sheet '{sheet}' of {name}", head.rows())
        tables.append(table.labelled("sheet", sheet) if len(chosen) > 1 else table)
        if len(chosen) == 1:
            reading.pin(header_row=header_row)
    return stack(tables, name)


def _matching_sheets(wanted: str, sheets: list[str], name: str) -> list[str]:
    exact = lookup(wanted, sheets)
    if found := [exact] if exact else [sheet for sheet in sheets if fnmatchcase(sheet.lower(), wanted.lower())]:
        return found
    raise InputError(
        f"[[sheet]]: {name} has no sheet {quoted(wanted)}. Its sheets are {listing(sheets, 20)}.", choices=sheets
    )


def _choose_sheet(grids: dict[str, pl.DataFrame], name: str, reading: Reading) -> str:
    """Return the name of the one sheet that looks like data. If several do, ask which is meant."""
    tables = [sheet for sheet, grid in grids.items() if _has_dates_and_numbers(grid)]
    tables = tables or [sheet for sheet, grid in grids.items() if grid.width > 1] or list(grids)
    if len(tables) > 1:
        reading.ask(
            f"{name} has tables in several sheets: {listing(tables)}. "
            "Choose one with [[sheet=NAME]], or stack them with [[sheet='*']].",
            "sheet",
            tables,
        )
    if others := [sheet for sheet in grids if sheet != tables[0]]:
        reading.warn(f"Sheet '{tables[0]}' was read, and not {listing(others)}. To choose another, give [[sheet]].")
    return tables[0]


def _has_dates_and_numbers(grid: pl.DataFrame) -> bool:
    cells = [cell for row in grid[:HEAD_ROWS, :60].rows() for cell in row if cell]
    kinds = [kind_of(cell) for cell in cells]
    dated = kinds.count("date") > 2 or any(suggests(cell, *CALENDAR) for cell in cells if len(cell) < 25)
    return dated and kinds.count("number") > 2
