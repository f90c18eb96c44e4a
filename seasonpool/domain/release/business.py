"""Join the business tables to the series: what each sells for, what it costs, and on what terms it is bought."""

from functools import cached_property

import polars as pl

from forecasting.core.arrays import Floats
from seasonpool.domain.release.summary import Summary
from seasonpool.domain.release.tables import CELL_KEY, Frame, ReleaseTable, Tables


class Business:
    """What `release.business` gives. It works for any release; whatever the release was not told is null."""

    def __init__(self, tables: Tables, summary: Summary, items: pl.DataFrame, has_shortcuts: bool) -> None:
        self._tables, self._summary, self._items, self._has_shortcuts = tables, summary, items, has_shortcuts

    @cached_property
    def series(self) -> pl.DataFrame:
        """A row for each series, in the order of `release.ids`: `unique_id`, then the columns of `facts_about`."""
        columns = self._summary.business
        location = pl.col(columns.location) if columns.location else pl.lit(None, pl.String)
        keys = self._items.select("unique_id", item=pl.col(columns.item or "unique_id"), location=location)
        return self.facts_about(keys)

    def facts_about(self, keys: pl.DataFrame) -> pl.DataFrame:
        """Return rows of `item, location`, which need not have sales, with all that the business tables say of them.

        The columns added are `description, price, cost, supplier, lead_time, pack, minimum, service, forecast_model,
        supplied_by, review, minimum_value, payment_days`. Durations are in periods, and need not be whole.

        `lead_time` is the location's if another location supplies it and it has one, else the item's, else the
        supplier's. `lead_time_from` says which: "location", "item" or "supplier". The supplier's other terms are null
        at a location that does not buy from the supplier.
        """
        joined = (
            keys.lazy()
            .join(self._declared(Tables.item_list, "item"), on="item", how="left", maintain_order="left")
            .join(self._declared(Tables.locations, "location"), on="location", how="left", maintain_order="left")
            .join(self._declared(Tables.suppliers, "supplier"), on="supplier", how="left", maintain_order="left")
        )
        buys = pl.col("supplied_by").is_null()
        lead_times = {
            "location": pl.when(~buys).then("location lead_time"),
            "item": pl.col("item lead_time"),
            "supplier": pl.col("supplier lead_time"),
        }
        sources = (pl.when(value.is_not_null()).then(pl.lit(source)) for source, value in lead_times.items())
        resolved = joined.with_columns(
            pl.when(buys).then(pl.col("review", "minimum_value", "payment_days")),
            lead_time=pl.coalesce(lead_times.values()),
            lead_time_from=pl.coalesce(sources),
        )
        return resolved.drop(f"{source} lead_time" for source in lead_times).collect()

    @cached_property
    def planned_prices(self) -> Floats:
        """The selling price as (series, horizon): the price driver's plan, else the item's price, else NaN."""
        if self._has_shortcuts:
            return self._tables.unit_money["prices"].to_numpy()
        future = pl.LazyFrame({"ds": self._summary.future_dates})
        cells = self.series.lazy().select("unique_id", "price").join(future, how="cross", maintain_order="left_right")
        if driver := self._summary.business.price:
            ahead = self._tables.sales.filter(pl.col("ds") > self._summary.last)
            planned = ahead.select(*CELL_KEY, planned=_positive(driver))
            cells = cells.join(planned, on=CELL_KEY, how="left", maintain_order="left")
            cells = cells.with_columns(price=pl.coalesce("planned", "price"))
        return cells.select("price").collect().to_series().to_numpy().reshape(-1, self._summary.horizon)

    @property
    def costs(self) -> Floats:
        """Each series' unit cost, or NaN."""
        return (self._tables.unit_money if self._has_shortcuts else self.series)["cost"].to_numpy()

    @property
    def past_revenue(self) -> pl.LazyFrame:
        """`unique_id, ds, y, revenue` of each period with a record of sales, in no particular order.

        Revenue is what was invoiced, else the units at the price driver's value, else the units at the item's price.
        It is null where none of these is known.
        """
        return self.past_money.drop("cost")

    @property
    def past_money(self) -> pl.LazyFrame:
        """The rows of `past_revenue`, with the `cost` of their units at today's unit cost."""
        if self._has_shortcuts:
            return self._tables.past_money
        driver = self._summary.business.price
        charged = _positive(driver) if driver else pl.lit(None, pl.Float64)
        return (
            self._tables.sales.select(*CELL_KEY, "y", charged=charged)
            .drop_nulls("y")
            .join(self._tables.revenue, on=CELL_KEY, how="left", maintain_order="left")
            .join(
                self.series.lazy().select("unique_id", "price", "cost"),
                on="unique_id",
                how="left",
                maintain_order="left",
            )
            .with_columns(
                pl.coalesce("revenue", pl.col("y") * pl.coalesce("charged", "price")), pl.col("cost") * pl.col("y")
            )
            .select(*CELL_KEY, "y", "revenue", "cost")
        )

    def shortcuts(self) -> dict[ReleaseTable, Frame]:
        """Return the tables that a stored release keeps, so that a question in money needs no long join."""
        by_series = self.series.select("unique_id", prices=pl.Series(self.planned_prices), cost="cost")
        return {Tables.unit_money: by_series, Tables.past_money: self.past_money}

    def _declared(self, table: ReleaseTable, owner: str) -> pl.LazyFrame:
        """Return a table without its attributes, and with its lead time named after its `owner`."""
        return self._tables.scan(table).select(list(table.columns)).rename({"lead_time": f"{owner} lead_time"})


def _positive(price: str) -> pl.Expr:
    """Exports write a price of 0 where they have none."""
    return pl.when(pl.col(price) > 0).then(pl.col(price))
