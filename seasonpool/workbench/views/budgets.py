"""Budgets on the pages: their rows in the grid, the year against each of them, and their scores."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl
from pydantic import BaseModel, Field

from seasonpool.domain.budget import Budget
from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Readable
from seasonpool.pipeline.tables.subsets import Selection
from seasonpool.planning.finance.budgets.gap import budget_of
from seasonpool.planning.finance.budgets.matching import lines_of_series, plan_edges
from seasonpool.planning.finance.budgets.scores import score_budget
from seasonpool.planning.finance.budgets.year import YearAgainstBudget, year_against
from seasonpool.planning.finance.measures import measured
from seasonpool.storage.budgets import stored_budgets
from seasonpool.storage.store import published_runs
from seasonpool.workbench.cache import CurrentRelease
from seasonpool.workbench.views.columns import GridColumn


class BudgetRow(BaseModel):
    name: str
    amounts: list[float | None] = Field(description="For each column, the budget of the same items and days.")


@dataclass(frozen=True)
class YearRow:
    name: str
    measure: str
    year: YearAgainstBudget


@dataclass(frozen=True)
class BudgetScore:
    """A budget's errors over some periods, and those of the forecasts that were published for the same periods."""

    name: str
    level: str
    has_forecast: bool
    forecasts: int
    actual: float
    budget_wape: float | None
    budget_bias: float | None
    final_wape: float | None
    final_bias: float | None


@dataclass
class BudgetsOnAPage:
    """The budgets, seen in the page's measure where they have it. A faulty budget costs only a line of `notes`."""

    now: CurrentRelease
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.release = self.now.view.results
        self._budgets: list[tuple[Budget, Readable]] = []  # each with the release in a measure that it has
        try:
            stored = stored_budgets(self.now.workspace.home)
        except InputError as error:
            stored = []
            self._note(error.cause)
        for budget in stored:
            try:
                lines_of_series(budget, self.release)
                is_alike = self.release.measure in budget.amounts
                self._budgets.append((budget, self.release if is_alike else measured(self.release, budget.measure)))
            except InputError as error:
                self._note(f"The budget '{budget.name}' cannot be shown. {error.cause}")

    def rows(self, selection: Selection, columns: list[GridColumn]) -> list[BudgetRow]:
        """Return a row for each budget that has figures for the grid, whose first column is the whole horizon."""
        edges = plan_edges(self.release)[self.release.summary.periods :]
        starts = np.array([column.start for column in columns[1:]], "M8[D]")
        by_column = np.append(starts, edges[-1]) if columns[1].by_days else edges
        rows = []
        for budget, view in self._budgets:
            if budget.edges[-1] <= edges[0] or budget.edges[0] >= edges[-1]:
                continue  # the budget of another year
            if view is not self.release:
                self._note(f"The budget '{budget.name}' is in {view.measure}. Choose that to see it in the grid.")
            else:
                total = budget_of(budget, view, selection, edges[[0, -1]], lambda _: None)
                amounts = np.append(total, budget_of(budget, view, selection, by_column, self._note))
                if not np.isnan(amounts).all():
                    rows.append(BudgetRow(name=budget.name, amounts=pl.Series(amounts, nan_to_null=True).to_list()))
        return rows

    def years(self, selection: Selection) -> list[YearRow]:
        found = ((budget, view, year_against(budget, view, selection)) for budget, view in self._budgets)
        return [YearRow(budget.name, view.measure, year) for budget, view, year in found if year]

    def scores(self, lag: int | None) -> list[BudgetScore]:
        """Return for each budget a row for the periods that a stored run forecast too, and a row for the others."""
        scores = []
        for budget, view in self._budgets:
            try:
                found = score_budget(budget, view, published_runs(self.now.workspace.home), lag)
            except InputError as error:
                self._note(error.cause)
                continue
            level = f"{view.measure} by {budget.level} and {budget.unit}"
            for has_forecast, table in ((True, found.overall), (False, found.table.filter(pl.nth(0).is_null()))):
                figures = table.select("forecasts", "actual", "budget_wape", "budget_bias", "final_wape", "final_bias")
                scores += [BudgetScore(budget.name, level, has_forecast, *row) for row in figures.iter_rows()]
        return scores

    def _note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)
