"""Read what is on the shelf, and what is on its way."""

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from forecasting.core.arrays import Floats
from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Readable
from seasonpool.domain.wording import counted
from seasonpool.ingestion.side_table import SideTable
from seasonpool.ingestion.text.names import listing, without
from seasonpool.planning.supply.terms import ALIASES, MAX_QUANTITY, RANGES, Terms

Note = Callable[[str], None]


def read_stock(source: Any, release: Readable, terms: Terms, note: Note) -> pl.DataFrame:
    """Return `unique_id, on_hand` and the terms, for every row. An id may be unknown, and `on_hand` empty."""
    table = _open(source, "stock", release)
    if not len(table):
        raise InputError(f"stock: {table.name} has no rows. It needs the columns unique_id and on_hand.")
    column = table.require("on_hand", "stock", "stock_on_hand", "inventory", "end_inventory")
    ids, on_hand = table.ids(unknown=True), table.numbers(column, most=MAX_QUANTITY).cast(pl.Float64)
    table.refuse(~ids.is_first_distinct(), "names {} again. Give each item one row, with all of its stock.", ids)
    stock = terms.of_items(table)
    if len(negative := ids.filter(on_hand < 0)):
        note(f"Stock below zero counts as none, since unmet demand is lost: {listing(negative)}.")
    names = [*RANGES, *ALIASES.values(), *table.items.columns]
    if unread := without(table.columns, filter(None, [column, *table.id_columns, *map(table.find, names)])):
        note(f"Columns not read: {listing(unread)}. An item's terms go in {', '.join(RANGES)}.")
    for sentence in table.notes:
        note(sentence)
    return stock.with_columns(unique_id=ids, on_hand=on_hand.clip(0))


def read_arrivals(source: Any, release: Readable, note: Note) -> pl.DataFrame:
    """Return `unique_id, step, quantity`, where step 0 is the first period of the forecast."""
    table = _open(source, "[[arrivals]]", release)
    ids, days = table.ids(unknown=True), table.dates(table.require("ds", "date", "arrival", "due", "eta"))
    quantity = table.numbers(table.require("quantity", "qty", "units"), least=0, most=MAX_QUANTITY)
    table.refuse(quantity.is_null(), "has no quantity. Fill it in, or delete the row.")
    table.refuse(days.is_null(), "has no date. Fill it in, or delete the row.")
    past, horizon = release.summary.periods, release.summary.horizon
    first, last = release.summary.calendar.bounds(past + horizon)
    if len(overdue := ids.filter(days.to_numpy() < first[past]).unique(maintain_order=True)):
        note(
            f"Arrivals due before {first[past]} count as coming on that day, for {counted(len(overdue), 'item')}: "
            f"{listing(overdue)}. If they have come, they belong in on_hand alone."
        )
    for sentence in table.notes:
        note(sentence)
    steps = np.searchsorted(last[past:], days.to_numpy())
    return pl.DataFrame({"unique_id": ids, "step": steps, "quantity": quantity.cast(pl.Float64)})


def arrivals_by_period(arrivals: pl.DataFrame | None, ids: pl.Series, periods: int) -> Floats:
    """Return (items, periods)."""
    dense = np.zeros((len(ids), periods))
    if arrivals is not None:
        due = arrivals.filter(pl.col("step") < periods).join(ids.to_frame().with_row_index("row"), on="unique_id")
        np.add.at(dense, (due["row"].to_numpy(), due["step"].to_numpy()), due["quantity"].to_numpy())
    return dense


def _open(source: Any, what: str, release: Readable) -> SideTable:
    return SideTable.read(source, what, release.items, release.summary.reading)
