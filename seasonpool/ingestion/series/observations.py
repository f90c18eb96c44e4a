"""Turn a laid-out table into numpy arrays, and account for every row that is left out."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import polars as pl

from forecasting.core.arrays import Dates, Floats, Ints, Mask
from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.source import SourceOptions
from seasonpool.domain.wording import counted
from seasonpool.ingestion.dates.row_days import WHEN
from seasonpool.ingestion.dates.spellings import ORDERS, meanings
from seasonpool.ingestion.layout.money import MoneyColumn
from seasonpool.ingestion.layout.roles import TableLayout
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.series.items import SERIES, find_items
from seasonpool.ingestion.table import DAY, HEADING, PART, ROW, Table, as_text, error_in, place
from seasonpool.ingestion.text.names import TOTAL, quoted
from seasonpool.ingestion.text.numbers import MISSING, is_number, numbers_or_none, parse_numbers, switches_as_numbers


@dataclass(frozen=True)
class SalesRows:
    """The rows of a source, as arrays of equal length.

    `series` is the index of each row's series. `time` counts days from 1970 at first, and is the index of a period once
    the rows are on a calendar.
    """

    series: Ints
    time: Ints
    y: Floats
    drivers: dict[str, Floats]
    blanks: int = 0  # rows that were dropped for having no value
    blank_days: Dates = field(default_factory=lambda: np.empty(0, "M8[D]"))  # the distinct days of the dropped rows
    revenue: Floats | None = None  # what was invoiced; NaN where a sale has no amount

    def take(self, rows: Mask | Ints) -> Self:
        drivers = {name: values[rows] for name, values in self.drivers.items()}
        taken = replace(self, series=self.series[rows], time=self.time[rows], y=self.y[rows], drivers=drivers)
        return taken if self.revenue is None else replace(taken, revenue=self.revenue[rows])


def observe(layout: TableLayout, options: SourceOptions, reading: Reading) -> tuple[pl.DataFrame, SalesRows]:
    """Return the series, and the rows that have a day and a value or a driver."""
    table = layout.table
    if table.frame.select(DAY).drop_nulls().head(1).collect().is_empty():
        raise InputError("No row has a date. Export it again, or name another column with [[date]].")
    _account_for_undated(layout, reading)
    items, frame = find_items(layout, table.frame.drop_nulls(DAY), reading)
    money = [layout.money.name] if layout.money and layout.money.name not in layout.drivers else []
    narrow = frame.select(SERIES, pl.col(DAY).to_physical(), layout.value, *layout.drivers, *money).collect()

    def numbers(name: str) -> Floats:
        column = narrow.drop_in_place(name)
        if column.dtype.is_temporal() or column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Object):
            raise InputError(
                f"Column '{name}' holds {column.dtype}, not numbers. Check [[value]] and [[drivers]].", column=name
            )

        def find_row(text: str) -> dict[str, Any]:
            return table.first_row((pl.col(name).cast(pl.String) == text) & pl.col(DAY).is_not_null())

        around = layout.sample.texts() if column.dtype == pl.String else pl.Series(dtype=pl.String)
        _note_error_cells(column, find_row, reading)
        column = switches_as_numbers(column) if name in layout.drivers else column
        return parse_numbers(column, options.decimal, reading, find_row, around).to_numpy()

    drivers = {name: numbers(name) for name in layout.drivers}
    rows = SalesRows(narrow[SERIES].to_numpy(), narrow[DAY].to_numpy(), numbers(layout.value), drivers)
    if layout.money:
        rows = _with_revenue(rows, layout.money, numbers, reading)
    return items, _usable_rows(rows, layout, options, reading)


def _with_revenue(rows: SalesRows, money: MoneyColumn, numbers: Callable[[str], Floats], reading: Reading) -> SalesRows:
    """Add each row's revenue. Nobody asked for it, so a faulty column gets a warning and does not stop the reading."""
    if money.name in rows.drivers:  # a release keeps the price, weighted by quantity, so it needs no more
        reading.facts["revenue"] = money.description
        return rows
    pinned = dict(reading.facts), dict(reading.options)  # the sales alone say which decimal mark to pin
    try:
        amounts = numbers(money.name)
    except InputError as error:
        reading.assign("left out", [money.name], "is not all numbers")
        reading.warn(f"'{money.name}' was not taken as revenue: {error.cause}")
        return rows
    finally:
        reading.facts, reading.options = pinned
    reading.facts["revenue"] = money.description
    if reading.columns[money.name][0] == "revenue":
        reading.warn(f"Revenue was taken from {money.description}. It does not affect the forecasts.")
    y = np.nan_to_num(rows.y)
    # Some exports give a return a negative quantity and a positive amount.
    revenue = y * amounts if money.per_unit else np.where(y < 0, -np.abs(amounts), amounts)
    return replace(rows, revenue=np.where(np.isnan(rows.y) | ((y == 0) & np.isnan(revenue)), 0.0, revenue))


def _note_error_cells(column: pl.Series, find_row: Callable[[str], dict[str, Any]], reading: Reading) -> None:
    """Warn of a spreadsheet's errors, such as #N/A, which are read as cells with no value."""
    if column.dtype != pl.String:
        return
    marked = column.filter(column.str.starts_with("#"))
    if len(errors := marked.filter(marked.str.contains(MISSING))):
        where = "" if column.name.startswith(" ") else f" of '{column.name}'"
        reading.warn(
            f"A spreadsheet's error stands in {counted(len(errors), 'cell')}{where}, first {quoted(errors[0])} in "
            f"{place(find_row(errors[0]))}. Such a cell counts as having no value. Mend the formula to use it."
        )


def _account_for_undated(layout: TableLayout, reading: Reading) -> None:
    """Set aside totals, notes and rows with an empty date. Refuse an amount whose date is there but unreadable."""
    table = layout.table
    undated = table.frame.filter(pl.col(DAY).is_null())
    if table.streamed and undated.select(pl.len()).collect().item() == 0:
        return
    schema = table.frame.collect_schema()
    texts = [name for name in (*table.columns, WHEN) if schema[name] == pl.String]
    rows = undated.with_columns(as_text(layout.value, schema[layout.value]), as_text(WHEN, schema[WHEN])).collect()
    amount = rows[layout.value].map_elements(is_number, return_dtype=pl.Boolean).fill_null(False)
    total = (
        rows.select(pl.any_horizontal(pl.col(WHEN, *set(texts) - {WHEN}).str.contains(TOTAL)))
        .to_series()
        .fill_null(False)
    )
    empty = rows[WHEN].str.contains(MISSING).fill_null(True)
    if (faulty := rows.filter(amount & ~total & ~empty)).height:
        row, count = faulty.row(0, named=True), faulty.n_unique([PART, ROW])
        more = f" (nor are {count - 1:,} more)" * (count > 1)
        # Another order of day and month helps only a text that is a date in that order.
        orders = [
            order for order in meanings(row[WHEN]) if order in ORDERS and order != reading.facts.get("date_order")
        ]
        remedy = f", or give [[date_order={orders[0]}]]" if orders else ""
        raise error_in(
            row,
            f"{quoted(row[WHEN])} in {_place_of_date(row, reading)} is not a date like the others "
            f"({reading.facts['date_format']}){more}. Correct it or delete the row{remedy}.",
            _date_column(row, reading),
        )
    kinds = {"totals": amount & total, "no date": amount & ~total, "neither a date nor an amount": ~amount}
    for why, chosen in kinds.items():
        if (some := rows.filter(chosen)).height:
            first = place(some.drop(HEADING, strict=False).row(0, named=True))
            lost = numbers_or_none(some[layout.value]) if why == "no date" else None
            total_lost = 0.0 if lost is None else float(np.nansum(lost))
            reading.set_aside(some.n_unique([PART, ROW]), "row", f"{why}, first in {first}", total_lost)


def _place_of_date(row: dict[str, Any], reading: Reading) -> str:
    """Return where a row's date is written. With dates across, that is usually the name of a column."""
    if reading.facts["shape"] != "dates across":
        return place({ROW: row[ROW], PART: row[PART]})
    return f"column {quoted(row[HEADING])} of {row[PART]}" if row[HEADING].endswith(row[WHEN]) else place(row)


def _date_column(row: dict[str, Any], reading: Reading) -> str | None:
    """Return the column that holds a row's date, or None if the date is spread over several columns."""
    if reading.facts["shape"] == "dates across":
        return row[HEADING]
    columns = [name for name, (role, _) in reading.columns.items() if role == "date"]
    return columns[0] if len(columns) == 1 else None


def _usable_rows(rows: SalesRows, layout: TableLayout, options: SourceOptions, reading: Reading) -> SalesRows:
    """Return the rows that have a value or a driver, and are not before the setting `since`."""
    keep = ~np.isnan(rows.y)
    if not keep.any():
        what = "The table" if layout.value.startswith(" ") else f"Column '{layout.value}'"
        raise InputError(f"{what} has no values. Export it again, or name another column with [[value]].")
    for values in rows.drivers.values():
        keep |= ~np.isnan(values)
    blank_days = pl.Series(rows.time[~keep]).unique().to_numpy().astype("M8[D]")
    rows = replace(rows, blanks=len(keep) - int(keep.sum()), blank_days=blank_days)
    if not layout.value.startswith(" "):  # empty cells of a wide table are normal, and not worth a note
        reading.set_aside(rows.blanks, "row", "no value in them")
    if options.since:
        early = keep & (rows.time < np.datetime64(options.since).astype(int))
        reading.set_aside(int(early.sum()), "row", f"before [[since={options.since}]]", np.nansum(rows.y[early]))
        reading.options["since"] = str(options.since)
        keep &= ~early
        if np.isnan(rows.y[keep]).all():
            raise InputError(f"There are no sales since {options.since}. Give an earlier [[since]].")
    rows = rows if keep.all() else rows.take(keep)
    _check_strays(rows.time, layout.table, reading)
    return rows


def _check_strays(time: Ints, table: Table, reading: Reading) -> None:
    """Refuse a few dates that lie years from the rest: they are mistyped, or placeholders such as 1900-01-01.

    The gap must exceed both three years and the span of the other dates. A shorter gap before the last date gets a
    warning.
    """

    def row_of(day: int) -> dict[str, Any]:
        return table.first_row(pl.col(DAY).to_physical() == int(day))

    days = np.sort(pl.Series(time).unique().to_numpy()).astype(int)
    few = max(1, len(days) // 20)
    if len(days) < 3:
        return
    core = days[few:-few] if len(days) > 4 else days[[len(days) // 2]]
    for gap in np.flatnonzero(np.diff(days) > max(3 * 366, core[-1] - core[0])):
        early = gap < len(days) / 2
        if (gap + 1 if early else len(days) - gap - 1) <= few:
            stray, near = (days[gap], days[gap + 1]) if early else (days[gap + 1], days[gap])
            row = row_of(stray)
            where = _place_of_date(row, reading)
            remedy = f", or give [[since={np.datetime64(int(near), 'D')}]]" if early else ""
            raise error_in(
                row,
                f"The date {np.datetime64(int(stray), 'D')} in {where} lies {abs(stray - near) / 365.25:.0f} years "
                f"from the others, and looks mistyped. Correct it or delete the row{remedy}.",
                _date_column(row, reading),
            )
    steps = np.diff(days)
    if steps[-1] > max(180, 4 * steps[:-1].max()):  # it may be right, but every forecast starts from it
        where = _place_of_date(row_of(days[-1]), reading)
        reading.warn(
            f"The last date, {np.datetime64(int(days[-1]), 'D')} in {where}, comes {steps[-1]:,} days after the one "
            "before, and forecasts start from it. If it is mistyped, correct it."
        )
