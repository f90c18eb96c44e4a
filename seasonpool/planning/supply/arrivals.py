"""Place the open orders in the periods of the forecast."""

from collections.abc import Callable

import numpy as np
import polars as pl

from forecasting.core.arrays import Floats
from seasonpool.domain.release import Readable
from seasonpool.domain.wording import counted
from seasonpool.ingestion.text.durations import period_days
from seasonpool.ingestion.text.names import listing

Note = Callable[[str], None]


def arrivals_by_period(release: Readable, stock: pl.DataFrame, lines: pl.DataFrame | None, note: Note) -> Floats:
    """Return the units due, as (rows of `stock`, horizon).

    `lines` are the open orders. Without them, the stock file's own `on_order` counts. It has no date, so it is taken
    to come as late as it can: in the period in which an order placed now would.
    """
    past, horizon = release.summary.periods, release.summary.horizon
    due, on_order = np.zeros((len(stock), horizon)), stock["on_order"].clip(0).to_numpy()
    if on_order.any():
        use = "have no date, so they count as coming after the lead time. To date them, give"
        use = use if lines is None else "are not counted, since the open orders come from"
        note(f"stock: The {on_order.sum():,.0f} units on order {use} [[arrivals]].")
    if lines is None:
        due[np.arange(len(stock)), stock["lead_time"].to_numpy().astype(int).clip(max=horizon - 1)] = on_order
        return due

    lines = lines.join(stock.select("unique_id", "lead_time").with_row_index("row"), on="unique_id")
    lead_days = (pl.col("lead_time") * period_days(release.summary.frequency)).round()
    days = lines.select(pl.coalesce("ds", pl.col("ordered") + pl.duration(days=lead_days))).to_series().to_numpy()
    first, last = release.summary.calendar.bounds(past + horizon)
    if len(overdue := lines["unique_id"].filter(days < first[past]).unique().sort()):
        note(
            f"Open orders due before {first[past]} count as coming on that day, for {counted(len(overdue), 'item')}: "
            f"{listing(overdue)}. If they have come, they belong in on_hand alone."
        )
    steps = np.searchsorted(last[past:], days)
    within = lines.filter(steps < horizon)
    np.add.at(due, (within["row"].to_numpy(), steps[steps < horizon]), within["quantity"].to_numpy())
    return due
