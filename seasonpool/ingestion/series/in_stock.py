"""Read the column that says whether an item was in stock."""

from dataclasses import replace

import polars as pl
import polars.selectors as cs

from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.source import SourceOptions
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.table import Table, as_text, error_in, mapped, place, trimmed
from seasonpool.ingestion.text.names import TOTAL, quoted, resolve
from seasonpool.ingestion.text.numbers import MISSING, switches_as_numbers

WORDS = dict.fromkeys(("in", "instock", "available", "wahr", "vrai", "si", "sí", "sim", "verdadero"), "1")
WORDS |= dict.fromkeys(("out", "outofstock", "oos", "soldout", "unavailable", "falsch", "faux", "não", "falso"), "0")
WRITTEN, SHARE = " written", " share"


def with_shares(table: Table, options: SourceOptions, reading: Reading) -> tuple[Table, SourceOptions]:
    """Convert the in-stock column to shares from 0 to 1, and return options that list it as a driver.

    As a driver, it is averaged wherever rows are summed, and is stored with the sales. The stage `prepare` separates it
    from the real drivers again.
    """
    if options.in_stock is None:
        return table, options
    name, *others = resolve(options.in_stock.split(","), table.columns, "in_stock")
    dtype = table.frame.collect_schema()[name]
    if others or dtype.is_temporal() or dtype.is_nested() or dtype in (pl.Binary, pl.Object):
        raise InputError("[[in_stock]] takes one column that holds yes or no, or a share from 0 to 1.", column=name)
    drivers = [column for column in resolve(options.drivers, table.columns, "drivers") if column != name]

    written = trimmed(as_text(name, dtype)).fill_null("")
    cells = table.frame.select(written.unique(maintain_order=True)).collect().to_series()
    shares = _shares(cells)
    blank = cells.str.contains(MISSING)
    if (faulty := ~blank & ~shares.is_between(0, 1).fill_null(False)).any():
        _refuse_unless_totals(table, name, written, cells.filter(faulty))
    shares = shares.set(blank | faulty, None)
    if not (shares == 1).any():  # only the stock-outs are marked
        shares = shares.fill_null(1.0)
    elif blank.any() and not (shares < 1).any():
        reading.warn(f"[[in_stock]]: column '{name}' never says no. Its empty cells were not read as out of stock.")
    frame = mapped(table.frame.with_columns(written.alias(WRITTEN)), WRITTEN, cells, shares.alias(SHARE))
    frame = frame.with_columns(pl.col(SHARE).alias(name)).drop(WRITTEN, SHARE)
    reading.pin(in_stock=name)
    return replace(table, frame=frame), options.model_copy(update={"drivers": (*drivers, name)})


def note_role(reading: Reading) -> None:
    """Record the in-stock column under its own role in the reading, which so far lists it as a driver."""
    if name := reading.facts.get("in_stock"):
        reading.assign("in stock", [name], "given")
        if drivers := reading.options.pop("drivers", "").removesuffix(name).removesuffix(","):
            reading.options["drivers"] = drivers


def _refuse_unless_totals(table: Table, name: str, written: pl.Expr, cells: pl.Series) -> None:
    total = pl.any_horizontal(pl.lit(False), (cs.string() & cs.by_name(table.columns)).str.contains(TOTAL))
    rows = table.frame.filter(written.is_in(cells.implode()), ~total.fill_null(False)).head(1).collect()
    if rows.height:
        cell, row = quoted(rows.select(written).item()), rows.row(0, named=True)
        raise error_in(
            row,
            f"[[in_stock]]: {cell} in column '{name}', {place(row)}, is not yes, no or a share from 0 to 1. "
            "Give the share of the period that the item was on sale, not the amount in stock.",
            name,
        )


def _shares(cells: pl.Series) -> pl.Series:
    """Return yes, no, 80% or 0,8 as a number, or else null. A share has no thousands, so a comma is a decimal mark."""
    text = cells.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"[\s_]", "")
    text = switches_as_numbers(text.str.replace_all("-", "").replace_strict(WORDS, default=None).fill_null(text))
    numbers = text.str.strip_suffix("%").str.replace(",", ".").cast(pl.Float64, strict=False)
    return (numbers / 100).zip_with(text.str.ends_with("%"), numbers)
