"""Write a table as Parquet, CSV or Excel. The file appears whole or not at all, and text stays text."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

import polars as pl
import polars.selectors as cs

from flows.errors import InputError

ENDINGS = (".parquet", ".csv", ".xlsx")
SHEET_ROWS, SHEET_COLUMNS, CELL_LENGTH = 1_048_576, 16_384, 32_767
FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"  # what a spreadsheet may run when it opens a CSV


def check_output(path: str | Path, endings: tuple[str, ...] = ENDINGS, source: str | None = None) -> None:
    """Refuse a file that could not be written, or that `source` reads, before any long work is spent on it."""
    path = Path(path).expanduser()
    if source and _is_read(path, source):
        raise InputError(f"Cannot write {path}: it is read as the source, and would be lost. Name another file.")
    if path.suffix.lower() not in endings:
        choices = " or ".join(", ".join(endings).rsplit(", ", 1))
        raise InputError(f"Cannot write {path}: its name must end in {choices}.")
    if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
        raise InputError(f"Cannot write {path}: it is a folder. Name a file.")
    if not os.path.isdir(path.parent):  # noqa: PTH112
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}. Create it, or name another.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: the folder {path.parent} is read-only. Name another.")


def _is_read(path: Path, source: str) -> bool:
    from flows.sources.files import source_files  # commands with no source need not load the readers

    return os.path.exists(path) and any(map(path.samefile, source_files(source)))  # noqa: PTH110


def write_table(frame: pl.DataFrame | pl.LazyFrame, path: str | Path, exact: bool = False) -> None:
    """Write `frame` in the format of the file's ending. With `exact`, text in a CSV gets no protective apostrophe."""
    check_output(path)
    ending = Path(path).suffix.lower()
    with replacing(path) as draft:
        if ending == ".parquet":
            frame.lazy().sink_parquet(draft)
        elif ending == ".csv":
            (frame.lazy() if exact else _defuse(frame.lazy())).sink_csv(draft)
        else:
            _write_excel(_fit_sheet(frame.lazy(), path), draft)


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a draft file that takes the place of `path` once it is complete."""
    target = Path(path).expanduser().resolve()  # write through a link, not over it
    draft = target.with_name(f".{uuid4().hex}.part")
    try:
        yield draft
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Close it if it is open, or name another file."
        ) from None
    finally:
        draft.unlink(missing_ok=True)


def _defuse(frame: pl.LazyFrame) -> pl.LazyFrame:
    """Put an apostrophe before each text, names included, that a spreadsheet would take for a formula."""
    texts = cs.string() | cs.categorical() | cs.enum()
    safe = frame.with_columns(texts.cast(pl.String).str.replace(FORMULA_START, "'$1"))
    return safe.rename({name: re.sub(FORMULA_START, r"'\1", name) for name in frame.collect_schema()})


def _fit_sheet(whole: pl.LazyFrame, path: str | Path) -> pl.DataFrame:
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


def _write_excel(frame: pl.DataFrame, path: Path) -> None:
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
