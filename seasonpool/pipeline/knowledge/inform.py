"""From recorded sales to the demand that the models see."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import polars as pl

from forecasting.cleaning.censoring import contradicted, uncensored
from forecasting.core.arrays import Floats, Mask, first_true
from forecasting.core.panel import Panel
from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Readable, Tables
from seasonpool.domain.sales import Knowledge, Sales
from seasonpool.domain.settings import Settings
from seasonpool.ingestion.business.joining import with_attributes
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.series.attributes import join_attributes
from seasonpool.ingestion.side_table import SideTable
from seasonpool.ingestion.text.names import listing
from seasonpool.pipeline.knowledge.corrections import corrected_cells, idle_rows, read_corrections
from seasonpool.pipeline.knowledge.lifecycle import new_items, read_lifecycle, resolve, with_last_dates
from seasonpool.pipeline.knowledge.tables import Cause, adjustment_table
from seasonpool.pipeline.stages.ingest import with_launches


def inform(recorded: Sales, settings: Settings, horizon: int, parent: Readable | None = None) -> Sales:
    """Return the demand: recorded sales adjusted for stock-outs, corrections and the lifecycle table.

    With a `parent` release, its stored tables are used and no file is read.
    """
    stock = recorded.reading.get("in_stock")
    tables, described, notes = _stored(parent) if parent else _read(recorded, settings)
    if not (stock or tables):
        return recorded
    sales = recorded
    if "lifecycle" in tables:
        sales = with_launches(sales, new_items(tables["lifecycle"], sales.items, described))
    panel, ids = sales.panel, sales.items["unique_id"]

    y, cause = panel.y.copy(), np.zeros(panel.y.shape, np.int8)
    share = np.full(y.shape, np.nan) if stock is None else panel.drivers[stock][:, : panel.length].copy()
    if (wrong := _wrong_marks(y, share)).any():
        share[wrong] = np.nan
        notes.append(
            "[[in_stock]]: these items kept selling while marked out of stock, so those marks are ignored and the "
            f"sales are used: {listing(ids.gather(np.flatnonzero(wrong.any(1))), 4)}. Correct the column '{stock}'."
        )
    cause[share == 0], cause[(share > 0) & (share < 1) & panel.observed] = Cause.OUT_OF_STOCK, Cause.PARTLY_IN_STOCK
    reasons = None
    if "corrections" in tables:
        reasons = corrected_cells(tables["corrections"], sales)
        cells, values = (reasons["series"].to_numpy(), reasons["period"].to_numpy()), reasons["y"].to_numpy()
        y[cells], cause[cells] = values, np.where(np.isnan(values), Cause.HIDDEN, Cause.CORRECTED)
        share[cells] = np.where(np.isnan(values), share[cells], 1.0)
        notes += idle_rows(tables["corrections"], sales)
    drivers = {name: values for name, values in panel.drivers.items() if name != stock}
    demand = replace(panel, y=uncensored(y, np.nan_to_num(share, nan=1.0)), drivers=drivers, available=~np.isnan(share))
    demand = demand.hiding((cause == Cause.OUT_OF_STOCK) | (cause == Cause.HIDDEN))

    lifecycle = None
    if "lifecycle" in tables:
        lifecycle, doubts = resolve(tables["lifecycle"], ids, demand, horizon)
        notes += doubts
        tables["lifecycle"] = with_last_dates(tables["lifecycle"], ids, lifecycle, panel.calendar)
        off_range = np.zeros(y.shape, dtype=bool)
        off_range[lifecycle.rows] = lifecycle.off_range()
        demand = demand.hiding(off_range)
        cause[off_range] = np.where(np.nan_to_num(panel.y[off_range]) != 0, Cause.OFF_RANGE, 0)
    _check_something_is_left(demand, recorded.panel)

    # Periods without stock before an item's first sale are not stock-outs, so no sales were lost in them.
    cause[(cause == Cause.OUT_OF_STOCK) & (np.arange(panel.length) < _first_sale(panel.y)[:, None])] = 0
    tables["adjustments"] = adjustment_table(sales, demand.y, cause, reasons, tables.get("corrections"))
    reading = sales.reading | {"warnings": [*sales.reading.get("warnings", []), *notes]}
    return replace(sales, panel=demand, reading=reading, knowledge=Knowledge(recorded, tables, lifecycle))


def _read(sales: Sales, settings: Settings) -> tuple[dict[str, pl.DataFrame], list[pl.DataFrame], list[str]]:
    """Read the planner's files. Return their tables by name, frames with attributes of new items, and warnings."""
    tables: dict[str, pl.DataFrame] = {}
    described, notes = [], []
    items = sales.items if sales.unsold is None else pl.concat([sales.items, sales.unsold.items])
    if settings.lifecycle is not None:
        table = SideTable.read(settings.lifecycle, "[[lifecycle]]", items, sales.reading)
        tables["lifecycle"], given = read_lifecycle(table)
        new = given.join(items, on="unique_id", how="anti").select("unique_id")
        described = [given, items[sales.items.height :], *_implied(new, items, table.source_ids, sales, settings)]
        items = pl.concat([sales.items, new_items(tables["lifecycle"], sales.items, described), items])
        items = items.unique("unique_id", keep="first", maintain_order=True)
        notes += table.notes
    if settings.corrections is not None:
        table = SideTable.read(settings.corrections, "[[corrections]]", items, sales.reading)
        tables["corrections"] = read_corrections(table)
        notes += table.notes
    return tables, described, notes


def _stored(parent: Readable) -> tuple[dict[str, pl.DataFrame], list[pl.DataFrame], list[str]]:
    """Return the same as `_read`, from the tables that a release stores."""
    told = filter(parent.has, (Tables.lifecycle, Tables.corrections))
    tables = {table.name: parent.scan(table).drop_nulls("row").collect() for table in told}
    return tables, [parent.items] if tables else [], []


def _implied(
    new: pl.DataFrame, items: pl.DataFrame, ids: list[str], sales: Sales, settings: Settings
) -> list[pl.DataFrame]:
    """Return attributes of the `new` items, from the tables that have attributes and from the parts of their ids."""
    found, parts = [], items.columns[1 : len(ids) + 1] if len(ids) > 1 else []
    if parts:
        new = new.with_columns(pl.col("unique_id").str.splitn("/", len(parts)).struct.rename_fields(parts).alias(" "))
        new = new.unnest(" ").drop_nulls()
        found.append(new)
    for path in settings.attribute_files if new.height else ():
        with suppress(InputError):  # raised if the attributes file lists none of the new items
            found.append(join_attributes(new, ids, path, [], Reading()))
    for table in (Tables.item_list, Tables.locations):
        if (column := sales.reading.get("business", {}).get(table.key[0])) in new.columns:
            found.append(with_attributes(new, column, table, sales.business[table.name].lazy().collect()))
    for part in parts:  # copy the attributes that one part of the id decides, such as a store's region
        fixed = items.group_by(part).agg(pl.exclude("unique_id", *parts).n_unique() == 1).drop(part)
        columns = [column.name for column in fixed if column.all() and fixed.height < items.height]
        found.append(new.join(items.select(part, *columns).unique(part), on=part))
    return found


def _wrong_marks(y: Floats, share: Floats) -> Mask:
    """Return the cells that are marked out of stock although the item kept selling.

    A column that says "in stock" only where nothing sold is inverted. Its marks are kept, so that
    `_check_something_is_left` refuses it.
    """
    reversed_column = (share[y == 0] > 0).any() and not (share[y > 0] != 0).any()
    return contradicted(y, (share == 0) & (not reversed_column))


def _first_sale(y: Floats) -> np.ndarray:
    return first_true(np.nan_to_num(y) != 0)


def _check_something_is_left(demand: Panel, recorded: Panel) -> None:
    if not np.nan_to_num(demand.y).any() and np.nan_to_num(recorded.y).any() and demand.unseen.any():
        raise InputError(
            "Every sale is out of stock, hidden or outside its item's life, so there is nothing to forecast from. "
            "[[in_stock]] must say yes where an item was on sale. "
            "Check the dates in [[corrections]] and [[lifecycle]] too."
        )
