"""Score a budget against what then sold, beside the published forecasts.

Everything is first summed to the budget's own lines and periods, since errors shrink as they are added up.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from forecasting.core.arrays import Floats, Ints, Mask
from seasonpool.domain.budget import Budget
from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Readable
from seasonpool.domain.settings.lists import Names
from seasonpool.pipeline.tables.subsets import Selection
from seasonpool.planning import accuracy
from seasonpool.planning.aggregation.stored import subset_sales
from seasonpool.planning.finance.budgets.matching import (
    LINE,
    NO_LINE,
    lines_of_series,
    other_measure,
    plan_edges,
    shares_by_days,
    unmatched_note,
)
from seasonpool.planning.finance.measures import measured_like
from seasonpool.storage.store import Release
from seasonpool.storage.store.release import DamagedError


def score_budget(
    budget: Budget,
    now: Readable,
    releases: Sequence[Release],
    lag: int | None = None,
    by: Names = (),
    note: Callable[[str], object] = lambda _: None,
) -> accuracy.PublishedScores:
    """Return the result of `score_releases` at the budget's level, with `budget_wape` and `budget_bias`.

    A period counts once all its sales are known. A run counts for a period that lies wholly within its horizon, at the
    lag in which the period begins. Periods that no stored run forecast have a null lag, and only the budget's scores.
    They are left out of the overall scores.
    """
    if now.measure not in budget.amounts:
        raise InputError(other_measure(budget, now.measure))
    keys, attributes = accuracy.cuts(now, lag, by)
    columns = list(keys.values())
    if of_overrides := set(columns) & set(accuracy.OF_OVERRIDES):
        raise InputError(f"A budget has no {of_overrides.pop()}. Leave that out of [[by]], or leave out [[budget]].")
    lines = lines_of_series(budget, now)
    for sentence in unmatched_note(budget, lines, now.measure):
        note(sentence)
    note(f"Everything is scored at the budget's own level: by {budget.level} and {budget.unit}, in {now.measure}.")
    scored = _ScoredLines(budget, now, lines)
    of_lines = _attributes_of_lines(budget, attributes, lines)

    def sums(cells: pl.DataFrame) -> pl.DataFrame:
        cells = cells.hstack(of_lines[cells["line"]]) if of_lines.width else cells
        return accuracy.error_sums(cells, columns, ["budget"])

    forecast = np.zeros_like(scored.ended)
    parts = [sums(scored.cells(forecast))]  # no rows, but every column
    for periods, cells in scored.beside(releases):
        parts.append(sums(cells if lag is None else cells.filter(lag=lag)))
        forecast |= periods
    alone = scored.ended & ~forecast & (lag is None)
    if alone.any() and forecast.any() and not {"lag", "release"} & set(columns):
        note("Periods that no stored run forecast are left out. To see the budget's scores in them, split by lag.")
        alone[:] = False
    elif alone.any():
        note(f"No stored run forecast {alone.sum()} of the budget's {budget.unit}s, so there it is scored alone.")
    table = accuracy.error_ratios(pl.concat([*parts, sums(scored.cells(alone))]), columns, ["budget"])
    overall = accuracy.error_ratios(pl.concat(parts).with_columns(all=True), ["all"], ["budget"]).drop("all")
    return accuracy.PublishedScores(table.fill_nan(None).rename({key: name for name, key in keys.items()}), overall)


def _attributes_of_lines(budget: Budget, attributes: pl.DataFrame, lines: Ints) -> pl.DataFrame:
    """Return the attribute values of each line that has series. Refuse an attribute that splits a line."""
    if not attributes.width:
        return attributes
    distinct = attributes.with_columns(pl.Series(LINE, lines)).filter(pl.col(LINE) != NO_LINE).unique().sort(LINE)
    if distinct[LINE].is_duplicated().any():
        raise InputError(
            f"[[by]] cuts across the budget '{budget.name}', which is by {budget.level} and is never shared out among "
            "items. Split by the budget's own attributes, or by lag."
        )
    return distinct.drop(LINE)


class _ScoredLines:
    """The lines of a budget that have series, with their sales. `ended` marks the periods that can be scored."""

    def __init__(self, budget: Budget, now: Readable, lines: Ints) -> None:
        self.budget, self.now = budget, now
        rows = np.flatnonzero(lines != NO_LINE)
        if not len(rows):
            raise InputError(f"No line of the budget '{budget.name}' matches an item any more. Import it again.")
        used, labels = np.unique(lines[rows], return_inverse=True)
        self.selection = Selection(now.ids.gather(rows), rows, labels, pl.DataFrame())
        self.amounts, self.sales = budget.amounts[now.measure][used], subset_sales(now, self.selection)
        self.edges = plan_edges(now)[: now.summary.periods + 1]
        self.actual = np.nan_to_num(self.sales) @ shares_by_days(budget.edges, self.edges).T
        self.ended = self._within(0, now.summary.periods) & ~np.isnan(self.amounts).all(0)

    def beside(self, releases: Sequence[Release]) -> Iterator[tuple[Mask, pl.DataFrame]]:
        """Yield, for each release that counts, the periods that it forecast in full, and their cells."""
        dates = self.now.summary.calendar.dates(self.now.summary.periods)
        for release in accuracy.as_they_stood(self.now, releases):
            with suppress(DamagedError):  # `releases --verify` names it
                for known in (np.flatnonzero(dates == np.datetime64(release.summary.last)) + 1).tolist():
                    steps = min(release.summary.horizon, len(dates) - known)
                    if (periods := self.ended & self._within(known, known + steps)).any():
                        yield periods, self._cells_of(release, periods, known, steps)

    def cells(self, periods: Mask, **forecasts: Floats) -> pl.DataFrame:
        """Return a row for each line in each of the `periods`. A stage with no `forecasts` is NaN."""
        numbers = {"actual": self.actual[:, periods], "budget": self.amounts[:, periods]} | forecasts
        line = np.repeat(np.arange(len(self.amounts)), periods.sum())
        cells = pl.DataFrame({"line": line} | {name: values.ravel() for name, values in numbers.items()})
        absent = {stage: np.nan for stage in accuracy.STAGES if stage not in forecasts}
        return cells.with_columns(**absent, lag=pl.lit(None, pl.Int64), release=pl.lit(None, pl.String))

    def _cells_of(self, release: Release, periods: Mask, known: int, steps: int) -> pl.DataFrame:
        """`known` is the number of periods of sales that the release had seen."""
        view, edges = measured_like(release, self.now), self.edges[known : known + steps + 1]
        label = release.ids.replace_strict(self.selection.ids, self.selection.labels, default=NO_LINE).to_numpy()
        rows = np.flatnonzero(label != NO_LINE)
        members = csr_array((np.ones(len(rows)), (label[rows], rows)), shape=(len(self.amounts), len(label)))
        by_step = {
            "naive": accuracy.seasonal_naive(self.sales[:, :known], steps, self.now.summary.frequency.cycle),
            "baseline": members @ np.nan_to_num(view.baseline()[:, :steps]),
            "final": members @ np.nan_to_num(view.final()[:, :steps]),
        }
        shares = shares_by_days(self.budget.edges, edges)[periods]
        cells = self.cells(periods, **{stage: values @ shares.T for stage, values in by_step.items()})
        lags = np.tile(np.searchsorted(edges, self.budget.edges[:-1][periods], side="right"), len(self.amounts))
        return cells.with_columns(lag=pl.Series(lags, dtype=pl.Int64), release=pl.lit(release.id))

    def _within(self, start: int, stop: int) -> Mask:
        """Return which of the budget's periods lie wholly within a range of the sales' periods."""
        return (self.budget.edges[:-1] >= self.edges[start]) & (self.budget.edges[1:] <= self.edges[stop])
