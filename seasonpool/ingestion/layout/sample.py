"""Judge what the columns of a table hold from a sample of its rows."""

from collections import Counter
from functools import cached_property

import polars as pl

from seasonpool.ingestion.formats.header import kind_of
from seasonpool.ingestion.table import Table, as_text
from seasonpool.ingestion.text.numbers import is_missing

CELLS = 200_000  # about how many cells a sample holds


class Sample:
    """Some rows of a table. They are read on first use, so there is no cost if the settings name every column."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._kinds: dict[str, str | None] = {}

    @cached_property
    def frame(self) -> pl.DataFrame:
        columns = self._table.columns
        rows = max(CELLS // max(len(columns), 1), 200)
        frame = self._table.frame.select(columns)
        if self._table.streamed or self._table.rows <= rows:
            return frame.head(rows).collect()
        return frame.collect().sample(fraction=rows / self._table.rows, seed=0)

    def cells(self, column: str, most: int = 200) -> list[str]:
        """Return some of a column's distinct values as text, without the marks for a missing value."""
        dtype = self.frame[column].dtype
        if dtype.is_nested() or dtype in (pl.Binary, pl.Object, pl.Duration):
            return []
        values = self.frame[column].drop_nulls().unique(maintain_order=True).head(most).to_frame()
        return [c for c in values.select(as_text(column, dtype)).to_series() if c and not is_missing(c)]

    def kind(self, column: str) -> str | None:
        """Return date, number or text, whichever most cells are; None for an empty column."""
        if column not in self._kinds:
            self._kinds[column] = self._judge(self.frame[column])
        return self._kinds[column]

    def is_whole(self, column: str) -> bool:
        """Return whether a column holds only whole numbers, as codes are."""
        return all(cell.removesuffix(".0").isdigit() for cell in self.cells(column) if kind_of(cell) == "number")

    def texts(self) -> pl.Series:
        """Return cells of text from all columns."""
        columns = [column.head(500).alias("") for column in self.frame[:, :50] if column.dtype == pl.String]
        return pl.concat(columns) if columns else pl.Series(dtype=pl.String)

    def _judge(self, column: pl.Series) -> str | None:
        if column.dtype in (pl.Date, pl.Datetime):
            return "date"
        if column.dtype.is_numeric():
            return "number"
        if column.dtype == pl.String and column.cast(pl.Float64, strict=False).count() > column.count() / 2:
            return "number"
        if not self.cells(column.name, 20):
            return None
        filled = column.drop_nulls().cast(pl.String)
        cells = Counter(filled.gather_every(len(filled) // 40 + 1))
        kinds = Counter(kind for cell, count in cells.items() if (kind := kind_of(cell)) for _ in range(count))
        return max(kinds, key=lambda kind: (kinds[kind], kind != "text"), default="number")
