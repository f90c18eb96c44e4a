"""The Accuracy page: what was published, against what then sold."""

from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response

from seasonpool.domain.wording import counted
from seasonpool.reporting.charts import accuracy as accuracy_charts
from seasonpool.reporting.charts.base import Chart
from seasonpool.services.accuracy import accuracy
from seasonpool.workbench.cache import CachedRun
from seasonpool.workbench.html import page
from seasonpool.workbench.pages.paging import ROWS, Rows, column_heading, more_rows_query
from seasonpool.workbench.routes import Now

router = APIRouter()


@router.get("/accuracy")
def accuracy_page(request: Request, now: Now, lag: int | None = None, by: str = "lag", rows: Rows = ROWS) -> Response:
    table = accuracy(now.workspace, now.view.results, lag=lag, by=[by]).value
    lags = {} if lag is None else {"lag": lag}
    cuts = dict.fromkeys(["lag", "release", *now.run.view.attributes, "unique_id", "author", "direction"])
    unit = now.view.frequency.unit
    return page(
        request,
        "accuracy.html",
        now,
        table=table if by in ("lag", "release") else table.sort("actual", descending=True, maintain_order=True),
        rows=rows,
        by=by,
        heading=column_heading(now.run, by),
        cuts=[(column_heading(now.run, name), urlencode({"by": name} | lags), name == by) for name in cuts],
        lags=[
            (
                counted(step, unit) if step else "any",
                urlencode({"by": by} | ({"lag": step} if step else {})),
                step == (lag or 0),
            )
            for step in range(now.view.horizon + 1)
        ],
        query=urlencode({"by": by} | lags),
        more_rows=more_rows_query(rows, by=by, **lags),
        holdouts=now.run.once(_holdouts),
    )


def _holdouts(run: CachedRun) -> list[Chart]:
    return list(filter(None, [accuracy_charts.holdout_chart(run.view), accuracy_charts.horizon_chart(run.view)]))
