"""The one reader of the business tables."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any, Self

import polars as pl

from forecasting.core.calendar import Frequency
from seasonpool.domain.wording import counted
from seasonpool.ingestion.business.columns import Column
from seasonpool.ingestion.business.finding import ColumnAnswers, find_columns
from seasonpool.ingestion.side_table import SideTable
from seasonpool.ingestion.side_table.matching import match_spelling
from seasonpool.ingestion.table import PART
from seasonpool.ingestion.text.durations import periods_in, split_duration, unit_in
from seasonpool.ingestion.text.names import TOTAL, has_word, listing, quoted, without
from seasonpool.ingestion.text.numbers import MISSING

MERGED_SHARE = 0.3  # with fewer rows than this share, empty keys are more likely missing than merged
# What databases write in a date that nobody has filled in, such as 1/1/1900 or 00.00.0000.
NO_DATE = r"^(000[01]|1753|1899|1900)(\D\d\d?\D\d|\d{4}$)|^\d\d?\D\w{1,3}\D(000[01]|1753|1899|1900)\b"
# What people write in a date that is not known yet.
UNKNOWN_DATE = r"(?i)^(t\.?b\.?[acd]\.?|to be (advised|announced|confirmed|determined)|unknown|unconfirmed|pending)$"


@dataclass(eq=False)
class BusinessTable:
    """A table whose declared columns have been found. Total rows and rows with no key are already left out.

    Attributes:
        cells: The rows. Use its `refuse` to raise an error about a row, and its `text` to read an undeclared column.
        columns: The declared columns, by name.
        headers: The header of each declared column that the table has.
        units: How each duration that has been read was understood, such as "in days".
        also_read: Undeclared headers that the caller has used, such as attributes. No note will name them.
    """

    cells: SideTable
    columns: dict[str, Column]
    headers: dict[str, str]
    units: dict[str, str] = field(default_factory=dict)
    also_read: list[str] = field(default_factory=list)

    @classmethod
    def open(
        cls,
        source: Any,
        name: str,
        columns: Sequence[Column],
        series: pl.DataFrame,
        sales: dict[str, Any],
        answers: ColumnAnswers,
    ) -> Self:
        """Open a file or a frame, and find its columns. Raise a `QuestionError` where that is not sure.

        Args:
            source: The file or frame.
            name: The table's setting, such as "items", which is also the TABLE in `TABLE.NAME=HEADER`.
            columns: Its columns with a meaning, keys first.
            series: The `unique_id` and the attributes of each series.
            sales: How the sales were read, as `Reading.as_json` gives it.
            answers: What the user has said about headers.
        """
        return cls.of(SideTable.read(source, f"[[{name}]]", series, sales), name, columns, answers)

    @classmethod
    def of(cls, cells: SideTable, name: str, columns: Sequence[Column], answers: ColumnAnswers) -> Self:
        """As `open`, for a table that is open already because its keys depend on its headers."""
        table = cls(cells, {column.name: column for column in columns}, find_columns(cells, name, columns, answers))
        table._leave_out_totals()
        return table

    def __len__(self) -> int:
        return len(self.cells)

    def __contains__(self, name: str) -> bool:
        return name in self.headers

    @property
    def unread(self) -> list[str]:
        """The headers that hold no declared column, and are not in `also_read`."""
        return without(self.cells.columns, [*self.headers.values(), *self.also_read])

    @property
    def notes(self) -> list[str]:
        """What the user should know about the reading so far, ending with the columns that were not read."""
        unread = [f"{self.cells.what}: Columns not read: {listing(self.unread, 60)}."] if self.unread else []
        return self.cells.notes + unread

    def origin(self, name: str) -> str:
        """Return where a column came from and how it was read, such as "'Lead Time' of items.csv, in days"."""
        unit = f", {self.units[name]}" if name in self.units else ""
        return f"{quoted(self.headers[name])} of {self._file}{unit}"

    def values(self, name: str) -> pl.Series:
        """Return a column as its kind says, null where a cell is empty or the table lacks it. But see `durations`.

        A key is spelt as in the sales where it matches. A faulty cell, or an Excel error, is refused by its row.
        """
        column, header = self.columns[name], self.headers.get(name)
        if column.kind in ("duration", "days"):
            return self.durations(name, Frequency.DAILY)
        if column.kind == "date":
            return self.cells.dates(header).alias(name)
        if column.kind in ("number", "share"):
            numbers = self.cells.numbers(header, percent=True).cast(pl.Float64)
            numbers = numbers.replace(0, None) if column.zero_is_empty else numbers
            return self._within_range(column, as_share(numbers) if column.kind == "share" else numbers)
        self.cells.refuse_errors(header)
        return self._labels(column)

    def durations(self, name: str, frequency: Frequency) -> pl.Series:
        """Return a column in periods of `frequency`, whole or not. A unit in a cell wins over the header's."""
        header = self.headers.get(name)
        self.cells.refuse_errors(header)
        cells = self.cells.text(header)
        cells = cells.set(cells.str.contains(MISSING).fill_null(False), None)
        if unit_column := header and self.cells.find(f"{header} unit", f"{header} uom", f"{name} unit", f"{name} uom"):
            self.also_read.append(unit_column)
            cells = (cells + " " + self.cells.text(unit_column).fill_null("")).str.strip_chars().alias(cells.name)
        terms = {cell: split_duration(cell) for cell in cells.drop_nulls().unique(maintain_order=True)}
        self.cells.refuse(
            cells.is_in([cell for cell, parts in terms.items() if parts is None]),
            f"has {{}} in column '{header}', which is not a duration. Write it as 10 days or 2 weeks.",
            cells,
        )
        bare = unit_in(header or "")
        periods = {
            cell: round(sum(amount * periods_in(unit or bare, frequency) for amount, unit in parts or []), 9)
            for cell, parts in terms.items()
        }
        if units := dict.fromkeys(unit or bare for parts in terms.values() for _, unit in parts or []):
            self.units[name] = describe_units(units, frequency)
        read = cells.replace_strict(periods, default=None, return_dtype=pl.Float64)
        return self._within_range(self.columns[name], read)

    def empty_unset_dates(self, header: str) -> None:
        """Empty the cells of a column that stand for no date, such as `1/1/1900` or `TBC`, with a note."""
        text = self.cells.text(header)
        if (unset := (text.str.contains(NO_DATE) | text.str.contains(UNKNOWN_DATE)).fill_null(False)).any():
            found = listing(text.filter(unset).unique(maintain_order=True))
            self.cells.reading.warn(f"In {quoted(header)}, {found} counts as no date.")
            self.cells.frame = self.cells.frame.with_columns(
                pl.when(~unset).then(self.cells.frame[header]).alias(header)
            )

    def leave_out(self, rows: pl.Series, why: str) -> None:
        """Drop the rows of a mask, with a note such as "Left out 2 rows of stock.csv with no item (rows 4, 9)"."""
        if count := int((rows := rows.fill_null(False)).sum()):
            numbers = ", ".join(map(str, self.cells.rows.filter(rows).head(6))) + ", ..." * (count > 6)
            self.cells.reading.warn(
                f"Left out {counted(count, 'row')} of {self._file} {why} (row{'s' * (count > 1)} {numbers})."
            )
            self.cells.frame = self.cells.frame.filter(~rows)

    @property
    def _file(self) -> str:
        """The file's name without its folder, as in the messages about rows."""
        return self.cells.frame[PART][0] if len(self) else self.cells.name

    def _labels(self, column: Column) -> pl.Series:
        text = self.cells.text(self.headers.get(column.name))
        known = pl.Series(dtype=pl.String) if column.known is None else column.known.cast(pl.String)
        text = match_spelling(text, known) if len(known) else text
        absent = text.str.contains(MISSING) & ~text.is_in(known.implode()) & ~text.str.contains(r"^(#|NA$)")
        return text.set(absent.fill_null(False), None).alias(column.name)

    def _leave_out_totals(self) -> None:
        """Drop the rows whose first key is empty, or is unknown and reads like `Grand Total`."""
        column = next((column for column in self.columns.values() if column.kind == "key"), None)
        if column is None or column.name not in self or not len(self):
            return
        keys = self._labels(column)
        texts = self.cells.frame.select(self.cells.columns).select(pl.col(pl.String), pl.lit("").alias(" "))
        says_total = texts.select(pl.any_horizontal(pl.all().str.contains(TOTAL))).to_series()
        is_known = keys.is_in((keys[:0] if column.known is None else column.known.cast(pl.String)).implode())
        is_total = (keys.is_null() & says_total) | (keys.str.contains(rf"{TOTAL}|^\*+$") & ~is_known)
        self.leave_out(is_total, "with totals")
        self._fill_merged_keys(column)
        unnamed = self._labels(column).str.contains(r"^[-`=_~]{3,}$").fill_null(True)  # or a rule drawn under the table
        self.leave_out(unnamed, f"with no {column.name}")

    def _fill_merged_keys(self, column: Column) -> None:
        """Fill in a key that is written only once for its locations, batches or open orders, as with merged cells.

        That is so if no key is written twice, and many rows are empty up to their location, batch or order. A row
        that has a description but no key is another thing, and is left as it is.
        """
        headers, header = self.cells.columns, self.headers[column.name]
        parts = [headers.index(self.headers[name]) for name in ("location", "batch") if name in self]
        if "ds" in self:
            parts += [place for place, name in enumerate(headers) if has_word(name, "po order document *beleg")]
        keys = self.cells.text(header)
        if not parts or min(parts) <= headers.index(header) or keys.drop_nulls().is_duplicated().any():
            return
        empty = pl.DataFrame([self.cells.text(name).is_null() for name in headers[: max(parts) + 1]])
        is_part = pl.all_horizontal(pl.nth(range(min(parts)))) & ~pl.all_horizontal(pl.nth(parts))
        continues = empty.select(is_part).to_series()
        if continues.any() and continues.sum() >= MERGED_SHARE * len(self):
            starts = pl.Series(range(len(self))).set(continues, None).forward_fill()
            self.cells.frame = self.cells.frame.with_columns(self.cells.frame[header].gather(starts))
            self.cells.reading.warn(
                f"Empty cells in {quoted(header)} were given the {column.name} above them, as for merged cells."
            )

    def _within_range(self, column: Column, values: pl.Series) -> pl.Series:
        header = self.headers.get(column.name)
        fault = f"has {header} {{}}. It must be {allowed(column)}."
        self.cells.refuse(out_of_range(column, values), fault, values, column=header)
        return values.alias(column.name)


def as_share(values: pl.Series) -> pl.Series:
    """Return shares, taking 95 as 95%. Numbers from 1 to 50 are left to be refused: they are more likely a mistake."""
    return (values / 100).zip_with((values >= 50) & (values < 100), values)


def out_of_range(column: Column, values: pl.Series) -> pl.Series:
    return ~values.is_between(column.least, column.most, closed="none" if column.strict else "both")


def allowed(column: Column) -> str:
    """Return the column's range in words, to follow "It must be"."""
    if column.kind == "share":
        return "between 0 and 1, such as 0.95 or 95%"
    least = f"above {round(column.least):g}" if column.strict else f"{column.least:g} or more"
    limits = [least] * (column.least > -inf) + [f"below {column.most:g}"] * (column.most < inf)
    return " and ".join(limits) or "a number"


def describe_units(units: Iterable[str | None], frequency: Frequency) -> str:
    """Return how durations were read, such as "in days" or "bare numbers as weeks". None stands for a bare number."""
    return " and ".join(f"in {unit}s" if unit else f"bare numbers as {frequency.unit}s" for unit in units)
