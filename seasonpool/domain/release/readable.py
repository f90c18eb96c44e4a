"""Read a release's tables by key, whether they are in memory, in the store or in MLflow."""

from abc import abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from forecasting.core.arrays import Floats, Ints
from seasonpool.domain.release.business import Business
from seasonpool.domain.release.manifest import Manifest
from seasonpool.domain.release.summary import Summary
from seasonpool.domain.release.tables import CELL_KEY, SHORTCUTS, Frame, ReleaseTable, Tables


class Readable(Tables):
    """A summary and tables. A subclass supplies `summary`, `tables` and `read`, and inherits every accessor.

    In every array, row i is the series `ids[i]`, and column j is the period `summary.future_dates[j]`.
    """

    summary: Summary
    # A release is in units. `seasonpool.planning.finance.measures` gives views of it in money, which set these two.
    measure: str = "units"
    weights: Floats | None = None  # the money for one unit, (series, horizon); NaN where it is not known

    @property
    def in_units(self) -> "Readable":
        """The release itself, or the release behind a view in money."""
        return self

    @property
    @abstractmethod
    def tables(self) -> Collection[ReleaseTable]:
        """The tables that this release has."""

    @abstractmethod
    def read(self, table: ReleaseTable) -> pl.LazyFrame:
        """Return one of `tables`."""

    def scan(self, table: ReleaseTable) -> pl.LazyFrame:
        return pl.LazyFrame(schema=table.schema) if table.optional and not self.has(table) else self.read(table)

    def has(self, table: ReleaseTable) -> bool:
        return table in self.tables

    @property
    def ids(self) -> pl.Series:
        """The ids of the series, sorted."""
        return self.items["unique_id"]

    @cached_property
    def grouped_items(self) -> pl.DataFrame:
        """The items with all that can select them: their attributes, their `supplier` and their seasonal `group`.

        An attribute of the user's with one of these names wins.
        """
        derived = [self.series["group"]]
        if self.has(Tables.item_list) and self.business.series["supplier"].count():
            derived.insert(0, self.business.series["supplier"])
        taken = set(map(str.casefold, self.items.columns))
        return self.items.with_columns(column for column in derived if column.name not in taken)

    @cached_property
    def business(self) -> Business:
        """The series' prices, costs, suppliers and terms."""
        return Business(self, self.summary, self.items, self.has(Tables.unit_money))

    @property
    def knows_money(self) -> bool:
        """Whether the release has anything that could give a price, a cost or revenue."""
        return self.has(Tables.item_list) or self.has(Tables.revenue) or self.summary.business.price is not None

    @property
    def recorded_sales(self) -> pl.LazyFrame:
        """`unique_id, ds, y` of the periods that have a record of sales, and not only a driver."""
        return self.sales.select(*CELL_KEY, "y").drop_nulls("y")

    @property
    def is_overridden(self) -> bool:
        """Whether any override applies, so that the forecasts have a column `baseline`."""
        return "baseline" in self.forecasts.collect_schema()

    @property
    def baseline_column(self) -> str:
        """The column of `forecasts` that holds the baseline. With no overrides, that is the forecast itself."""
        return "baseline" if self.is_overridden else "forecast"

    def baseline(self) -> Floats:
        """Return the model's forecasts before overrides, as (series, horizon)."""
        return self.array(Tables.forecasts, self.baseline_column)

    def final(self) -> Floats:
        """Return the published forecasts, as (series, horizon)."""
        return self.array(Tables.forecasts, "forecast")

    def array(self, table: ReleaseTable, column: str) -> np.ndarray:
        """Return a column as (series, horizon), from a table that has a row for each series and future period."""
        return self.in_order(table, column).to_series().to_numpy().reshape(-1, self.summary.horizon)

    def in_order(self, table: ReleaseTable, *columns: str) -> pl.DataFrame:
        """Return such a table, or some of its columns, sorted by series and then by period."""
        if table not in self._sorters:
            self._sorters[table] = self._sorter(table)
        rows = self.scan(table).select(columns or pl.all()).collect()
        return rows if (sorter := self._sorters[table]) is None else rows[sorter]

    def cell_numbers(self, cells: pl.DataFrame) -> Ints:
        """Return where each `unique_id, ds` lies in a flattened (series, horizon) array."""
        rows = cells["unique_id"].cast(pl.Enum(self.ids)).to_physical().to_numpy().astype(np.int64)
        return rows * self.summary.horizon + np.searchsorted(self.summary.future_dates, cells["ds"].to_numpy())

    def cell_keys(self, numbers: Ints) -> pl.DataFrame:
        """Return the `unique_id, ds` of some places in a flattened (series, horizon) array."""
        rows, steps = np.divmod(numbers, self.summary.horizon)
        return pl.DataFrame({"unique_id": self.ids.gather(rows), "ds": self.summary.future_dates[steps]})

    def overlaid(self, frames: Mapping[ReleaseTable, Frame]) -> "Readable":
        """Return a view of this release in which `frames` take the place of its own tables."""
        return _Overlay(self, frames)

    @cached_property
    def _sorters(self) -> dict[ReleaseTable, Ints | None]:
        return {}

    def _sorter(self, table: ReleaseTable) -> Ints | None:
        """Return the positions that sort a table's rows, or None if they are sorted already, as a run writes them."""
        keys, dates = self.scan(table).select(CELL_KEY).collect(), self.summary.future_dates
        if keys.height == len(self.ids) * len(dates):
            stretches = keys["unique_id"].rle().struct.unnest()
            by_series = stretches["value"].equals(self.ids) and (stretches["len"] == len(dates)).all()
            if by_series and (keys["ds"].to_physical().to_numpy().reshape(-1, len(dates)) == dates.astype(int)).all():
                return None
            sorter = np.argsort(self.cell_numbers(keys))
            if keys[sorter].equals(self.cell_keys(np.arange(keys.height))):
                return sorter
        raise ValueError(f"The table {table.name} does not have exactly one row for each series and future period.")


class Stored(Readable):
    """Results that were kept with their manifest, in the store or in MLflow."""

    manifest: Manifest


@dataclass(frozen=True, eq=False)
class Results(Readable):
    """What a run has computed, before it is stored."""

    summary: Summary
    frames: dict[ReleaseTable, Frame]  # lazy where a whole table would take too much memory
    before_overrides: dict[ReleaseTable, Frame] = field(
        default_factory=dict
    )  # the model's tables that overrides replaced

    @property
    def tables(self) -> Collection[ReleaseTable]:
        return self.frames.keys() - SHORTCUTS  # copies from a stored release may no longer match the other tables

    def read(self, table: ReleaseTable) -> pl.LazyFrame:
        return self.frames[table].lazy()

    def with_tables(self, frames: Mapping[ReleaseTable, Frame]) -> Self:
        """Return the results with these tables added, or in the place of their own."""
        return replace(self, frames={**self.frames, **frames})

    def without_overrides(self) -> Self:
        """Return the results with the forecasts as the model made them."""
        return self.with_tables(self.before_overrides)


class _Overlay(Readable):
    def __init__(self, release: Readable, frames: Mapping[ReleaseTable, Frame]) -> None:
        self.summary, self._release, self._frames = release.summary, release, frames

    @cached_property
    def business(self) -> Business:
        # An overlay may replace the attributes, among which are the keys to the business tables.
        return Business(self, self.summary, self._release.items, self.has(Tables.unit_money))

    @property
    def tables(self) -> Collection[ReleaseTable]:
        changes_money = self._frames.keys() & {Tables.sales, Tables.item_list, Tables.revenue}
        return {*self._release.tables, *self._frames} - {*(SHORTCUTS if changes_money else ())}

    def read(self, table: ReleaseTable) -> pl.LazyFrame:
        return self._frames[table].lazy() if table in self._frames else self._release.read(table)
