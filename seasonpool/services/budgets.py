"""Import, freeze, list and drop budgets."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from seasonpool.domain.budget import DEFAULT_NAME, Budget
from seasonpool.domain.release import Readable
from seasonpool.domain.settings.aggregate import UNITS
from seasonpool.domain.settings.source import SourceOptions
from seasonpool.planning.finance.budgets.making import frozen_plan, imported
from seasonpool.planning.finance.measures import measured
from seasonpool.services.workspace import Answer, Workspace
from seasonpool.storage.budgets import checked_name, delete_budget, open_budget, save_budget, stored_budgets

LISTED: dict[str, Any] = {
    "name": pl.String,
    "version": pl.Int64,
    "level": pl.String,
    "lines": pl.Int64,
    "period": pl.String,
    "from": pl.Date,
    "to": pl.Date,
    "measure": pl.String,
    "total": pl.Float64,
    "source": pl.String,
    "saved": pl.Datetime("us", "UTC"),
}


def import_budget(
    workspace: Workspace, source: Any, options: SourceOptions, name: str = DEFAULT_NAME, measure: str | None = None
) -> Answer[pl.DataFrame]:
    """Store the budget in a file or frame, and return its row of `list_budgets`. `options` say how to read it."""
    budget, notes, warnings = imported(source, workspace.open(), checked_name(name), measure, options)
    return _save(workspace, budget, notes, warnings)


def freeze_budget(workspace: Workspace, name: str) -> Answer[pl.DataFrame]:
    """Store the current plan as a budget, and return its rows of `list_budgets`."""
    release = workspace.open()
    return _save(workspace, frozen_plan(release, release.id, checked_name(name)))


def list_budgets(workspace: Workspace) -> Answer[pl.DataFrame]:
    """Return a row for each version of each budget and each of its measures, oldest first."""
    return Answer(_listed(stored_budgets(workspace.home, earlier=True)))


def drop_budget(workspace: Workspace, name: str) -> Answer[int]:
    """Delete a budget with all its versions, or the one version `NAME@N`. Return the number of versions deleted."""
    return Answer(len(delete_budget(workspace.home, name)))


def budget_and_view(
    workspace: Workspace, release: Readable, name: str | None, measure: str | None
) -> tuple[Budget | None, Answer[Readable]]:
    """Return the budget that a question names, and the release in its measure: by default the budget's, or units."""
    budget = None if name is None else open_budget(workspace.home, name)
    if budget is None or measure is not None or budget.measure == UNITS:
        return budget, Answer(measured(release, UNITS if measure is None else measure))
    return budget, Answer(measured(release, budget.measure), [f"The figures are {budget.measure}, as the budget is."])


def _save(
    workspace: Workspace, budget: Budget, notes: Sequence[str] = (), warnings: Sequence[str] = ()
) -> Answer[pl.DataFrame]:
    saved = save_budget(workspace.home, budget)
    if saved.version > 1:
        earlier = f"{saved.name}@{saved.version - 1}"
        notes = [*notes, f"This replaces the earlier budget of that name, which is kept as '{earlier}'."]
    return Answer(_listed([saved]), notes, warnings)


def _listed(budgets: Sequence[Budget]) -> pl.DataFrame:
    rows = [
        (
            *(each.name, each.version, each.level, len(amounts)),
            *(each.unit, each.edges[0].item(), (each.edges[-1] - 1).item()),
            *(measure, float(np.nansum(amounts)), each.source, each.saved),
        )
        for each in budgets
        for measure, amounts in each.amounts.items()
    ]
    return pl.DataFrame(rows, schema=LISTED, orient="row")
