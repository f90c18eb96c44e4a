"""What to order now, most urgent first."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from forecasting.core.arrays import Ints, divide
from forecasting.inventory.demand import CumulativeDemand
from forecasting.inventory.policy import Policy, critical_ratio, order
from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Readable, Tables
from seasonpool.domain.wording import counted
from seasonpool.ingestion.text.names import listing, quoted
from seasonpool.planning.aggregation.stored import demand_over, item_forecasts
from seasonpool.planning.supply.stock import Note, arrivals_by_period, read_arrivals, read_stock
from seasonpool.planning.supply.terms import Terms

MAX_NAMED = 20  # items in one note
MAX_SERVICE = 1 - 1e-9


@dataclass(frozen=True, eq=False)
class Purchases:
    table: pl.DataFrame  # unique_id, order, on_hand, arriving, demand, safety_stock, stockout_risk
    left_out: pl.DataFrame  # unique_id, reason
    covered: pl.Series  # for each row of `table`: whether its stock will probably last through the review period

    def notes_on_left_out(self, most: int = MAX_NAMED) -> list[str]:
        return [
            f"No order for {counted(len(ids), 'item')} {reason}: {listing(ids, most)}."
            for reason, ids in self.left_out.group_by("reason", maintain_order=True).agg("unique_id").rows()
        ]


def purchase_list(release: Readable, stock: Any, arrivals: Any, terms: Terms, note: Note) -> Purchases:
    """`stock` and `arrivals` are files or frames. The caller names the items that are left out."""
    items = release.items.select("unique_id").with_row_index("row")
    given = read_stock(stock, release, terms, note)
    coming = None if arrivals is None else read_arrivals(arrivals, release, note)
    known = given.drop_nulls("on_hand").join(items, on="unique_id", maintain_order="left")
    if known.is_empty():
        raise InputError(
            f"stock: no row has both an on_hand and the id of a series. It has {listing(given['unique_id'], 3)}, "
            f"and the release has {listing(items['unique_id'], 3)}."
        )
    table = _ordered(release, known, coming)
    return Purchases(table.drop("covered"), _left_out(items["unique_id"], given, coming), table["covered"])


def _ordered(release: Readable, stock: pl.DataFrame, coming: pl.DataFrame | None) -> pl.DataFrame:
    policy = _policy(release, stock)
    _check_horizon(release, stock["unique_id"], policy)
    demand = _demand(release, stock["row"].to_numpy(), policy.lead_time + policy.review)
    arrivals = arrivals_by_period(coming, stock["unique_id"], release.summary.horizon)
    on_hand = stock["on_hand"].to_numpy()
    found = order(demand, on_hand, arrivals, policy)
    table = pl.DataFrame(
        {
            "unique_id": stock["unique_id"],
            "order": found.quantity.round(6),
            "on_hand": on_hand,
            "arriving": found.arriving,
            "demand": found.demand.round(2),
            "safety_stock": found.safety_stock.round(2) + 0.0,
            "stockout_risk": found.risk.clip(0, 1).round(3),
            "covered": found.service >= 0.5,
        }
    )
    # A risk that was asked for is no urgency. Among those, the stock that covers least comes first.
    urgency = np.where(found.risk > 1.01 - policy.service, found.risk.round(3), 0.0)
    cover = divide(on_hand + found.arriving, found.demand, np.inf)
    return table[np.lexsort((-found.demand, cover, -urgency, found.quantity == 0))]


def _policy(release: Readable, stock: pl.DataFrame) -> Policy:
    lead_time, review, service, holding, shortage, pack, minimum = (
        stock[name].to_numpy()
        for name in ("lead_time", "review", "service", "holding_cost", "shortage_cost", "pack", "minimum")
    )
    cheapest = critical_ratio(holding, shortage, lead_time, review)
    service = np.where(np.isnan(service), cheapest, service).clip(max=MAX_SERVICE)
    return Policy(lead_time, review, service, pack, minimum, _periods_on_sale(release, stock))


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
    needed, horizon = policy.lead_time + policy.review, release.summary.horizon
    if needed[longest := int(needed.argmax())] > horizon:
        unit = release.summary.calendar.frequency.unit
        raise InputError(
            f"{quoted(ids[longest])} has a lead time of {counted(policy.lead_time[longest], unit)} and a review of "
            f"{policy.review[longest]}, but the release forecasts {counted(horizon, unit)}. Check that both are in "
            f"{unit}s, or run again with [[horizon={needed[longest]}]]."
        )


def _demand(release: Readable, rows: Ints, periods: Ints) -> CumulativeDemand:
    """Return demand if in stock, with the release's variance for the sum over each item's `periods`."""
    lengths, which = np.unique(periods, return_inverse=True)
    sums = demand_over(release, rows, 1.0 * (np.arange(release.summary.horizon) < lengths[:, None]))
    return CumulativeDemand.of(
        item_forecasts(release, rows).in_stock(), periods, sums.variance[np.arange(len(rows)), which]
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
