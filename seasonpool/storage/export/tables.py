"""Write a table as Parquet, CSV or Excel. Text stays text."""

import re
import textwrap
from collections.abc import Sequence
from itertools import chain
from pathlib import Path

import polars as pl
import polars.selectors as cs

from seasonpool.domain.errors import InputError
from seasonpool.storage.export.files import replacing
from seasonpool.storage.export.guard import check_output

SHEET_ROWS, SHEET_COLUMNS, CELL_LENGTH = 1_048_576, 16_384, 32_767
NOTE_WIDTH = 160  # characters in a row of the sheet Notes
FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"  # what a spreadsheet may run when it opens a CSV


def write_table(
    frame: pl.DataFrame | pl.LazyFrame, path: str | Path, exact: bool = False, notes: Sequence[str] = ()
) -> None:
    """Write `frame` in the format of the file's ending. With `exact`, text in a CSV gets no protective apostrophe.

    A workbook gets a second sheet, Notes, if there are `notes`. The other formats have no place for them.
    """
    check_output(path)
    ending = Path(path).suffix.lower()
    with replacing(path) as draft:
        if ending == ".parquet":
            frame.lazy().sink_parquet(draft)
        elif ending == ".csv":
            (frame.lazy() if exact else _without_formulas(frame.lazy())).sink_csv(draft)
        else:
            _write_excel(_collected_if_it_fits_a_sheet(frame.lazy(), path), draft, notes)


def _without_formulas(frame: pl.LazyFrame) -> pl.LazyFrame:
    """Put an apostrophe before any text or column name that a spreadsheet would take for a formula."""
    texts = cs.string() | cs.categorical() | cs.enum()
    safe = frame.with_columns(texts.cast(pl.String).str.replace(FORMULA_START, "'$1"))
    return safe.rename({name: re.sub(FORMULA_START, r"'\1", name) for name in frame.collect_schema()})


def _collected_if_it_fits_a_sheet(whole: pl.LazyFrame, path: str | Path) -> pl.DataFrame:
    frame = whole.head(SHEET_ROWS).collect()
    longest = max((column.str.len_chars().max() or 0 for column in frame.select(cs.string())), default=0)
    for count, limit, what in (
        (whole.select(pl.len()).collect().item(), SHEET_ROWS - 1, "rows"),
        (frame.width, SHEET_COLUMNS, "columns"),
        (int(longest), CELL_LENGTH, "characters in a cell"),  # type: ignore[arg-type]
    ):
        if count > limit:
            raise InputError(
                f"Cannot write {path}: the table has {count:,} {what} and an Excel sheet holds {limit:,}. "
                "Write a .csv or .parquet file instead."
            )
    return frame


def _write_excel(frame: pl.DataFrame, path: Path, notes: Sequence[str]) -> None:
    from xlsxwriter import Workbook

    frame = frame.with_columns(
        pl.when(cs.float().is_finite()).then(cs.float()),
        cs.datetime().dt.replace_time_zone(None),
    )
    with path.open("wb") as file, Workbook(file, {"constant_memory": True, "use_zip64": True}) as book:
        sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
        day, moment = (book.add_format({"num_format": code}) for code in ("yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss"))
        formats = [day if kind == pl.Date else moment if kind == pl.Datetime else None for kind in frame.dtypes]
        sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))  # never a formula or a link
        for place, column in enumerate(frame):
            texts = column.head(1000 if column.dtype == pl.String else 0)
            sheet.set_column(place, place, min(max(10, len(column.name), *(len(t or "") for t in texts)), 50) + 3)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, frame.height, max(frame.width - 1, 0))
        sheet.write_row(0, 0, frame.columns, bold)
        for number, row in enumerate(frame.iter_rows(), start=1):
            for place, value in enumerate(row):
                sheet.write(number, place, value, formats[place])
        if notes:
            sheet = book.add_worksheet("Notes")
            sheet.set_column(0, 0, NOTE_WIDTH)
            lines = (
                textwrap.wrap(note, NOTE_WIDTH, subsequent_indent="    ", break_on_hyphens=False) for note in notes
            )
            for number, line in enumerate(chain.from_iterable(lines)):
                sheet.write_string(number, 0, line)
