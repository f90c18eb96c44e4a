"""Read the cells of a side table as ids, numbers and dates, and refuse a faulty cell by its row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any, Self

import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.domain.wording import counted
from seasonpool.ingestion.dates.order import AmbiguousDateError
from seasonpool.ingestion.dates.parsing import read_days
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.series.items import BLANK, clean
from seasonpool.ingestion.side_table.dates import OPEN_ENDED, days_of
from seasonpool.ingestion.side_table.matching import match_spelling
from seasonpool.ingestion.side_table.opening import open_side_table, prefixed
from seasonpool.ingestion.table import ROW, as_text, error_in, place
from seasonpool.ingestion.text.names import listing, lookup, quoted, suggests, words
from seasonpool.ingestion.text.numbers import MISSING, parse_numbers


@dataclass(eq=False)
class SideTable:
    """A table that goes with the sales, such as stock or corrections.

    `text`, `numbers`, `dates`, `ids` and `labels` return one value for each row. The value is null where the cell is
    empty, or where the table has no such column.
    """

    what: str  # what named the table, such as "[[stock]]"; every message begins with it
    name: str
    frame: pl.DataFrame
    items: pl.DataFrame  # the series that rows may name: `unique_id`, then attributes
    sales: dict[str, Any]  # how the sales were read
    reading: Reading = field(default_factory=Reading)

    @classmethod
    def read(cls, source: Any, what: str, items: pl.DataFrame, sales: dict[str, Any]) -> Self:
        """Open a file or a frame. A header with no rows gives an empty table and a note, not an error."""
        reading = Reading()
        frame = open_side_table(source, what, items, reading)
        return cls(what, reading.facts["source"], frame, items, sales, reading)

    def __len__(self) -> int:
        return self.frame.height

    @property
    def columns(self) -> list[str]:
        return [name for name in self.frame.columns if not name.startswith(" ")]

    @property
    def rows(self) -> pl.Series:
        """The number of each row in its file."""
        return self.frame[ROW].cast(pl.Int64).alias("row")

    @property
    def notes(self) -> list[str]:
        """The warnings so far about how the table was read."""
        return [f"{self.what}: {sentence}" for sentence in self.reading.warnings]

    def find(self, *names: str) -> str | None:
        """Return the column that has one of these names, in any letter case or spacing."""
        spelt = {"".join(words(column)): column for column in reversed(self.columns)}
        found = (lookup(name, self.columns) or spelt.get("".join(words(name)) or " ") for name in names)
        return next(filter(None, found), None)

    def require(self, *names: str) -> str:
        """Return the column that has one of these names. Raise if there is none, unless the table is empty."""
        if (column := self.find(*names)) is None and len(self):
            raise InputError(
                f"{self.what}: {self.name} needs a column {names[0]}, but has {listing(self.columns, 12)}.",
                table=self.name,
                column=names[0],
            )
        return column or names[0]

    def refuse(self, faulty: pl.Series, fault: str, *values: pl.Series, column: str | None = None) -> None:
        """Raise an error that names the first row in which `faulty` is true, if there is one.

        `fault` continues a sentence that begins `row 3 of stock.csv`. Its first `{}` is replaced by that row's entry in
        the first of `values`, its second by the entry in the second, and so on.
        """
        if len(rows := faulty.fill_null(False).arg_true()):
            shown = [_shown(cells[rows[0]]) for cells in values]
            more = f" ({counted(len(rows) - 1, 'later row')} too.)" * (len(rows) > 1)
            text = re.sub(r"\{\}", lambda _: shown.pop(0) if shown else "{}", fault)
            row = self.frame.row(rows[0], named=True)
            # Unless it is given, the column at fault is the first one whose value the message shows.
            column = column or next(filter(None, (self.find(cells.name) for cells in values)), None)
            raise error_in(row, f"{self.what}: {place(row)} {text}{more}", column)

    def text(self, name: str | None) -> pl.Series:
        return self._cells(name).to_frame("cell").select(clean(pl.col("cell"))).to_series().alias(name or "")

    def numbers(
        self, name: str | None, least: float = -inf, most: float = inf, whole: bool = False, percent: bool = False
    ) -> pl.Series:
        """Return numbers, and refuse any outside `least` to `most`. With `percent`, 80% is 0.8; otherwise it is 80."""
        column = self._column(name)
        self.refuse_errors(name)
        cells = column if column.dtype.is_numeric() else self._cells(name)

        def find_row(text: str) -> dict[str, Any]:
            return self.frame.filter(cells.cast(pl.String) == text).row(0, named=True)

        others = pl.concat([self._cells(other).head(200) for other in self.columns or [""]])
        is_percentage = cells.cast(pl.String).str.contains("%").fill_null(False) & percent
        cells = cells.str.replace(" *%", "") if is_percentage.any() else cells
        try:
            self.reading.options.pop("decimal", None)
            parsed = parse_numbers(
                cells.alias(column.name), None, self.reading, find_row, others, decimal_applies=False
            )
        except InputError as error:
            raise prefixed(error, self.what, self.name) from None
        numbers = parsed.fill_nan(None).alias(name or "")
        numbers = (numbers / 100).zip_with(is_percentage, numbers)
        self.refuse(numbers < least, f"has {column.name} {{}}. It must be {least:g} or more.", numbers)
        self.refuse(numbers > most, f"has {column.name} {{}}. It must be {most:g} or less.", numbers)
        if whole:
            self.refuse(numbers % 1 != 0, f"has {column.name} {{}}. It must be a whole number.", numbers)
        return numbers

    def dates(self, name: str | None, last: bool = False, beside: Sequence[str | None] = ()) -> pl.Series:
        """Return dates. A cell that names a week, month or quarter gives its first day, or its last day if `last`.

        `beside` names other columns of dates in the same format, which may show whether the day or the month is first.
        """
        column = self._column(name)
        if column.dtype == pl.Date or isinstance(column.dtype, pl.Datetime):
            return column.dt.date().alias(name or "")
        cells = self._date_cells(name)
        distinct = cells.drop_nulls().unique(maintain_order=True)
        order = self._date_order(pl.concat([distinct, *(self._date_cells(c).drop_nulls().unique() for c in beside)]))
        read = days_of(cells, order, last)
        fault = f"has {{}} in column '{column.name}', which is not a date. Write it as 2024-01-31."
        self.refuse(cells.is_not_null() & read.is_null(), fault, cells, column=column.name)
        return read.alias(name or "")

    @property
    def id_columns(self) -> list[str]:
        """The columns that identify a series.

        In order of preference: `unique_id`; the id columns of the sales; attributes that together tell all series
        apart; or one column with a name such as SKU that holds known ids.
        """
        if named := self.find("unique_id"):
            return [named]
        if self.source_ids and all(found := [self.find(name) for name in self.source_ids]):
            return [column for column in found if column]
        shared = self._shared_attributes
        if shared and not self.items.select(*shared.values()).is_duplicated().any():
            return list(shared)
        others = [column for column in self.columns if column not in shared and len(words(column)) <= 2]
        named_like = [column for column in others if suggests(column, "item") or words(column) == ("id",)]
        return [column for column in named_like if self.known_ids_in(column).any()][:1]

    def known_ids_in(self, name: str) -> pl.Series:
        """Return whether each cell of a column is the id of a series."""
        return self._as_known_ids(self._cells(name)).is_in(self._known_ids)

    def ids(self, name: str | None = None, unknown: bool = False, empty: bool = False) -> pl.Series:
        """Return the `unique_id` that each row names in its id columns, or in the column `name`.

        An id that no series has is refused, unless `unknown` is set: then it is returned as written. A row with no id
        is refused, unless `empty` is set: then it gives null.
        """
        columns = self.id_columns if name is None else [found for found in [self.find(name)] if found]
        if not columns and not empty:
            self.require(name or "unique_id")
        written = self._joined_ids(columns) if len(columns) > 1 else self._cells(columns[0] if columns else None)
        attributes = [self._shared_attributes.get(column, "") for column in columns]
        if name is None and columns and all(attributes):
            keys = self.items.select(pl.concat_str(pl.col(attributes).fill_null(BLANK), separator="/")).to_series()
            matched = match_spelling(written, keys)
            ids = matched.replace_strict(keys, self.items["unique_id"], default=None).cast(pl.String).fill_null(matched)
        else:
            ids = self._as_known_ids(written)
        column = columns[0] if len(columns) == 1 else None
        if empty:  # a dash or n/a also means that there is no id
            ids = ids.set((ids.str.contains(MISSING) & ~ids.is_in(self._known_ids)).fill_null(False), None)
        else:
            self.refuse(ids.is_null(), "names no series. Fill in its id, or delete the row.", column=column)
        if not unknown:
            advice = f"Correct it, or delete the row. Series have ids such as {listing(self.items['unique_id'][:3])}."
            fault = f"names {{}}, which is not among the series. {advice}"
            self.refuse(~ids.is_in(self._known_ids), fault, ids, column=column)
        return ids.alias(name or "unique_id")

    def labels(self, name: str, attribute: str) -> pl.Series:
        """Return a column as values of `attribute`, respelt to match the series' own values where possible."""
        return match_spelling(self._cells(name), self.items[attribute]).alias(attribute)

    @property
    def _known_ids(self) -> pl.Series:
        return self.items["unique_id"].implode()

    @property
    def source_ids(self) -> list[str]:
        """The names of the id columns of the sales."""
        return [column["name"] for column in self.sales.get("columns", []) if column["role"] == "id"]

    @property
    def _shared_attributes(self) -> dict[str, str]:
        """This table's columns that are named after an attribute of the series, each with that attribute."""
        return {column: name for name in self.items.columns[1:] if (column := self.find(name))}

    def _as_known_ids(self, written: pl.Series) -> pl.Series:
        return match_spelling(written, self.items["unique_id"])

    def _joined_ids(self, columns: list[str]) -> pl.Series:
        parts = pl.DataFrame([self.text(column) for column in columns])
        joined = pl.concat_str(pl.all().fill_null(BLANK), separator="/")
        return parts.select(pl.when(pl.any_horizontal(pl.all().is_not_null())).then(joined)).to_series()

    def _column(self, name: str | None) -> pl.Series:
        if name is None or (found := self.find(name)) is None:
            return pl.repeat(None, len(self), dtype=pl.String, eager=True).alias(name or "")
        column = self.frame[found]
        if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Object, pl.Duration):
            raise InputError(
                f"{self.what}: column '{found}' of {self.name} holds {column.dtype}. Give plain values.",
                table=self.name,
                column=found,
            )
        return column

    def _cells(self, name: str | None) -> pl.Series:
        column = self._column(name)
        return column.to_frame("cell").select(as_text("cell", column.dtype)).to_series()

    def refuse_errors(self, name: str | None) -> None:
        """Refuse Excel's errors in a column, such as #REF!, which would otherwise be read as empty cells."""
        cells = self._cells(name)
        failed = cells.str.starts_with("#") & cells.str.contains(MISSING)
        self.refuse(
            failed,
            f"has {{}} in column '{name}'. Mend the formula, or empty the cell.",
            cells,
            column=self._column(name).name,
        )

    def _date_cells(self, name: str | None) -> pl.Series:
        self.refuse_errors(name)
        cells = self.text(name).alias("cell")
        return cells.set(cells.str.contains(MISSING).fill_null(False), None)

    def _date_order(self, cells: pl.Series) -> str | None:
        """Return the order of day and month that the cells show. If they fit two orders, use the order of the sales."""
        cells = cells.filter(~cells.str.contains(OPEN_ENDED))
        try:
            return read_days(cells, regular=False).order if len(cells) else None
        except AmbiguousDateError as error:
            cell, either = quoted(error.cell), f"may be {error.days[0]} or {error.days[1]}"
            if (order := self.sales.get("date_order")) in ("dmy", "mdy"):
                self.reading.warn(f"{cell} {either}. It was read in the order of the sales' dates, {order}.")
                return order
            holds = pl.DataFrame([self.text(column).str.starts_with(error.cell) for column in self.columns])
            index = holds.select(pl.any_horizontal(pl.all())).to_series().fill_null(False).arg_max() or 0
            row = self.frame.row(index, named=True)
            raise error_in(
                row,
                f"{self.what}: {cell} in {place(row)} {either}, and no other date settles it. "
                "Write dates as 2024-01-31.",
                next((column.name for column in holds if column[index]), None),
            ) from None
        except InputError:
            return None  # `dates` will refuse the faulty cell, and name its row


def _shown(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else quoted(value) if isinstance(value, str) else str(value)
