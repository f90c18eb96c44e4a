"""What to order now, most urgent first."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from forecasting.core.arrays import Floats, Ints, divide
from forecasting.inventory.demand import CumulativeDemand
from forecasting.inventory.policy import Orders, Policy, critical_ratio, order
from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Readable, Tables
from seasonpool.domain.wording import counted
from seasonpool.ingestion.business import ColumnAnswers
from seasonpool.ingestion.business.open_orders import read_open_orders
from seasonpool.ingestion.business.series_keys import series_ids
from seasonpool.ingestion.business.stock import Stock, read_stock
from seasonpool.ingestion.side_table.matching import match_spelling
from seasonpool.ingestion.text.names import listing, quoted
from seasonpool.planning.aggregation.stored import demand_over, item_forecasts
from seasonpool.planning.supply.arrivals import arrivals_by_period
from seasonpool.planning.supply.terms import TERMS, SettledTerms, Terms, settle_terms

MAX_NAMED = 20  # items in one note
MAX_SERVICE = 1 - 1e-9


@dataclass(frozen=True, eq=False)
class Purchases:
    """A purchase list, with all that its reader should know about it."""

    table: pl.DataFrame  # the columns that docs/orders.md describes
    left_out: pl.DataFrame  # `unique_id, reason` for each item that has no row in `table`
    covered: pl.Series  # for each row of `table`: whether its stock will probably last through the review period
    terms: SettledTerms
    notes: list[str]  # how the files were read; `notes_on_left_out` has more
    warnings: list[str]

    def notes_on_left_out(self, most: int = MAX_NAMED) -> list[str]:
        return [
            f"No order for {counted(len(ids), 'item')} {reason}: {listing(ids, most)}."
            for reason, ids in self.left_out.group_by("reason", maintain_order=True).agg("unique_id").rows()
        ]


def stock_day(release: Readable) -> date:
    """Return the release's last day of sales. A stock file is assumed to be as of the end of that day."""
    return release.summary.calendar.bounds(release.summary.periods)[1][-1].item()


def purchase_list(
    release: Readable, stock: Any, arrivals: Any, terms: Terms, answers: ColumnAnswers | None = None
) -> Purchases:
    """Say what to order. `stock` and `arrivals` (the open orders) are files or frames, as they were exported."""
    answers, ids = answers or ColumnAnswers(), release.items.select("unique_id").with_row_index("row")
    given = read_stock(stock, release, TERMS, answers, stock_day(release))
    known = given.rows.drop_nulls("on_hand").join(ids, on="unique_id", maintain_order="left")
    if known.is_empty():
        raise InputError(
            f"stock: no row has both an on_hand and the id of a series. It has {listing(given.rows['unique_id'], 3)}, "
            f"and the release has {listing(ids['unique_id'], 3)}. If the ids are in another column, name it with "
            "[[column=stock.item=HEADER]]."
        )
    settled = settle_terms(release, known, given.table, terms)
    notes, warnings, lines = given.table.notes, list(settled.warnings), None
    if given.day not in (None, stock_day(release)):
        warnings.append(
            f"The stock file is dated {given.day}, but the sales end on {stock_day(release)}. The orders take "
            "the stock to be as of that day, and ignore what was sold or received in between. Bring the two to one day."
        )
    if arrivals is not None:
        stocked_in = dict(given.rows.select("unique_id", "unit").drop_nulls().rows())
        lines, reading = read_open_orders(arrivals, release, stocked_in, answers)
        notes += reading

    rows, policy = settled.rows, _policy(release, settled.rows)
    _check_horizon(release, rows["unique_id"], policy)
    demand = _demand(release, rows["row"].to_numpy(), policy.periods)
    due = arrivals_by_period(release, rows, lines, notes.append)
    found = order(demand, rows["on_hand"].to_numpy(), due, policy)
    if len(skipped := rows["unique_id"].filter(found.too_large)):
        warnings.append(
            f"Nothing is ordered for {counted(len(skipped), 'item')} whose minimum or pack would last over a year: "
            f"{listing(skipped, MAX_NAMED)}."
        )
    table = _table(rows, found)
    if any(map(release.has, (Tables.item_list, Tables.locations, Tables.suppliers))):
        table = table.hstack(_business_columns(release, rows, found, demand))
    ranks, left_out = _by_urgency(rows, found, policy), _left_out(ids["unique_id"], given.rows, lines)
    if len(unplanned := _at_warehouses(release, given, lines)):
        left_out = left_out.filter(~pl.col("unique_id").is_in(unplanned["unique_id"].implode()))
        warehouses = listing(unplanned["location"].unique(maintain_order=True))
        notes.append(
            f"The stock and open orders of {warehouses} are not planned. "
            "The lines of the locations supplied from there are transfers, which were not checked against that stock."
        )
    return Purchases(table[ranks], left_out, pl.Series(found.service[ranks] >= 0.5), settled, notes, warnings)


def _table(stock: pl.DataFrame, found: Orders) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "unique_id": stock["unique_id"],
            "order": found.quantity.round(6),
            "on_hand": stock["on_hand"],
            "arriving": found.arriving,
            "demand": found.demand.round(2),
            "safety_stock": found.safety_stock.round(2) + 0.0,
            "stockout_risk": found.risk.clip(0, 1).round(3),
        }
    )


def _business_columns(release: Readable, stock: pl.DataFrame, found: Orders, demand: CumulativeDemand) -> pl.DataFrame:
    cover = pl.Series(demand.cover(stock["on_hand"].to_numpy()))
    return stock.select(
        "supplier",
        pl.col("lead_time").round(4),
        "pack",
        due=pl.Series(_day_after(release, stock["lead_time"].to_numpy())),
        value=(pl.col("cost") * pl.Series(found.quantity)).round(2),
        cover=cover.set(cover.is_infinite(), None).round(2),
        excess=pl.Series(found.excess.round(2)),
    )


def _day_after(release: Readable, periods: Floats) -> np.ndarray:
    """Return the day that follows once `periods`, whole or not, of the forecast have passed."""
    past, horizon = release.summary.periods, release.summary.horizon
    starts = release.summary.calendar.bounds(past + horizon + 1)[0][past:].astype(int)
    return np.interp(periods, np.arange(horizon + 1), starts).round().astype(int).astype("M8[D]")


def _by_urgency(stock: pl.DataFrame, found: Orders, policy: Policy) -> Ints:
    """Return the rows' order. A risk that the service level allows is no urgency; then the least cover comes first."""
    urgency = np.where(found.risk > 1.01 - policy.service, found.risk.round(3), 0.0)
    cover = divide(stock["on_hand"].to_numpy() + found.arriving, found.demand, np.inf)
    return np.lexsort((-found.demand, cover, -urgency, found.quantity == 0))


def _policy(release: Readable, stock: pl.DataFrame) -> Policy:
    lead_time, review, service, holding, shortage, pack, minimum = (
        stock[name].to_numpy()
        for name in ("lead_time", "review", "service", "holding_cost", "shortage_cost", "pack", "minimum")
    )
    cheapest = critical_ratio(holding, shortage, lead_time, review)
    service = np.where(np.isnan(service), cheapest, service).clip(max=MAX_SERVICE)
    rate = item_forecasts(release, stock["row"].to_numpy()).in_stock().mean.mean(1)
    year_demand = rate * release.summary.frequency.year
    return Policy(lead_time, review, service, pack, minimum, _periods_on_sale(release, stock), year_demand)


def _periods_on_sale(release: Readable, stock: pl.DataFrame) -> Ints:
    """Return the periods that each item has left, or -1 if it does not end within the horizon."""
    ids, rows = stock["unique_id"], stock["row"].to_numpy()
    if not release.has(Tables.lifecycle):
        return np.full(len(ids), -1)
    ends = release.lifecycle.collect().select("unique_id", "last_ds")
    last = ids.to_frame().join(ends, on="unique_id", how="left", maintain_order="left")["last_ds"].to_numpy()
    future = release.summary.future_dates
    # A release of an earlier version may hold an override past an item's end. What was published is ordered for.
    published = ((item_forecasts(release, rows).mean > 0) * np.arange(1, len(future) + 1)).max(1)
    return np.where(last <= future[-1], np.maximum(np.searchsorted(future, last, side="right"), published), -1)


def _check_horizon(release: Readable, ids: pl.Series, policy: Policy) -> None:
    needed, horizon = policy.periods, release.summary.horizon
    if needed[longest := int(needed.argmax())] > horizon:
        unit = release.summary.calendar.frequency.unit
        raise InputError(
            f"{quoted(ids[longest])} has a lead time of {policy.lead_time[longest]:.4g} and a review of "
            f"{policy.review[longest]:.4g} {unit}s, but the release forecasts {counted(horizon, unit)}. A bare number "
            f"is {unit}s: give a unit, as in '10 days', or run again with [[horizon={needed[longest]}]]."
        )


def _demand(release: Readable, rows: Ints, periods: Ints) -> CumulativeDemand:
    """Return demand if in stock, with the release's variance for the sum over each item's `periods`."""
    lengths, which = np.unique(periods, return_inverse=True)
    sums = demand_over(release, rows, 1.0 * (np.arange(release.summary.horizon) < lengths[:, None]))
    return CumulativeDemand.of(
        item_forecasts(release, rows).in_stock(), periods, sums.variance[np.arange(len(rows)), which]
    )


def _at_warehouses(release: Readable, stock: Stock, coming: pl.DataFrame | None) -> pl.DataFrame:
    """Return `unique_id, location` for the files' rows at locations that supply others and have no sales."""
    rows = pl.DataFrame([series_ids(stock.table), stock.table.values("location")])
    if not release.has(Tables.locations):
        return rows.clear()
    rows = rows if coming is None else pl.concat([rows, coming.select(rows.columns)])
    series, sources = release.business.series, release.scan(Tables.locations).collect()["supplied_by"].drop_nulls()
    warehouses = sources.filter(~sources.is_in(series["location"].cast(pl.String).implode())).unique()
    return rows.with_columns(location=match_spelling(rows["location"], warehouses)).filter(
        pl.col("location").is_in(warehouses.implode()), ~pl.col("unique_id").is_in(series["unique_id"].implode())
    )


def _left_out(series: pl.Series, stock: pl.DataFrame, coming: pl.DataFrame | None) -> pl.DataFrame:
    def outside(ids: pl.Series, others: pl.Series) -> pl.Series:
        return ids.filter(~ids.is_in(others.implode())).unique(maintain_order=True)

    ids = stock["unique_id"]
    reasons = {
        "in the stock file but not in the release": outside(ids, series),
        "in the release but not in the stock file": outside(series, ids),
        "with an empty on_hand": ids.filter(stock["on_hand"].is_null() & ids.is_in(series.implode())),
        "in the arrivals but not in the release": outside(ids[:0] if coming is None else coming["unique_id"], series),
    }
    return pl.concat(ids.to_frame().with_columns(reason=pl.lit(reason)) for reason, ids in reasons.items())
