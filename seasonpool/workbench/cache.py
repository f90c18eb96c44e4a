"""The current release, held in memory so that any question about it is quick, and swapped when another is published."""

import threading
from collections.abc import Callable, Collection, Hashable
from copy import copy
from functools import cached_property, lru_cache
from typing import Any, Self, TypeVar

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from forecasting.core.arrays import Floats, Ints, Mask, zero_filled
from seasonpool.domain.release import Readable, ReleaseTable, Tables
from seasonpool.domain.settings import Settings
from seasonpool.domain.settings.aggregate import UNITS
from seasonpool.planning.aggregation.selection import Selection, select
from seasonpool.planning.aggregation.where import find_column
from seasonpool.planning.finance.classes import selectable_items
from seasonpool.planning.finance.measures import available_measures, left_out, measured
from seasonpool.planning.overrides.baseline import Baseline
from seasonpool.planning.overrides.publishing import override_table
from seasonpool.reporting.view import View
from seasonpool.services.workspace import Workspace
from seasonpool.storage.store import Release, current_id, open_release
from seasonpool.storage.store.earlier import EarlierRuns, earlier_runs
from seasonpool.workbench.subset import Subset

T = TypeVar("T")
BATCH = 1_000_000  # rows of sales
# These are too long to hold as tables.
STREAMED = (Tables.sales, Tables.past_money, Tables.revenue, Tables.components, Tables.backtest)
# No override changes these tables.
SHARED = (
    Tables.items,
    Tables.series,
    Tables.unit_money,
    Tables.errors,
    Tables.profiles,
    Tables.outliers,
    Tables.events,
    Tables.adjustments,
)


class CachedRelease(Readable):
    """A release that reads each table once. The releases of one run have one `memory` for what they share."""

    def __init__(self, release: Release, memory: dict[ReleaseTable, pl.DataFrame]) -> None:
        self.release, self.memory = release, memory
        self.id, self.summary = release.id, release.summary
        self._own: dict[ReleaseTable, pl.DataFrame] = {}

    @property
    def tables(self) -> Collection[ReleaseTable]:
        return self.release.tables

    def read(self, table: ReleaseTable) -> pl.LazyFrame:
        if table in STREAMED:
            return self.release.read(table)
        memory = self.memory if table in SHARED else self._own
        if table not in memory:
            memory[table] = self.release.read(table).collect()
        return memory[table].lazy()


class Remembering:
    def __init__(self) -> None:
        self._kept: dict[Hashable, Any] = {}
        self._locks: dict[Hashable, threading.Lock] = {}

    def once(self, work: Callable[..., T], *arguments: Hashable) -> T:
        """Return `work(self, *arguments)`. It is worked out once, however many ask at the same time."""
        with self._locks.setdefault(key := (work, *arguments), threading.Lock()):
            if key not in self._kept:
                self._kept[key] = work(self, *arguments)
            return self._kept[key]

    def _twin(self) -> Self:
        """Return a copy that has worked out nothing yet."""
        twin = copy(self)
        Remembering.__init__(twin)
        return twin


class CachedRun(Remembering):
    """What all the releases of one run have in common: the items, their sales, and the model's forecasts."""

    view: View  # of the baseline
    baseline: Baseline  # always in units, since edits are tried on it

    def __init__(self, release: Release, earlier: EarlierRuns) -> None:
        super().__init__()
        self.id, self.manifest, self.earlier = release.run, release.manifest, earlier
        self._folders = [each.path for each in (release, earlier.last, earlier.before_new_sales) if each]
        self.memory: dict[ReleaseTable, pl.DataFrame] = {}
        self.view = View(CachedRelease(release.without_overrides(), self.memory))
        self.baseline = Baseline(self.view.results)
        self.select = lru_cache(16)(self._select)

    @property
    def stored(self) -> bool:
        """Whether the releases that it reads are still there. `--keep` may have deleted one."""
        return all(folder.exists() for folder in self._folders)

    @cached_property
    def items(self) -> pl.DataFrame:
        """`unique_id`, then all that items can be chosen by: their attributes, seasonal group and classes."""
        return selectable_items(self.view.results)

    def description(self, rows: Ints) -> str:
        """Return what the item list calls the item in `rows`; nothing if they hold several items."""
        return (self._descriptions[int(rows[0])] or "") if len(rows) == 1 else ""

    @cached_property
    def _descriptions(self) -> pl.Series:
        return self.view.results.business.series["description"]

    @cached_property
    def attributes(self) -> list[str]:
        return self.items.columns[1:]

    def in_money(self, measure: str) -> Self:
        """Return a twin whose view, sales and `means` are in a measure of money."""
        twin = self._twin()
        twin.view = View(measured(self.view.results, measure))
        return twin

    @property
    def means(self) -> Floats:
        """The baseline in the view's measure, (items, horizon)."""
        return self.once(_baseline_means)

    def worth(self, units: Floats) -> Floats:
        """Return (items, horizon) units in the view's measure. An item with no price adds nothing to a sum."""
        weights = self.view.results.weights
        return units if weights is None else units * zero_filled(weights)

    def has_amounts(self, rows: Ints) -> Mask:
        """Return which of these items have a forecast in the view's measure. In money, that takes a price or cost."""
        weights = self.view.results.weights
        return np.ones(len(rows), bool) if weights is None else (~np.isnan(weights[rows])).sum(1) > 0

    def total_sold(self, rows: Ints) -> Floats:
        """Return the sales of some items by period; NaN where none of them has a record."""
        chosen = csr_array((np.ones(len(rows)), rows, [0, len(rows)]), shape=(1, self.items.height))
        sold, recorded = self.once(sales_matrix)
        return np.where(recorded[rows].any(0), (chosen @ sold)[0], np.nan)

    def year_earlier(self, sold: Floats) -> Floats:
        """Return what `total_sold` has a year before each period of the horizon; NaN where it has nothing."""
        view = self.view
        sales = view.periods.head(view.length).select("ds", unique_id=pl.lit(""), y=pl.Series(sold))
        ahead = view.periods.tail(view.horizon).join(
            view.year_earlier(sales.lazy()).collect(), on="ds", how="left", maintain_order="left"
        )
        return ahead["year_earlier"].to_numpy()

    def rows(self, ids: pl.Series) -> Ints:
        """Return the places of these items in the release."""
        return np.fromiter(map(self.baseline.places.__getitem__, ids.to_list()), int, len(ids))

    def cells(self, table: pl.DataFrame) -> tuple[Ints, Ints]:
        """Return the places of a table's `unique_id` and past `ds`."""
        runs = table["unique_id"].rle().struct.unnest()  # an item's rows come together, so look each up once
        days = self.view.periods["ds"].to_physical().to_numpy()
        period_of_day = np.searchsorted(days, np.arange(days[0], days[-1] + 1))
        periods = period_of_day[table["ds"].to_physical().to_numpy() - days[0]]
        return np.repeat(self.rows(runs["value"]), runs["len"].to_numpy()), periods

    def _select(self, subset: Subset, by: str | None = None) -> Selection:
        where = subset.condition(self.attributes)
        columns = [find_column(self.items, by, "[[by]]")] if by else []  # one name, never a list with commas
        return select(self.view.results, where, subset.item or None, columns)


def _baseline_means(run: CachedRun) -> Floats:
    return run.worth(run.baseline.mean)


def sales_matrix(run: CachedRun) -> tuple[Floats, Mask]:
    """Return the recorded sales, outliers included, as (items, periods); and which cells have a record."""
    sold = np.full((run.items.height, run.view.length), np.nan)
    for batch in run.view.results.recorded_sales.collect_batches(chunk_size=BATCH):
        sold[run.cells(batch)] = batch["y"].to_numpy()
    recorded = ~np.isnan(sold)
    sold[~recorded] = 0.0
    return sold, recorded


class CurrentRelease(Remembering):
    """One release. A request uses one of these throughout, so that its answer never mixes two."""

    release: Release
    run: CachedRun
    view: View
    in_units: "CurrentRelease"

    def __init__(self, release: Release, run: CachedRun, settings: Settings) -> None:
        super().__init__()
        self.release, self.run, self.settings = release, run, settings
        self.workspace = Workspace(settings)
        self.view = View(CachedRelease(release, run.memory))
        self.in_units = self

    @property
    def measure(self) -> str:
        return self.view.results.measure

    @property
    def measures(self) -> list[str]:
        """The measures that the release can be shown in."""
        return self.in_units.run.once(_measures)

    @property
    def unpriced(self) -> list[str]:
        """A warning on the items that this measure leaves out, if there are any."""
        return self.run.once(_unpriced)

    def in_measure(self, measure: str) -> "CurrentRelease":
        """Return this release in units, or a twin of it whose views, sales and forecasts are in money."""
        return self.in_units if measure == UNITS else self.in_units.once(CurrentRelease._in_money, measure)

    def for_items(self, subset: Subset) -> "CurrentRelease":
        """Return this release, or the release in units if no item of `subset` has an amount in this measure."""
        return self if self.run.has_amounts(self.run.select(subset).rows).any() else self.in_units

    @property
    def final(self) -> Floats:
        """The published forecasts in the view's measure, (items, horizon)."""
        return self.once(_final)

    def _in_money(self, measure: str) -> Self:
        twin = self._twin()
        twin.run, twin.view = self.run.once(CachedRun.in_money, measure), View(measured(self.view.results, measure))
        return twin

    @property
    def log(self) -> pl.DataFrame:
        if self.release.manifest.candidate:  # the home folder may have no current release
            return self.release.overrides.sort("id").collect()
        return override_table(self.settings.home)


def _final(now: CurrentRelease) -> Floats:
    return now.run.worth(now.view.results.in_units.final())


def _measures(run: CachedRun) -> list[str]:
    return available_measures(run.view.results)


def _unpriced(run: CachedRun) -> list[str]:
    return left_out(run.view.results)


class ReleaseCache:
    def __init__(self, settings: Settings, release: str | None = None) -> None:
        self.settings = settings
        self.pinned = open_release(settings.home, release).id if release else None  # shown instead of the current one
        self._current: CurrentRelease | None = None
        self._lock = threading.Lock()

    @property
    def shown_id(self) -> str | None:
        return self.pinned or current_id(self.settings.home)

    def current(self) -> CurrentRelease:
        """Return the release that is current now, or the pinned one. A home folder with none raises `InputError`."""
        home = self.settings.home
        with self._lock:
            run = self._current and self._current.run
            if not (self._current and self._current.release.id == self.shown_id and self._current.run.stored):
                release = open_release(home, self.pinned)
                if not (run and run.id == release.run and run.stored):
                    run = CachedRun(release, earlier_runs(home, release.manifest, release.summary))
                self._current = CurrentRelease(release, run, self.settings)
            return self._current
