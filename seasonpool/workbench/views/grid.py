"""The Plan page's numbers: a subset and its largest parts by column, saved or with edits that are not yet saved."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl
from pydantic import BaseModel, Field

from forecasting.core.arrays import Floats, Ints
from forecasting.hierarchy.sums.subsets import partition
from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Tables
from seasonpool.pipeline.knowledge.tables import Cause
from seasonpool.planning.aggregation.query import sum_of
from seasonpool.planning.aggregation.selection import Selection
from seasonpool.planning.finance.measures import left_out
from seasonpool.planning.overrides.log import UNDO
from seasonpool.planning.overrides.publishing import last_applied
from seasonpool.reporting.conditions import EVERY_ITEM
from seasonpool.storage.distributions import forecast_columns
from seasonpool.workbench.cache import CurrentRelease
from seasonpool.workbench.subset import MeasuredSubset, Subset
from seasonpool.workbench.views.budgets import BudgetRow, BudgetsOnAPage
from seasonpool.workbench.views.columns import Every, GridColumn, columns

PARTS, MAX_PARTS = 20, 320
ITEM = "unique_id"
BASIS = "Changes with each run and each undo, which move numbers without being an override that an edit could meet."

Numbers = list[float | None]


class Layout(MeasuredSubset):
    """A subset, and how the Plan page shows it."""

    by: str | None = Field(None, description="The attribute to split by, or `unique_id`. Default: the next finer one.")
    every: Every = Field(
        "period", description="What a column is. A week that straddles two months is split by its days."
    )
    rows: int = Field(PARTS, ge=0, le=MAX_PARTS, description="How many of the largest parts to give.")
    history: Literal["recent", "all"] = Field("recent", description="How much of the past the chart shows.")


class GridRow(BaseModel):
    """A row that can be edited: the subset, or one of its parts. Its lists have a number for each column."""

    name: str
    title: str
    items: int
    subset: Subset = Field(description="What an edit of this row should name.")
    query: str = Field(description="The query of its own Plan page.")
    baseline: list[float]
    forecast: list[float]


class Grid(BaseModel):
    release: str
    measure: str = Field(description="What the numbers count. Send it with each edit.")
    seen: int = Field(description="The last entry of the log that this release has. Send it with each edit.")
    basis: str = Field(description=BASIS)
    columns: list[GridColumn]
    whole: GridRow
    by: str | None
    parts: list[GridRow]
    part_count: int
    year_earlier: Numbers
    lo_80: list[float]
    hi_80: list[float]
    budgets: list[BudgetRow]


class EditedGrid(BaseModel):
    """The forecasts as they would be. Nothing is stored."""

    release: str
    basis: str = Field(description=BASIS)
    whole: list[float] = Field(description="The subset, by column.")
    parts: list[list[float]] = Field(description="Its parts, in the order of the grid.")
    periods: list[float] = Field(description="The subset, by period.")
    all_items: tuple[float, float] = Field(description="The total of all items over the horizon: saved, and edited.")


@dataclass(eq=False)
class PlanGrid:
    now: CurrentRelease
    layout: Layout

    def __post_init__(self) -> None:
        self.run, self.view = self.now.run, self.now.view
        self.selection = self.run.select(self.layout.plain())
        if not self.run.has_amounts(self.selection.rows).any():
            raise InputError(left_out(self.view.results, self.selection.rows)[0])
        self.columns, self.shares = columns(self.view, self.layout.every)

    @property
    def item(self) -> str | None:
        """The item, if the subset holds just one."""
        return self.selection.ids[0] if len(self.selection.ids) == 1 else None

    @cached_property
    def splits(self) -> list[str]:
        """What the subset can be split by, coarsest first."""
        items = self.run.items[self.selection.rows]
        counts = {name: items[name].n_unique() for name in self.run.attributes}
        varied = [name for name in counts if 1 < counts[name] < self.run.items.height]
        own = sorted((name for name in varied if name in self.view.items.columns), key=counts.__getitem__)
        return [*own, ITEM, *(name for name in varied if name not in own)] if items.height > 1 else []

    @cached_property
    def by(self) -> str | None:
        return (self.layout.by or self.splits[0]) if self.item is None else None

    @cached_property
    def budgets(self) -> BudgetsOnAPage:
        return BudgetsOnAPage(self.now)

    def grid(self) -> Grid:
        return Grid(
            release=self.now.release.id,
            measure=self.now.measure,
            seen=last_applied(self.now.release),
            basis=self._basis,
            columns=self.columns,
            whole=self._row("Forecast", self.layout.plain(), self.selection.rows),
            parts=self.parts(self.layout.rows),
            by=self._split.keys.columns[0] if self.by else None,
            part_count=len(self._ranking),
            year_earlier=[_known(self.year_earlier[share > 0] @ share[share > 0]) for share in self.shares],
            lo_80=self._published["lo_80"][self.view.horizon :].tolist(),
            hi_80=self._published["hi_80"][self.view.horizon :].tolist(),
            budgets=self.budgets.rows(self.selection, self.columns),
        )

    def parts(self, most: int | None) -> list[GridRow]:
        """Return the largest parts, or with None all of them."""
        subset, found = self.layout.plain(), []
        for value, rows in self._largest(most):
            own = subset.narrowed(self._split.keys.columns[0], value, self.run.attributes)
            found.append(self._row(value or "(none)", own, rows))
        return found

    def preview(self, units: Floats) -> EditedGrid:
        """Return the grid as it would be if the forecasts were these `units`, (items, horizon)."""
        means = self.run.worth(units)
        return EditedGrid(
            release=self.now.release.id,
            basis=self._basis,
            whole=self._by_column(means, self.selection.rows),
            parts=[self._by_column(means, rows) for _, rows in self._largest(self.layout.rows)],
            periods=means[self.selection.rows].sum(0).tolist(),
            all_items=(self.now.final.sum(), means.sum()),
        )

    def table(self) -> pl.DataFrame:
        """Return the grid as a table, with the rows in the order of the screen, and with every part."""
        grid = self.grid()
        growth = [
            now / then - 1 if then and then > 0 else None
            for now, then in zip(grid.whole.forecast, grid.year_earlier, strict=True)
        ]
        measures = {
            "A year earlier": grid.year_earlier,
            "Baseline": grid.whole.baseline,
            "Overrides": np.subtract(grid.whole.forecast, grid.whole.baseline),
            "Forecast": grid.whole.forecast,
            "On a year earlier": growth,
            "80% interval, high": grid.hi_80,
            "80% interval, low": grid.lo_80,
        }
        names, numbers = list(measures), np.array(list(measures.values()), dtype=float)
        for budget in grid.budgets:
            amounts = np.array(budget.amounts, dtype=float)
            names += [budget.name, f"Gap to {budget.name}"]
            numbers = np.vstack([numbers, amounts, grid.whole.forecast - amounts])
        if self.by:
            names += self._split.keys.to_series().gather(self._ranking).fill_null("(none)").to_list()
            parts = partition(self._split.labels) @ self.now.final[self._split.rows] @ self.shares.T
            numbers = np.vstack([numbers, parts[self._ranking]])
        headings = ["Total", *(column.name for column in self.columns[1:])]
        table = pl.DataFrame(dict(zip(headings, numbers.T, strict=True)), nan_to_null=True)
        return table.insert_column(0, pl.Series(grid.whole.title + " " * (grid.whole.title in headings), names))

    def timeline(self) -> pl.DataFrame:
        """Return a row for each period of the chart, with the columns of the report's timelines."""
        view = self.view
        history = view.length if self.layout.history == "all" else view.brief
        future = {name: values[: view.horizon] for name, values in self._published.items() if name != "std"}
        future |= {"year_earlier": self.year_earlier, "baseline": self.run.means[self.selection.rows].sum(0)}
        numbers = {name: np.append(np.full(view.length, np.nan), values) for name, values in future.items()}
        numbers["y"] = np.append(self.sold, np.full(view.horizon, np.nan))
        periods = view.periods.select("ds", "event").hstack(pl.DataFrame(numbers, nan_to_null=True))
        for marks in self._marks():
            periods = periods.join(marks, on="ds", how="left", maintain_order="left")
        if "outlier" in periods:  # an item's chart marks it at the top edge, since it would flatten all the rest
            periods = periods.with_columns(y=pl.when(pl.col("outlier").is_null()).then("y"))
        return periods.tail(history + view.horizon)

    def _marks(self) -> Iterator[pl.DataFrame]:
        """Yield the periods that the models saw otherwise than they were recorded, with what to say of each."""
        results, own = self.view.results, pl.col(ITEM).is_in(self.selection.ids.implode())
        if self.item is not None:  # a large subset has one nearly every period
            yield results.outliers.collect().filter(own).select("ds", outlier="y")
        if not results.has(Tables.adjustments):
            return
        cells = results.adjustments.collect().filter(own)
        words = pl.concat_str("cause", "reason", separator=": ", ignore_nulls=True)
        if self.item is not None:
            yield cells.select("ds", "used", corrected=words)
        else:  # nor are a few of its items' stock-outs worth a mark
            told = pl.col("cause").is_in([Cause.HIDDEN.label, Cause.CORRECTED.label])
            periods = cells.filter(told | (2 * pl.len().over("ds") >= len(self.selection.ids))).group_by("ds")
            yield periods.agg(corrected=pl.format("{} ({} of the items)", words.mode().sort().first(), pl.len()))

    @cached_property
    def sold(self) -> Floats:
        return self.run.total_sold(self.selection.rows)

    @cached_property
    def year_earlier(self) -> Floats:
        return self.run.year_earlier(self.sold)

    @cached_property
    def _published(self) -> dict[str, Floats]:
        """The subset's forecast and prediction intervals, for each period and then for each column."""
        spans, places = np.unique(np.vstack([np.eye(self.view.horizon), self.shares]), axis=0, return_inverse=True)
        total = sum_of(self.view.results, self.selection, spans)
        return {name: values[0, places] for name, values in forecast_columns(total).items()}

    @cached_property
    def _split(self) -> Selection:
        return self.run.select(self.layout.plain(), self.by)

    @cached_property
    def _basis(self) -> str:
        last_undo = self.view.results.overrides.filter(kind=UNDO).select(pl.col("id").max()).collect().item()
        return f"{self.run.id}/{last_undo or 0}"

    @cached_property
    def _ranking(self) -> Ints:
        """The labels of the parts, largest first. The baseline ranks them, so no edit moves a row."""
        if self.by is None:
            return np.arange(0)
        sizes = np.bincount(self._split.labels, np.abs(self.run.means.sum(1))[self._split.rows])
        order = np.argsort(-sizes, kind="stable")
        # A part with no price has no row in money, since a row of zeros would show it as free.
        return order[np.bincount(self._split.labels, self.run.has_amounts(self._split.rows))[order] > 0]

    def _largest(self, most: int | None) -> Iterator[tuple[str | None, Ints]]:
        """Yield the attribute value and the items of each of the largest parts."""
        if self.by is None:
            return
        split = self._split
        values, order = split.keys.to_series(), np.argsort(split.labels, kind="stable")
        edges = np.searchsorted(split.labels[order], np.arange(len(values) + 1))
        for label in self._ranking[:most].tolist():
            yield values[label], split.rows[order[edges[label] : edges[label + 1]]]

    def _row(self, name: str, subset: Subset, rows: Ints) -> GridRow:
        if len(rows) == 1:  # name one item by its id, since a filter may take in more items later
            subset = Subset(item=(self.run.items[ITEM][int(rows[0])],))
        return GridRow(
            name=name,
            title=subset.title(self.run.attributes),
            items=len(rows),
            subset=Subset(where=EVERY_ITEM) if subset == Subset() else subset,
            query=self.layout.query(**dict(subset), by=None, rows=PARTS),
            baseline=self._by_column(self.run.means, rows),
            forecast=self._by_column(self.now.final, rows),
        )

    def _by_column(self, means: Floats, rows: Ints) -> list[float]:
        return (self.shares @ means[rows].sum(0)).tolist()


def _known(value: float) -> float | None:
    return None if np.isnan(value) else value
