"""Read the forecasts that a company makes today, and place them on the hold-outs."""

from typing import Any

import numpy as np
import polars as pl

from forecasting.core.arrays import Ints, Mask, first_true
from forecasting.core.panel import Panel
from seasonpool.domain.errors import InputError
from seasonpool.domain.sales import Sales
from seasonpool.domain.wording import counted
from seasonpool.ingestion.side_table import SideTable
from seasonpool.ingestion.text.names import listing
from seasonpool.pipeline.backtest.trials import Holdouts

MIN_HISTORY = 2  # the fewest periods before a cut-off


def read_against(source: Any, sales: Sales, usual: list[int], horizon: int) -> tuple[Holdouts, list[str]]:
    """Return the hold-outs with the forecasts in `source`, and notes on whatever in it is not used.

    `usual` holds the cut-offs of a run. If the table has cut-offs of its own, those nearest to the usual ones are used
    instead, so that the models know what the forecaster knew.
    """
    table, panel = SideTable.read(source, "[[against]]", sales.items, sales.reading), sales.panel
    value = table.require("forecast", "yhat", "prediction")
    date = table.require("ds", "date", "period", "week", "month", "day")
    cutoff = table.find("cutoff", "cut_off", "as_of", "origin")
    ids, values = table.ids(unknown=True), table.numbers(value).to_numpy()
    days, made = table.dates(date, beside=[cutoff]), table.dates(cutoff, beside=[date])
    table.refuse(days.is_null(), "has no date. Fill it in, or delete the row.", column=date)
    if cutoff:
        table.refuse(made.is_null(), "has no cut-off. Fill it in, or delete the row.", column=cutoff)
    periods = _periods(table, days, panel)
    keys = pl.DataFrame({"id": ids, "period": periods, "made": made})
    table.refuse(
        keys.is_duplicated() & pl.Series(periods >= 0),
        f"forecasts {{}} for the {panel.calendar.frequency.unit} of {{}}, and so does another row. Keep one of them, "
        "or add a column cutoff that tells them apart.",
        ids,
        days,
    )
    series = ids.replace_strict(sales.items["unique_id"], range(panel.size), default=-1).to_numpy().astype(int)

    usable, unused = np.ones(len(table), dtype=bool), list[str]()

    def leave_out(rows: Mask, why: str) -> None:
        if count := int((rows & usable).sum()):
            unused.append(f"{count:,} {why}")
        usable[rows] = False

    leave_out(series < 0, f"for unknown series ({listing(ids.filter(series < 0).unique(maintain_order=True), 3)})")
    leave_out(np.isnan(values), "with no forecast")
    leave_out((periods < 0) | np.isnan(panel.y[series, periods]), "for periods with no sales to compare")
    lengths, known = usual, None
    if cutoff:
        known = _periods_known(made, panel)
        leave_out(periods < known, "for periods that were over by their cut-off")
        leave_out(periods >= known + horizon, "beyond the [[horizon]]")
        leave_out(known < np.maximum(first_true(panel.observed)[series] + 1, MIN_HISTORY), "with too little history")
        lengths = _nearest(np.unique(known[usable]).tolist(), usual)
        # Of several forecasts that were made within one period, the latest counts.
        order = np.argsort(made.to_numpy(), kind="stable")
        cells = pl.DataFrame({"series": series, "period": periods, "known": known, "usable": usable})[order]
        latest = cells.select(pl.struct(pl.all()).is_last_distinct()).to_series().to_numpy()
        leave_out(~latest[np.argsort(order)], "revised later in the same period")

    forecasts, placed = np.full((len(lengths), panel.size, horizon), np.nan), np.zeros(len(table), dtype=bool)
    for place, length in enumerate(lengths):
        rows = usable & (periods >= length) & (periods < length + horizon) & (known is None or known == length)
        forecasts[place, series[rows], periods[rows] - length] = values[rows]
        placed |= rows
    leave_out(~placed, "outside the hold-outs (more [[holdouts]] may reach them)")
    if not usable.any():
        last = panel.calendar.dates(panel.length)[-1]
        raise InputError(
            f"[[against]]: no row of {table.name} can be scored. It has {'; '.join(unused) or 'no rows'}. "
            f"Give forecasts that were made for the last periods of the sales, which end on {last}."
        )

    notes = table.notes
    if unused:
        notes.append(f"[[against]]: of {counted(len(table), 'row')}, these are not scored: {'; '.join(unused)}.")
    if others := [name for name in table.columns if name not in (value, date, cutoff, *table.id_columns)]:
        notes.append(f"[[against]]: these columns are not used: {listing(others)}.")
    if not cutoff:
        notes.append(
            f"[[against]]: {table.name} has no column cutoff, so its forecasts may have known more or fewer of the "
            f"sales than the models, which forecast up to {counted(horizon, panel.calendar.frequency.unit)} ahead."
        )
    return Holdouts(lengths, forecasts), notes


def _periods(table: SideTable, days: pl.Series, panel: Panel) -> Ints:
    """Return each day's period, or -1 outside the sales. A day in mid-period suggests another calendar: refuse it."""
    calendar, day = panel.calendar, days.to_numpy()
    periods = calendar.locate(day, panel.length)
    names_it = np.any(
        [each[periods] == day for each in (calendar.dates(panel.length), *calendar.bounds(panel.length))], 0
    )
    table.refuse(
        pl.Series((periods >= 0) & ~names_it),
        f"has the date {{}}, which neither starts nor ends a {calendar.frequency.unit} of the sales. "
        f"Give {calendar.frequency} forecasts, dated like the sales.",
        days,
    )
    return periods


def _periods_known(cutoffs: pl.Series, panel: Panel) -> Ints:
    """Return how many periods were known at each cut-off: through the one that it labels, else those over by then."""
    day, labels = cutoffs.to_numpy(), panel.calendar.dates(panel.length)
    labelled = np.searchsorted(labels, day).clip(max=panel.length - 1)
    over = np.searchsorted(panel.calendar.bounds(panel.length)[1], day, side="right")
    return np.where(labels[labelled] == day, labelled + 1, over)


def _nearest(offered: list[int], wanted: list[int]) -> list[int]:
    """Return, for each of `wanted`, the nearest of `offered` that is not yet taken."""
    left, taken = np.array(offered), []
    for length in wanted[::-1][: len(offered)]:
        taken.append(int(left[np.abs(left - length).argmin()]))
        left = left[left != taken[-1]]
    return sorted(taken)
