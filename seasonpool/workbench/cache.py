"""The current release, held in memory so that any question about it is quick, and swapped when another is published."""

import threading
from collections.abc import Callable, Collection, Hashable
from functools import cached_property, lru_cache
from typing import Any, Self, TypeVar

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from forecasting.core.arrays import Floats, Ints, Mask
from seasonpool.domain.release import Readable, ReleaseTable, Tables
from seasonpool.domain.settings import Settings
from seasonpool.planning.aggregation.selection import Selection, select
from seasonpool.planning.aggregation.where import find_column
from seasonpool.planning.finance.classes import selectable_items
from seasonpool.planning.overrides.baseline import Baseline
from seasonpool.planning.overrides.publishing import override_table
from seasonpool.reporting.view import View
from seasonpool.services.workspace import Workspace
from seasonpool.storage.store import Release, current_id, open_release
from seasonpool.storage.store.earlier import EarlierRuns, earlier_runs
from seasonpool.workbench.subset import Subset

T = TypeVar("T")
BATCH = 1_000_000  # rows of sales
STREAMED = (
    Tables.sales,
    Tables.past_money,
    Tables.revenue,
    Tables.components,
    Tables.backtest,
)  # too long to hold as tables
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

    def once(self, work: Callable[[Self], T]) -> T:
        """Return what `work` makes of this object. It is worked out once, however many ask at the same time."""
        with self._locks.setdefault(work, threading.Lock()):
            if work not in self._kept:
                self._kept[work] = work(self)
            return self._kept[work]


class CachedRun(Remembering):
    """What all the releases of one run have in common: the items, their sales, and the model's forecasts."""

    view: View  # of the baseline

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

    @cached_property
    def attributes(self) -> list[str]:
        return self.items.columns[1:]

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

    def __init__(self, release: Release, run: CachedRun, settings: Settings) -> None:
        super().__init__()
        self.release, self.run, self.settings = release, run, settings
        self.workspace = Workspace(settings)
        self.view = View(CachedRelease(release, run.memory))

    @cached_property
    def final(self) -> Floats:
        """The published forecasts, (items, horizon)."""
        return self.view.results.final()

    @property
    def log(self) -> pl.DataFrame:
        return override_table(self.settings.home)


class ReleaseCache:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._current: CurrentRelease | None = None
        self._lock = threading.Lock()

    def current(self) -> CurrentRelease:
        """Return the release that is current now. A home folder with none raises `InputError`."""
        home = self.settings.home
        with self._lock:
            run = self._current and self._current.run
            if not (self._current and self._current.release.id == current_id(home) and self._current.run.stored):
                release = open_release(home)
                if not (run and run.id == release.run and run.stored):
                    run = CachedRun(release, earlier_runs(home, release.manifest, release.summary))
                self._current = CurrentRelease(release, run, self.settings)
            return self._current
