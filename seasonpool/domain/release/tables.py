"""Every table of a release, with its key and its columns.

`Tables.forecasts` is the declaration of a table, and `release.forecasts` is that table's rows in one release.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self, overload

import polars as pl

Frame = pl.DataFrame | pl.LazyFrame


class ColumnSpec(NamedTuple):
    dtype: Any  # a polars type
    meaning: str


class ReleaseTable:
    """The declaration of a table. On a release, the same attribute gives the table's rows as a lazy frame.

    Attributes:
        row: What one row stands for.
        key: The columns that identify a row. A table with no key is a list, whose order matters.
        columns: The columns that the table always has.
        further: Any other columns, whose names depend on the data or the model.
        optional: Whether a release may lack the table. It then reads as a table with no rows.
    """

    name: str

    def __init__(
        self, row: str, key: tuple[str, ...], columns: dict[str, ColumnSpec], further: str = "", optional: bool = False
    ) -> None:
        self.row, self.key, self.columns, self.further, self.optional = row, key, columns, further, optional

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __repr__(self) -> str:
        return f"Tables.{self.name}"

    def __reduce__(self) -> tuple:
        return getattr, (Tables, self.name)  # a copy must be the same dictionary key

    @property
    def schema(self) -> dict[str, Any]:
        return {name: column.dtype for name, column in self.columns.items()}

    @overload
    def __get__(self, release: None, owner: type) -> Self: ...
    @overload
    def __get__(self, release: "Tables", owner: type) -> pl.LazyFrame: ...
    def __get__(self, release: "Tables | None", owner: type) -> Any:
        return self if release is None else release.scan(self)


class SeriesTable(ReleaseTable):
    """A table with one row for each series. It is read once and sorted by id, so row i is series i in all of them."""

    @overload  # type: ignore[override]
    def __get__(self, release: None, owner: type) -> Self: ...
    @overload
    def __get__(self, release: "Tables", owner: type) -> pl.DataFrame: ...
    def __get__(self, release: "Tables | None", owner: type) -> Any:
        if release is None:
            return self
        rows = release.scan(self).collect()
        vars(release)[self.name] = rows = rows if rows["unique_id"].is_sorted() else rows.sort("unique_id")
        return rows


def _of_type(dtype: Any, **meanings: str) -> dict[str, ColumnSpec]:
    return {name: ColumnSpec(dtype, meaning) for name, meaning in meanings.items()}


def _text(**meanings: str) -> dict[str, ColumnSpec]:
    return _of_type(pl.String, **meanings)


def _numbers(**meanings: str) -> dict[str, ColumnSpec]:
    return _of_type(pl.Float64, **meanings)


def _integers(**meanings: str) -> dict[str, ColumnSpec]:
    return _of_type(pl.Int64, **meanings)


def _dates(**meanings: str) -> dict[str, ColumnSpec]:
    return _of_type(pl.Date, **meanings)


CELL_KEY = ("unique_id", "ds")
_ID = _text(unique_id="The id of the series.")
_PERIOD = _dates(ds="The date that labels the period.")
_MOMENTS = _numbers(forecast="Expected sales.", std="The standard deviation of sales.")
_INTERVALS = _numbers(
    lo_80="The lower limit of the 80% prediction interval.",
    hi_80="The upper limit of the 80% prediction interval.",
    lo_95="The lower limit of the 95% prediction interval.",
    hi_95="The upper limit of the 95% prediction interval.",
)
# With the mean and the standard deviation, these columns define a forecast's whole distribution.
SHAPE = {
    "out_of_stock": ColumnSpec(pl.Float64, "The probability of a stock-out."),
    "counts": ColumnSpec(pl.Boolean, "Whether sales are whole numbers."),
    "no_demand": ColumnSpec(
        pl.Float64, "The probability of no demand while in stock; 0 leaves it to the distribution."
    ),
}
_MEASURES = _numbers(
    mase="Mean absolute scaled error.",
    rmsse="Root mean squared scaled error.",
    mad="Mean absolute error.",
    mse="Mean squared error.",
    mape="Mean absolute percentage error, as a fraction.",
    wape="The sum of absolute errors, as a share of sales.",
    bias="The sum of forecast minus sales, as a share of sales.",
    coverage_80="The share of sales that fell within the 80% prediction interval.",
    coverage_95="The share of sales that fell within the 95% prediction interval.",
    pinball="The scaled pinball loss of the nine deciles.",
)


class Tables(ABC):
    """The tables of a release."""

    @abstractmethod
    def scan(self, table: ReleaseTable) -> pl.LazyFrame:
        """Return the rows of a table. Prefer the accessor of the table's name, unless the table is a variable."""

    # What was read.

    items = SeriesTable("A series.", ("unique_id",), _ID, further="The attributes, as text.")
    sales = ReleaseTable(
        "A series and a period that has sales or a driver.",
        CELL_KEY,
        _ID | _PERIOD | _numbers(y="The recorded sales; null where only a driver is known, as in a future period."),
        further="The attributes and the drivers.",
    )
    events = ReleaseTable(
        "A day of a holiday or of one of the user's events.",
        ("event", "date"),
        _text(event="The name of the event.") | _dates(date="The day."),
    )

    revenue = ReleaseTable(
        "A series and a past period for which the sales give an amount of money.",
        CELL_KEY,
        _ID | _PERIOD | _numbers(revenue="What was invoiced."),
        optional=True,
    )

    # The business tables. Any cell but the key may be null. `Business` joins them to the series.

    item_list = ReleaseTable(
        "An item of the user's item list, whether or not it has sales.",
        ("item",),
        _text(item="Its value in the sales' id column for items.", description="What it is called.")
        | _numbers(price="Its regular selling price.", cost="What one unit costs to buy.")
        | _text(supplier="Who supplies it.")
        | _numbers(
            lead_time="The periods from an order to its arrival. They need not be whole.",
            pack="Orders are multiples of this many units.",
            minimum="The smallest order, in units.",
            service="The service level to aim for, as a fraction.",
        )
        | _text(forecast_model="The model that the user names for it."),
        further="Its attributes, as text.",
        optional=True,
    )
    locations = ReleaseTable(
        "A store or a warehouse, whether or not it has sales.",
        ("location",),
        _text(
            location="Its value in the sales' id column for locations.",
            supplied_by="The location that supplies it; null if it buys from suppliers.",
        )
        | _numbers(lead_time="The periods that a delivery from `supplied_by` takes. They need not be whole."),
        further="Its attributes, as text.",
        optional=True,
    )
    suppliers = ReleaseTable(
        "A supplier.",
        ("supplier",),
        _text(supplier="Its name or code, as the item list gives it.")
        | _numbers(
            lead_time="The periods from an order to its arrival. They need not be whole.",
            review="The periods between two orders. They need not be whole.",
            minimum_value="The smallest value of a whole order, at cost.",
            payment_days="The days until its invoices are due.",
        ),
        optional=True,
    )

    # These two only save time. The store works them out from the tables above, as `Business.shortcuts` describes.

    unit_money = SeriesTable(
        "A series.",
        ("unique_id",),
        _ID | _of_type(pl.Array, prices="Its price in each future period, or NaN.") | _numbers(cost="Its unit cost."),
        optional=True,
    )
    past_money = ReleaseTable(
        "A series and a period with a record of sales.",
        CELL_KEY,
        _ID | _PERIOD | _numbers(y="The sales.", revenue="Their revenue, if known.", cost="Their cost, if known."),
        optional=True,
    )

    # What a planner told the run.

    corrections = ReleaseTable(
        "A row of the file of corrections.",
        ("row",),
        _text(unique_id="The corrected series; null where attributes select the series.")
        | _integers(row="The row's number in the file.")
        | _dates(**{"from": "The first day corrected; null for the beginning.", "to": "The last day corrected."})
        | _numbers(y="The value to use in each period; null to hide the sales from the models.")
        | _text(reason="Why, in the planner's words."),
        further="The attributes that select the series.",
        optional=True,
    )
    lifecycle = ReleaseTable(
        "An item that the file of launches and ends names, or that a successor replaces.",
        ("unique_id",),
        _ID
        | _dates(start="The day of its launch.", end="Its last day on sale.")
        | _text(like="The item whose level and season it borrows.", replaces="The item that it succeeds.")
        | _numbers(factor="The multiple of the borrowed level that it is expected to sell.")
        | _integers(ramp="The periods that it takes to reach its level.", row="The row's number in the file, if any.")
        | _dates(last_ds="Its last period on sale."),
        optional=True,
    )
    adjustments = ReleaseTable(
        "A past period in which the models did not see the sales as they were recorded.",
        CELL_KEY,
        _ID
        | _PERIOD
        | _numbers(y="The recorded sales.", used="What the models saw; null if the period was hidden.")
        | _text(cause="A stock-out, a correction or the like.", reason="The planner's reason for a correction.")
        | _numbers(lost="The demand that found no stock; null unless the cause is a stock-out."),
        optional=True,
    )

    # What is forecast.

    forecasts = ReleaseTable(
        "A series and a future period. This is the published table.",
        CELL_KEY,
        _ID | _PERIOD | _MOMENTS | _INTERVALS | _text(model="The series' model.", group="Its seasonal group."),
        further="`baseline`, the forecast before overrides, if any override applies.",
    )
    demand = ReleaseTable(
        "A series and a future period.",
        CELL_KEY,
        _ID | _PERIOD | _numbers(demand="Expected sales if in stock.", demand_std="Their standard deviation.") | SHAPE,
    )
    base = ReleaseTable(
        "A series and a future period, before reconciliation.", CELL_KEY, _ID | _PERIOD | _MOMENTS | SHAPE
    )
    totals = ReleaseTable(
        "A future period of the whole panel, or of the items with one attribute value.",
        ("attribute", "value", "ds"),
        _text(attribute="The attribute; null for the whole panel.", value="The attribute value.")
        | _PERIOD
        | _MOMENTS
        | _INTERVALS,
    )
    errors = SeriesTable(
        "A series, and how its errors go with other series' errors. See `forecasting.hierarchy.sums.covariance`.",
        ("unique_id",),
        _ID
        | _of_type(pl.Float32, excess="The series' entry in `Correlation.excess`.")
        | _of_type(pl.Array, shares="The share of its error variance in each band of persistence."),
        further="`band_0`, `band_1` and so on: the series' factor loadings in each band.",
    )

    # Why.

    series = SeriesTable(
        "A series.",
        ("unique_id",),
        _ID
        | _text(group="Its seasonal group.")
        | _of_type(pl.Int32, subgroup="Its subgroup, counted from 1 in each seasonal group; null if not recorded.")
        | _text(
            model="The model that forecast it.",
            cause="Why that model is a fallback; empty if it is the model that was asked for.",
            state="Active, young, discontinued or the like.",
        )
        | _dates(first="Its first period with a record.", last="Its last period with a sale.")
        | _integers(observations="The number of its periods with a record.")
        | _numbers(
            last_year="Its sales in the last year.",
            mase="The model's MASE on the hold-outs.",
            naive_mase="The benchmark's MASE on the hold-outs.",
        ),
        further="The model's diagnostics, such as `borrowed` and `weight_pooled`.",
    )
    components = ReleaseTable(
        "A series and a past period since its launch.",
        CELL_KEY,
        _ID
        | _PERIOD
        | _of_type(
            pl.Float32,
            fitted="The forecast from one period before.",
            level="Sales without the season and other effects.",
            season="What the season adds to the level.",
        ),
        further="The model's other components, such as `events` and `drivers`.",
    )
    outliers = ReleaseTable(
        "A value that was set aside as far too large.", CELL_KEY, _ID | _PERIOD | _numbers(y="The value.")
    )
    assumptions = ReleaseTable(
        "Something that the run assumed about a series, because its sales alone could not say.",
        ("unique_id", "kind", "start", "end", "text"),
        _ID
        | _text(kind="A stock-out, a closure, a shock or the like.")
        | _dates(start="The first period concerned.", end="The last period concerned.")
        | _text(text="What was assumed.", remedy="How a planner can overrule it."),
        optional=True,
    )
    groups = ReleaseTable(
        "A seasonal group.",
        ("group",),
        _text(group="Its name.")
        | _integers(size="The number of its series.")
        | _of_type(pl.Array, pattern="The log ratio of sales to their typical value, for each period of the cycle."),
    )
    profiles = SeriesTable(
        "A series.", ("unique_id",), _ID | _of_type(pl.Array, profile="Its own season, in the terms of `pattern`.")
    )
    tree = ReleaseTable(
        "A merge in the dendrogram of the series, as in scipy's linkage matrix.",
        (),
        _numbers(
            left="One of the merged nodes.",
            right="The other merged node.",
            height="The distance between the two.",
            size="The number of leaves under the merge.",
        ),
    )
    leaves = ReleaseTable("A leaf of the dendrogram, in the order in which `tree` numbers them.", (), _ID)

    # How well it was tested.

    backtest = ReleaseTable(
        "A model's forecast of one series and period of a hold-out.",
        ("model", "cutoff", *CELL_KEY),
        _text(model="The model.")
        | _dates(cutoff="The last period that the model saw.")
        | _ID
        | _PERIOD
        | _of_type(pl.Int16, step="The number of periods after the cut-off.")
        | _numbers(y="The sales.")
        | _MOMENTS
        | _numbers(scale="The denominator of the series' MASE.")
        | SHAPE,
    )
    scores = ReleaseTable(
        "A model's errors on one slice of the hold-outs.",
        ("model", "by", "key"),
        _text(model="The model.", by="`all`, `step`, `group` or `cutoff`.", key="The step, group or cut-off.")
        | _MEASURES,
    )
    pooling = ReleaseTable(
        "A comparison of two models on the hold-outs. Its numbers are percentages.",
        ("model", "baseline", "measure"),
        _text(model="The model.", baseline="Its rival: its unpooled twin or the benchmark.", measure="The measure.")
        | _numbers(
            benefit="By how much the model's error is below its rival's.",
            error="The standard error of the benefit.",
            low="The lower limit of the benefit's 95% confidence interval.",
            high="The upper limit of that interval.",
        ),
    )
    levels = ReleaseTable(
        "A reconciliation method's errors on the hold-outs, at one level of the hierarchy.",
        ("method", "level"),
        _text(method="The method.", level="`total`, `item`, or `by` and an attribute.")
        | _integers(series="The number of sums at that level.")
        | {name: _MEASURES[name] for name in ("mase", "rmsse", "wape")},
    )
    track_record = ReleaseTable(
        "An earlier release, scored against the sales that have arrived since. The oldest comes first.",
        ("release",),
        _text(release="Its id.")
        | _dates(cutoff="Its last period of sales.")
        | _text(model="Its model.")
        | _integers(periods="The number of periods scored.", series="The number of series scored.")
        | _MEASURES,
        optional=True,
    )
    accuracy = ReleaseTable(
        "A slice of all that earlier releases published, scored against the sales that have arrived since.",
        ("by", "key"),
        _text(by="`all`, `lag`, `author` or `direction`.", key="The lag, author or direction.")
        | _integers(forecasts="The number of forecasts scored.")
        | _numbers(
            actual="The sales.",
            naive_wape="The benchmark's WAPE.",
            baseline_wape="The baseline's WAPE.",
            final_wape="The WAPE of the published forecasts, with their overrides.",
            naive_bias="The benchmark's bias.",
            baseline_bias="The baseline's bias.",
            final_bias="The bias of the published forecasts.",
            baseline_fva="Forecast value added by the model: `naive_wape - baseline_wape`.",
            override_fva="Forecast value added by the overrides: `baseline_wape - final_wape`.",
        ),
        optional=True,
    )

    # What planners changed.

    overrides = ReleaseTable(
        "An entry of the log of overrides, with its status in this release.",
        ("id",),
        _integers(id="The entry's number.")
        | _text(
            time="When it was made, in ISO 8601.",
            author="Who made it.",
            reason="Why it was made.",
            where="The condition that selects its items.",
        )
        | _of_type(pl.List(pl.String), ids="The ids that select its items.")
        | _dates(**{"from": "Its first period.", "to": "Its last period."})
        | _text(kind="`set`, `add`, `percent` or `undo`.")
        | _numbers(value="The total, amount or percentage.", baseline="The baseline's total when it was made.")
        | _text(status="Active, lapsed, undone or the like.", note="An explanation of the status.")
        | _numbers(at_stake="The larger of the baseline's total and the final total, over what it covers.")
        | _integers(change="The id of the first entry that was saved together with it.")
        | _of_type(
            pl.Boolean,
            on_top="Whether it starts from the numbers that stood, and not from the baseline.",
            by_days="Whether `from` and `to` are days, so that a period counts by its days between them.",
        )
        | _integers(overtaken_by="The latest override that has replaced it, or changed its total.")
        | _text(measure="What its amounts count: `units`, `revenue`, `cost` or `margin`."),
        optional=True,
    )
    logged = ReleaseTable(
        "An entry of the log of overrides. A damaged log is rebuilt from this copy.",
        (),
        _text(entry="The entry's line in the log, as JSON."),
        optional=True,
    )
    overridden = ReleaseTable(
        "A forecast that differs from its baseline.",
        CELL_KEY,
        _ID | _PERIOD | _integers(override="The id of the last override that changed it."),
        optional=True,
    )


TABLES = {name: table for name, table in vars(Tables).items() if isinstance(table, ReleaseTable)}
SHORTCUTS = (Tables.unit_money, Tables.past_money)
BUSINESS_TABLES = (Tables.revenue, Tables.item_list, Tables.locations, Tables.suppliers)
