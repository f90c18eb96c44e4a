"""A release in money. Whatever reads a release can read `measured(release, "revenue")` in its place."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import polars as pl

from forecasting.core.arrays import Floats, Ints
from forecasting.core.distribution import LEVELS
from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Frame, Readable, ReleaseTable, Tables
from seasonpool.domain.release.business import Business
from seasonpool.domain.release.tables import CELL_KEY
from seasonpool.domain.settings.aggregate import MEASURES, UNITS
from seasonpool.domain.wording import counted

NEEDS = {"revenue": "price", "cost": "cost", "margin": "price or no cost"}  # each follows the word "no"
MAX_NAMED = 5
RATE = " rate"  # a helper column; the leading space keeps it apart from the names of components
# The columns that hold units in the tables of past periods. For `components`, that is all but the key.
PAST_AMOUNTS = {
    Tables.backtest: pl.col("y", "forecast", "std", "scale"),
    Tables.adjustments: pl.col("y", "used", "lost"),
    Tables.outliers: pl.col("y"),
    Tables.components: pl.exclude(*CELL_KEY, RATE),
}
ONLY_IN_UNITS = (Tables.demand, Tables.base, Tables.totals)


def measured(release: Readable, measure: str) -> Readable:
    """Return a release in one of `MEASURES`. Refuse if it has the price or cost of no series at all."""
    if measure not in MEASURES:
        raise InputError(f"[[measure]] takes {', '.join(MEASURES)}, not '{measure}'.", choices=MEASURES)
    if measure == UNITS:
        return release.in_units
    weights = money_per_unit(release, measure)
    if np.isnan(weights).all():
        needed = "both a price and a cost" if measure == "margin" else f"a {NEEDS[measure]}"
        raise InputError(
            f"[[measure={measure}]] cannot be worked out, because no item has {needed}. "
            f"Run again with [[items]], an item list that gives each item {needed}."
        )
    return InMoney(release.in_units, measure, weights)


def measured_like(earlier: Readable, now: Readable) -> Readable:
    """Return an earlier release in the measure of `now`: at its own prices and costs, else at today's item list's."""
    if now.measure == UNITS:
        return earlier
    price, cost = pl.col("price"), pl.col("cost")
    listed = {"revenue": price, "cost": cost, "margin": price - cost}[now.measure]
    today = earlier.ids.to_frame().join(now.business.series, on="unique_id", how="left", maintain_order="left")
    own = money_per_unit(earlier, now.measure)
    return InMoney(earlier, now.measure, np.where(np.isnan(own), today.select(listed).to_numpy(), own))


def available_measures(release: Readable) -> list[str]:
    """Return those of `MEASURES` that the release can be read in."""
    if not release.knows_money:
        return [UNITS]
    return [each for each in MEASURES if each == UNITS or not np.isnan(money_per_unit(release, each)).all()]


def money_per_unit(release: Readable, measure: str) -> Floats:
    """Return the revenue, cost or margin of one unit as (series, horizon), with NaN where it is not known."""
    business = release.business
    if measure == "revenue":
        return business.planned_prices
    cost = business.costs[:, None]
    return np.repeat(cost, release.summary.horizon, 1) if measure == "cost" else business.planned_prices - cost


def left_out(release: Readable, rows: Ints | slice = slice(None)) -> list[str]:
    """Return a warning that counts and names the series at `rows` which lack a price or a cost, if there are any."""
    if release.weights is None:
        return []
    periods = np.isnan(release.weights[rows]).sum(1)
    ids = release.ids[rows].filter(periods > 0)
    if ids.is_empty():
        return []
    when = " in some or all periods" * bool((periods[periods > 0] < release.summary.horizon).any())
    sentence = without_money(ids, release.measure, when)
    return [f"{sentence} What is unknown is left out of the {release.measure}. Add it to [[items]], and run again."]


def without_money(ids: pl.Series, measure: str, when: str = "") -> str:
    """Return a sentence that counts the series `ids`, which lack a price or a cost, and names the first few."""
    names = ", ".join(f"'{each}'" for each in ids.head(MAX_NAMED))
    more = f" and {len(ids) - MAX_NAMED:,} more" * (len(ids) > MAX_NAMED)
    return f"{counted(len(ids), 'item')} {'has' if len(ids) == 1 else 'have'} no {NEEDS[measure]}{when}: {names}{more}."


class InMoney(Readable):
    """A view of a release whose forecasts, baselines, sales, hold-outs and components are amounts of money.

    A forecast whose price or cost is unknown is null, and such a sale has no row. Tables that only describe the model,
    such as `series` and `scores`, are those of the release in units.
    """

    weights: Floats

    def __init__(self, units: Readable, measure: str, weights: Floats) -> None:
        self._units, self.measure, self.weights = units, measure, weights
        self.summary = replace(units.summary, signed=True) if measure == "margin" else units.summary

    @property
    def in_units(self) -> Readable:
        return self._units

    @cached_property
    def business(self) -> Business:
        return self._units.business

    @property
    def tables(self) -> Collection[ReleaseTable]:
        return [table for table in self._units.tables if table not in ONLY_IN_UNITS]

    @property
    def is_overridden(self) -> bool:
        return self._units.is_overridden

    def read(self, table: ReleaseTable) -> pl.LazyFrame:
        if table in ONLY_IN_UNITS:
            raise KeyError(f"The table {table.name} exists only in units.")
        if table is Tables.forecasts:
            return self._forecasts.lazy()
        if table is Tables.sales:
            return self._past.select(*CELL_KEY, y="money").drop_nulls("y")
        if table in PAST_AMOUNTS:
            return self._at_past_rates(table)
        return self._units.read(table)

    def baseline(self) -> Floats:
        return self._units.baseline() * self.weights

    def final(self) -> Floats:
        return self._units.final() * self.weights

    def overlaid(self, frames: Mapping[ReleaseTable, Frame]) -> Readable:
        """Return this view of the release with `frames`, which are in units, in the place of its own tables."""
        view = InMoney(self._units.overlaid(frames), self.measure, self.weights)
        view.business = self.business
        return view

    @cached_property
    def _forecasts(self) -> pl.DataFrame:
        weight = pl.lit(pl.Series(self.weights.ravel(), nan_to_null=True))
        limits = [
            (pl.when(weight < 0).then(f"{other}_{level}").otherwise(f"{side}_{level}") * weight).alias(
                f"{side}_{level}"
            )
            for level in LEVELS
            for side, other in (("lo", "hi"), ("hi", "lo"))
        ]
        amounts = pl.col("^(forecast|baseline)$") * weight
        return self._units.in_order(Tables.forecasts).with_columns(amounts, pl.col("std") * weight.abs(), *limits)

    @property
    def _past(self) -> pl.LazyFrame:
        """`unique_id, ds`, the units `y` and the `money` of each period with a record of sales."""
        money = pl.col("revenue") - pl.col("cost") if self.measure == "margin" else pl.col(self.measure)
        return self.business.past_money.select(*CELL_KEY, "y", money=money)

    def _at_past_rates(self, table: ReleaseTable) -> pl.LazyFrame:
        """Value a table at the money per unit of each period's sales; with no sale, at that of the last forecast."""
        realised = self._past.filter(pl.col("y") != 0).select(*CELL_KEY, (pl.col("money") / pl.col("y")).alias(RATE))
        usual = pl.LazyFrame({"unique_id": self.ids, " usual": self.weights[:, -1]}, nan_to_null=True)
        rows = self._units.read(table).join(realised, on=CELL_KEY, how="left", maintain_order="left")
        rows = rows.join(usual, on="unique_id", how="left", maintain_order="left")
        rows = rows.with_columns(pl.coalesce(RATE, " usual")).drop(" usual")
        return rows.with_columns(PAST_AMOUNTS[table] * pl.col(RATE)).drop(RATE)
