"""A source once it is opened: named columns, and the origin of each row."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.ingestion.limits import check_limit
from seasonpool.ingestion.text.names import distinct, lookup, plain

# Working columns. Users' column names are trimmed, so a name that begins with a space cannot clash with theirs.
ROW = " row"  # the row's number in its file
PART = " part"  # the file or sheet that the row came from
DAY = " day"  # the row's date, once it has been read
CELL = " cell"  # in a melted table, the value of one cell of the wide table
HEADING = " heading"  # in a melted table, the name of the column that held that cell
PADDING = " \t\r\n\x00\xa0\u2007\u200b\u202f\u3000\ufeff"


class EmptyError(InputError):
    """A table has no rows below its header."""


@dataclass(frozen=True)
class Table:
    """Named columns whose meaning is not yet known. ROW and PART say where each row came from."""

    frame: pl.LazyFrame
    rows: int
    typed: bool = False  # the source has column types, as Parquet does, so its text needs no cleaning
    streamed: bool = False  # the frame is scanned lazily, because it may not fit in memory
    added: tuple[str, ...] = ()  # columns that the source does not have, such as the file's name
    title: str = ""  # the text above the header
    captions: tuple[tuple[str, str], ...] = ()  # each column whose name repeats, and that name with the caption over it

    @classmethod
    def of(cls, frame: pl.DataFrame | pl.LazyFrame, name: str, first_row: int = 1, typed: bool = False) -> Self:
        """Return a frame as a table called `name`, with distinct column names and rows numbered from `first_row`."""
        names = frame.collect_schema().names()
        check_limit("columns", len(names), name)
        rows = frame.lazy().select(pl.len()).collect().item() if names else 0
        check_limit("rows", rows, name)
        renamed = frame.lazy().rename(dict(zip(names, distinct(names), strict=True)))
        placed = renamed.with_row_index(ROW, first_row).with_columns(pl.lit(name).alias(PART))
        return cls(placed, rows, typed, streamed=isinstance(frame, pl.LazyFrame))

    @property
    def columns(self) -> list[str]:
        return [name for name in self.frame.collect_schema() if not name.startswith(" ")]

    def with_frame(self, frame: pl.LazyFrame, *added: str) -> Self:
        """Return this table with a new frame, whose new columns are `added`. Unless streamed, it is computed now."""
        return replace(self, frame=frame if self.streamed else frame.collect().lazy(), added=self.added + added)

    def labelled(self, name: str, text: str, added: bool = True) -> Self:
        """Return the table with one more column, which holds the same text in every row."""
        if lookup(name, self.columns):
            return self
        frame = self.frame.with_columns(pl.lit(text).alias(name))
        return replace(self, frame=frame, added=self.added + (name,) * added)

    def first_row(self, condition: pl.Expr) -> dict[str, Any]:
        """Return the first row that meets a condition."""
        return self.frame.filter(condition).head(1).collect().row(0, named=True)


def place(row: dict[str, Any]) -> str:
    """Return where a row came from, for a message: `row 8 of sales.csv`."""
    column = f", column '{row[HEADING]}'," if HEADING in row else ""
    return f"row {row[ROW]}{column} of {row[PART]}"


def error_in(row: dict[str, Any], cause: str, column: str | None = None) -> InputError:
    """Return an error that records the table and the number of the row at fault."""
    return InputError(cause, table=row[PART], row=row[ROW], column=column)


@contextmanager
def errors_about(table: str | None = None, column: str | None = None) -> Iterator[None]:
    """Record the table or the column on any `InputError` from within that does not name one itself."""
    try:
        yield
    except InputError as error:
        error.table, error.column = error.table or table, error.column or column
        raise


def stack(tables: Sequence[Table], name: str) -> Table:
    """Return the tables one below the other, their columns matched by name."""
    if len(tables) == 1:
        return tables[0]
    rows = sum(table.rows for table in tables)
    check_limit("rows", rows, name)
    spelling: dict[str, str] = {}
    frames = [t.frame.rename({c: spelling.setdefault(plain(c), c) for c in t.columns}) for t in tables]
    check_limit("columns", len(spelling), name)
    added = tuple(dict.fromkeys(column for table in tables for column in table.added))
    typed, streamed = all(table.typed for table in tables), any(table.streamed for table in tables)
    return Table(pl.concat(frames, how="diagonal_relaxed"), rows, typed, streamed, added)


def as_text(column: str, dtype: pl.DataType) -> pl.Expr:
    """Return a column as text. Whole numbers that were stored as floats lose their `.0`."""
    if dtype.is_float():
        return pl.col(column).fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return pl.col(column).cast(pl.String)


def trimmed(text: pl.Expr) -> pl.Expr:
    """Return text without padding, and null where nothing is left."""
    return text.str.strip_chars(PADDING).replace("", None)


def mapped(frame: pl.LazyFrame, key: str, old: pl.Series, new: pl.Series) -> pl.LazyFrame:
    """Add a column, named like `new`, that maps each value of the column `key` from `old` to `new`.

    A value that is not in `old` gives null. This is a join because `replace` is slow when `old` is long.
    """
    return frame.join(pl.LazyFrame([old.alias(key), new]), on=key, how="left", maintain_order="left")
