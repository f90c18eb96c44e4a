"""A release as the report reads it: its calendar, its items in brief, and their sales and forecasts over time."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property

import polars as pl

from forecasting.core.arrays import Floats
from forecasting.core.calendar import Calendar, Frequency
from seasonpool.domain.release import Readable, Summary, Tables
from seasonpool.domain.wording import counted
from seasonpool.planning.aggregation import aggregate
from seasonpool.planning.overrides.reach import Reach, reaches
from seasonpool.planning.supply.purchases import stock_day

KEYS = ["unique_id", "ds"]
FUTURE = ["forecast", "lo_80", "hi_80", "lo_95", "hi_95"]
YEAR = {f: 364 // f.days if f.days else f.season for f in Frequency}  # periods back to the same weekday a year ago
# The number of past periods that a full-size chart shows well.
RECENT = {"daily": 182, "weekly": 110, "fortnightly": 78, "four-weekly": 52, "monthly": 48, "quarterly": 32}


class View:
    """A release, with the tables and figures that several sections and charts derive from it."""

    results: Readable
    summary: Summary
    frequency: Frequency
    calendar: Calendar
    length: int  # the number of past periods
    horizon: int
    model: str
    recent: int  # the number of past periods that a full-size chart shows
    brief: int  # the number of past periods that a small chart shows
    span: str  # the horizon in words, such as "13 weeks"
    ahead: str  # the heading of a total over the horizon, such as "Next 13 weeks" or "Revenue, next 13 weeks"
    quantity: str  # what the amounts are: "Sales" in units, else "Revenue", "Cost" or "Margin"

    def __init__(self, results: Readable) -> None:
        self.results = results
        self.summary = summary = results.summary
        self.frequency, self.calendar, self.model = summary.frequency, summary.calendar, summary.model
        self.length, self.horizon = summary.periods, summary.horizon
        self.recent = min(self.length, max(RECENT[self.frequency], 2 * self.horizon))
        self.brief = min(self.recent, max(self.frequency.season, self.horizon) + self.horizon)
        self.span = counted(self.horizon, self.frequency.unit)
        self.quantity = "Sales" if results.weights is None else results.measure.capitalize()
        self.ahead = f"Next {self.span}" if results.weights is None else f"{self.quantity}, next {self.span}"

    @cached_property
    def last_day(self) -> date:
        """The last day of sales. A week is labelled by one of its days, which need not be the last."""
        return stock_day(self.results)

    @cached_property
    def items(self) -> pl.DataFrame:
        return self.results.items

    @cached_property
    def series(self) -> pl.DataFrame:
        return self.results.series

    @cached_property
    def future(self) -> list[str]:
        """The forecast columns of a timeline. They include `baseline` if any override applies."""
        return [*FUTURE, "baseline"] if self.results.is_overridden else FUTURE

    @cached_property
    def reaches(self) -> list[Reach]:
        """The overrides that bear on some forecast, each with its items and periods."""
        return reaches(self.results)

    @cached_property
    def parts(self) -> list[str]:
        """The names of the components that add up to the sales."""
        return [name for name in self.results.components.collect_schema() if name not in (*KEYS, "fitted")]

    @cached_property
    def periods(self) -> pl.DataFrame:
        """A row for each past and future period: its date `ds`, the date `year_ago`, and its events as `event`."""
        total = self.length + self.horizon
        periods = pl.DataFrame({"ds": self.calendar.dates(total)}).with_columns(
            year_ago=pl.col("ds").shift(YEAR[self.frequency]), place=pl.int_range(total)
        )
        events = self.results.events.collect()
        events = events.with_columns(place=self.calendar.locate(events["date"].to_numpy(), total))
        named = events.group_by("place").agg(pl.col("event").unique().sort().str.join(", "))
        return periods.join(named, on="place", how="left", maintain_order="left").drop("place")

    @cached_property
    def facts(self) -> pl.DataFrame:
        """A row for each item, the largest forecast first. It has the main columns of `series`, and these:

        - `forecast`: the total over the horizon.
        - `margin`: half the width of the 80% prediction interval, summed over the horizon.
        - `year_earlier`, `known` and `change`: the comparison with a year earlier, as `outlook` describes.
        - `miss` and `wape`: the mean absolute error on the hold-outs, in units and as a share of sales.
        """
        ahead = self.results.forecasts.join(self.year_earlier(self.results.recorded_sales), on=KEYS, how="left")
        sums = ahead.group_by("unique_id").agg(*outlook(), margin=((pl.col("hi_80") - pl.col("lo_80")) / 2).sum())
        miss, volume = (pl.col("forecast") - pl.col("y")).abs().mean(), pl.col("y").abs().mean()
        tested = self.backtest().group_by("unique_id").agg(miss=miss, wape=pl.when(volume > 0).then(miss / volume))
        known = self.series.lazy().select("unique_id", "group", "model", "cause", "state", "first", "last", "^.*mase$")
        facts = known.join(sums, on="unique_id", how="left").join(tested, on="unique_id", how="left")
        return facts.sort(
            pl.col("forecast").abs(), "year_earlier", "unique_id", descending=[True, True, False]
        ).collect()

    @cached_property
    def attributes(self) -> list[str]:
        """The attributes that split the items into subsets, fewest values first. Constant and unique ones do not."""
        counts = {column.name: column.n_unique() for column in self.items.get_columns()[1:]}
        return sorted((name for name in counts if 1 < counts[name] < self.items.height), key=counts.__getitem__)

    def members(self, attribute: str | None = None) -> pl.DataFrame:
        """Return each `unique_id` with the `name` of its subset: its attribute value, or "All items" by default."""
        name = self.items[attribute].fill_null("(none)") if attribute is not None else pl.lit("All items")
        return self.items.select("unique_id", name=name)

    def main(self, members: pl.DataFrame, most: int) -> pl.DataFrame:
        """Keep the rows of `members` that belong to the `most` subsets with the largest forecasts."""
        sizes = members.join(self.facts, on="unique_id").group_by("name").agg(pl.col("forecast").sum())
        return members.join(sizes.sort("forecast", "name", descending=[True, False]).head(most), on="name", how="semi")

    def sales(self, ids: Sequence[str] | None = None) -> pl.LazyFrame:
        """Return `unique_id, ds, y`, without the outliers that the models did not see."""
        sales = of_items(self.results.recorded_sales, ids)
        return sales.join(self.results.outliers, on=KEYS, how="anti") if self.summary.outliers else sales

    def backtest(self, ids: Sequence[str] | None = None) -> pl.LazyFrame:
        return of_items(self.results.backtest, ids).filter(pl.col("model") == self.model)

    def matrix(self, table: pl.LazyFrame, column: str, ids: Sequence[str]) -> Floats:
        """Return a column of a table of past periods as (items, periods), with NaN where the table has no row."""
        cells = self._grid(ids, self.periods.head(self.length)).join(table, on=KEYS, how="left", maintain_order="left")
        return cells.select(pl.col(column).cast(pl.Float64)).collect().to_numpy().reshape(len(ids), self.length)

    def item_timelines(self, ids: Sequence[str], history: int) -> pl.DataFrame:
        """Return a timeline for each item: a row for each period, with its sales, forecasts, outliers and components.

        A timeline covers the last `history` periods of the past, and then the horizon.
        """
        tables = [
            self.sales(ids),
            self.year_earlier(of_items(self.results.recorded_sales, ids)),
            of_items(self.results.forecasts, ids).select(*KEYS, *self.future),
            of_items(self.results.outliers, ids).select(*KEYS, outlier="y"),
            of_items(self.results.components, ids).select(*KEYS, *self.parts),
            self.backtest(ids).group_by(KEYS).agg(holdout=pl.col("forecast").sort_by("step").first()),
        ]
        if self.results.has(Tables.adjustments):
            why = pl.concat_str("cause", pl.col("reason").str.slice(0, 80), separator=": ", ignore_nulls=True)
            tables.append(of_items(self.results.adjustments, ids).select(*KEYS, "used", corrected=why))
        return self._timelines(ids, history, tables)

    def total_timelines(self, members: pl.DataFrame, history: int) -> pl.DataFrame:
        """Return a timeline of each subset's total, largest first. `members` is a table as `members()` returns."""
        since = self.periods["ds"][max(0, self.length - max(history, YEAR[self.frequency]))]
        sold = self.results.recorded_sales.filter(pl.col("ds") >= since)
        sums = sold.join(members.lazy(), on="unique_id").group_by("name", "ds").agg(pl.col("y").sum())
        sales = sums.rename({"name": "unique_id"}).collect().lazy()
        # With `name` as their only attribute, no name of the user's can clash with a column of the result.
        items = self.items.select("unique_id").join(members, on="unique_id", how="left", maintain_order="left")
        future = aggregate(self.results.overlaid({Tables.items: items}), ids=members["unique_id"], by=["name"])
        future = future.select("ds", *self.future, unique_id="name")
        sizes = future.group_by("unique_id").agg(pl.col("forecast").sum())
        names = sizes.sort("forecast", "unique_id", descending=[True, False])["unique_id"].to_list()
        return self._timelines(names, history, [sales, self.year_earlier(sales), future.lazy()])

    def _timelines(self, names: Sequence[str], history: int, tables: list[pl.LazyFrame]) -> pl.DataFrame:
        timelines = self._grid(names, self.periods.tail(history + self.horizon))
        for table in tables:
            timelines = timelines.join(table, on=KEYS, how="left", maintain_order="left")
        return timelines.collect()

    def _grid(self, names: Sequence[str], periods: pl.DataFrame) -> pl.LazyFrame:
        rows = pl.LazyFrame({"unique_id": list(names)}, schema={"unique_id": pl.String})
        return rows.join(periods.lazy().select("ds", "event"), how="cross", maintain_order="left_right")

    def year_earlier(self, sales: pl.LazyFrame) -> pl.LazyFrame:
        """Return the sales as `year_earlier`, dated at the future periods that come one year after them.

        Pass recorded sales, outliers included, so that the answer agrees with `aggregate`.
        """
        future = self.periods.tail(self.horizon).select("ds", "year_ago")
        days = future["year_ago"]
        then = sales.filter(pl.col("ds").is_between(pl.lit(days.min(), pl.Date), pl.lit(days.max(), pl.Date)))
        moved = then.select("unique_id", year_ago="ds", year_earlier="y").join(future.lazy(), on="year_ago")
        return moved.drop("year_ago")


def of_items(table: pl.LazyFrame, ids: Sequence[str] | None) -> pl.LazyFrame:
    """Return the rows of the items `ids`, or every row if `ids` is None."""
    return table if ids is None else table.filter(pl.col("unique_id").is_in(list(ids)))


def outlook() -> list[pl.Expr]:
    """Return the expressions that sum a timeline over the horizon.

    `year_earlier` is the sales in the same periods a year ago, and `known` is how many of those periods have a record.
    `change` is the relative change on `year_earlier`, with the forecast summed over only the matching periods.
    """
    before = pl.col("year_earlier")
    compared = pl.col("forecast").filter(before.is_not_null()).sum()
    return [
        pl.col("forecast").sum(),
        before.sum(),
        before.count().alias("known"),
        pl.when(before.sum() > 0).then(compared / before.sum() - 1).alias("change"),
    ]
