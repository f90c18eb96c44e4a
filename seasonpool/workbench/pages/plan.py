"""The Plan page: the chart and the grid of an item or a subset."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from seasonpool.reporting.words import some
from seasonpool.workbench.cache import CachedRun
from seasonpool.workbench.html import page
from seasonpool.workbench.pages.paging import ROWS, column_heading
from seasonpool.workbench.routes import Now
from seasonpool.workbench.views import attention, log
from seasonpool.workbench.views.chart import plan_chart
from seasonpool.workbench.views.columns import units
from seasonpool.workbench.views.grid import MAX_PARTS, Layout, PlanGrid

router = APIRouter()


@router.get("/plan")
def plan_page(request: Request, now: Now, ask: Annotated[Layout, Query()]) -> Response:
    sheet, run = PlanGrid(now, ask), now.run
    grid, standing = sheet.grid(), log.in_force(now, sheet.selection.rows)
    return page(
        request,
        "plan.html",
        now,
        ask=ask,
        grid=grid,
        item=sheet.item,
        carried=grid.whole.subset.query(),
        filters=_filters(run, ask),
        parents=_parents(run, ask, sheet.selection.rows[0]),
        reasons=attention.reasons(now, grid.whole.subset, listed_only=True),
        chart=plan_chart(sheet),
        units={name: ask.query(every=every) for every, name in units(now.view).items()},
        unit=units(now.view)[ask.every],
        splits=[(column_heading(run, name), ask.query(by=name), name == sheet.by) for name in sheet.splits],
        more_rows=ask.query(rows=min(4 * ask.rows or ROWS, MAX_PARTS)) if ask.rows < MAX_PARTS else None,
        changes=log.by_change(log.entries(now, standing.head(ROWS))),
        override_count=standing.height,
    )


def _filters(run: CachedRun, ask: Layout) -> list[dict[str, Any]]:
    chosen = ask.values(run.attributes)
    return [
        {
            "attribute": name,
            "chosen": some(chosen.get(name, [])),
            "ticked": [f"{name}:{value}" for value in chosen.get(name, [])],
            "others": ask.without(name, run.attributes).query(item=(), by=None),
            "within": ask.without(name, run.attributes).plain().query(item=()),
        }
        for name in dict.fromkeys([*run.view.attributes, *chosen])
    ]


def _parents(run: CachedRun, ask: Layout, row: int) -> list[tuple[str, str, str]]:
    """Return the groups that an item is in: the attribute, its value, and the query of its plan."""
    values = {name: run.items[name][int(row)] for name in run.view.attributes}
    return [
        (name, value, ask.query(filters=(f"{name}:{value}",), item=(), where=None, by=None))
        for name, value in values.items()
        if value
    ]
