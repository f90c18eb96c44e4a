"""The Accuracy page: what was published, against what then sold."""

from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response

from seasonpool.domain.wording import counted
from seasonpool.planning.accuracy import MEASURES
from seasonpool.planning.finance.classes import class_names
from seasonpool.reporting.charts import accuracy as accuracy_charts
from seasonpool.reporting.charts.base import Chart
from seasonpool.services.accuracy import accuracy
from seasonpool.workbench.cache import CachedRun
from seasonpool.workbench.html import page
from seasonpool.workbench.pages.measure import Measured
from seasonpool.workbench.pages.paging import ROWS, Rows, column_heading, more_rows_query
from seasonpool.workbench.subset import Subset
from seasonpool.workbench.views.budgets import BudgetScore, BudgetsOnAPage

router = APIRouter()


@dataclass(frozen=True)
class ScoreRow:
    name: str
    plan: str | None  # the query that opens its items on the Plan page
    forecasts: int
    actual: float
    naive_wape: float | None
    baseline_wape: float | None
    final_wape: float | None
    naive_bias: float | None
    baseline_bias: float | None
    final_bias: float | None
    baseline_fva: float | None
    override_fva: float | None


@dataclass(frozen=True)
class AccuracyPage:
    verdict: str | None
    by: str
    heading: str
    rows: list[ScoreRow]
    total: int  # the rows of the whole table
    splits: list[tuple[str, str, bool]]  # a menu: each choice's name, its query, and whether it is the one shown
    lags: list[tuple[str, str, bool]]
    query: str
    more_rows: str | None
    holdouts: list[Chart]
    budget_scores: list[BudgetScore]
    budget_notes: list[str]


@router.get("/accuracy")
def accuracy_page(
    request: Request, now: Measured, lag: int | None = None, by: str = "lag", rows: Rows = ROWS
) -> Response:
    scores = accuracy(now.workspace, now.view.results, measure=now.measure, lag=lag, by=[by])
    table, unit = scores.value.table, now.view.frequency.unit
    if by not in ("lag", "release"):
        table = table.sort("actual", descending=True, maintain_order=True)
    only_lag = {} if lag is None else {"lag": lag}
    splits = dict.fromkeys(
        ["lag", "release", *now.run.view.attributes, *class_names(now.view.results), "unique_id", "author", "direction"]
    )
    steps = range(1, now.view.horizon + 1)
    budgets = BudgetsOnAPage(now)
    view = AccuracyPage(
        verdict=scores.value.verdict,
        by=by,
        heading=f"{unit.capitalize()}s ahead" if by == "lag" else column_heading(now.run, by),
        rows=[_score_row(now.run, by, row) for row in table.head(rows).iter_rows()],
        total=table.height,
        splits=[(column_heading(now.run, name), urlencode({"by": name} | only_lag), name == by) for name in splits],
        lags=[
            ("any", urlencode({"by": by}), lag is None),
            *((counted(step, unit), urlencode({"by": by, "lag": step}), step == lag) for step in steps),
        ],
        query=urlencode({"by": by} | only_lag),
        more_rows=more_rows_query(rows, by=by, **only_lag),
        holdouts=now.run.once(_holdouts),
        budget_scores=budgets.scores(lag),
        budget_notes=budgets.notes,
    )
    return page(request, "accuracy.html", now, view)


def _score_row(run: CachedRun, by: str, row: tuple[Any, ...]) -> ScoreRow:
    keys, measures = row[: -len(MEASURES)], dict(zip(MEASURES, row[-len(MEASURES) :], strict=True))
    name = ", ".join("(none)" if key is None else str(key) for key in keys)
    subset = Subset(item=(name,)) if by == "unique_id" else Subset(filters=(f"{by}:{keys[0] or ''}",))
    return ScoreRow(name, subset.query() if by in run.items.columns else None, **measures)


def _holdouts(run: CachedRun) -> list[Chart]:
    return list(filter(None, [accuracy_charts.holdout_chart(run.view), accuracy_charts.horizon_chart(run.view)]))
