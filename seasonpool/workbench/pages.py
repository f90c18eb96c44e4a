"""The pages, in the order of a planner's week."""

from typing import Annotated, Any
from urllib.parse import urlencode

import numpy as np
from fastapi import APIRouter, Form, Query, Request, Response

from seasonpool.domain.wording import counted
from seasonpool.reporting.charts import accuracy as accuracy_charts
from seasonpool.reporting.charts.base import Chart
from seasonpool.reporting.words import amount, change, percent
from seasonpool.services.accuracy import accuracy
from seasonpool.workbench import guard, uploads
from seasonpool.workbench.cache import CachedRun, CurrentRelease
from seasonpool.workbench.html import page
from seasonpool.workbench.routes import Now
from seasonpool.workbench.subset import Subset, some
from seasonpool.workbench.views import attention, log, moves, why
from seasonpool.workbench.views.chart import plan_chart, vega
from seasonpool.workbench.views.columns import units
from seasonpool.workbench.views.grid import MAX_PARTS, Layout, PlanGrid, year_earlier
from seasonpool.workbench.views.sparklines import glance, glance_at_each

ROWS, MAX_ROWS = 25, 1600  # of a table on a page; its download has them all

router = APIRouter(include_in_schema=False)
Rows = Annotated[int, Query(ge=1, le=MAX_ROWS)]


@router.get("/")
def attention_page(request: Request, now: Now, kind: str = "", rows: Rows = ROWS) -> Response:
    lines, total = attention.lines(now, kind or None, rows)
    return page(
        request,
        "attention.html",
        now,
        kind=kind,
        tiles=_outlook(now),
        notes=now.once(attention.Flags).notes,
        counts=attention.counts(now),
        rows=[(line, line.subset and glance(now, line.subset)) for line in lines],
        total=total,
        more_rows=_more(rows, kind=kind),
    )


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
        reasons=attention.reasons(now, grid.whole.subset),
        chart=plan_chart(sheet),
        units={name: ask.query(every=every) for every, name in units(now.view).items()},
        unit=units(now.view)[ask.every],
        splits=[(_cut_name(run, name), ask.query(by=name), name == sheet.by) for name in sheet.splits],
        more_rows=ask.query(rows=min(4 * ask.rows or ROWS, MAX_PARTS)) if ask.rows < MAX_PARTS else None,
        changes=log.by_change(log.entries(now, standing.head(ROWS))),
        override_count=standing.height,
    )


@router.get("/why")
def why_page(request: Request, now: Now, subset: Annotated[Subset, Query()]) -> Response:
    chosen = now.run.select(subset)
    if len(chosen.rows) > 1:
        largest = chosen.ids.gather(np.argsort(-now.final[chosen.rows].sum(1), kind="stable")[:ROWS])
        title = subset.title(now.run.attributes)
        return page(
            request, "choose.html", now, carried=subset.query(), title=title, others=glance_at_each(now, largest)
        )
    item = Subset(item=(chosen.ids[0],))
    found = why.explain(now, chosen.ids[0])
    values: dict[str, Any] = {
        "why": found,
        "reasons": attention.reasons(now, item),
        "others": glance_at_each(now, found.peers),
    }
    return page(request, "why.html", now, item=chosen.ids[0], carried=item.query(), **values)


@router.get("/changes")
def changes_page(request: Request, now: Now, by: str = "", rows: Rows = ROWS) -> Response:
    run, overrides = now.run, log.overrides(now)
    cuts = ["unique_id", *run.view.attributes]
    moved = moves.moves(now, by := by or cuts[0])
    return page(
        request,
        "changes.html",
        now,
        changes=log.by_change(log.entries(now, overrides.head(rows))),
        override_count=overrides.height,
        by=by,
        cuts=[(_cut_name(run, name), urlencode({"by": name}), name == by) for name in cuts],
        moves=[(Subset().narrowed(by, row["name"], ()).query(), row) for row in moved.head(rows).to_dicts()],
        moved=moved,
        more_rows=_more(rows, by=by),
    )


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
        heading=_cut_name(now.run, by),
        cuts=[(_cut_name(now.run, name), urlencode({"by": name} | lags), name == by) for name in cuts],
        lags=[
            (
                counted(step, unit) if step else "any",
                urlencode({"by": by} | ({"lag": step} if step else {})),
                step == (lag or 0),
            )
            for step in range(now.view.horizon + 1)
        ],
        query=urlencode({"by": by} | lags),
        more_rows=_more(rows, by=by, **lags),
        holdouts=now.run.once(_holdouts),
    )


@router.get("/orders")
def orders_page(request: Request, now: Now) -> Response:
    return page(request, "orders.html", now, limit=guard.MAX_UPLOAD, too_large=guard.TOO_LARGE, endings=uploads.ENDINGS)


@router.post("/orders")
def purchases_part(request: Request, now: Now, form: Annotated[uploads.OrderForm, Form()]) -> Response:
    answer = uploads.purchases(now, form, uploads.NAMED_ON_A_PAGE)
    return page(request, "purchases.html", now, table=answer.value.table, notes=answer.notes, rows=8 * ROWS)


@router.get("/api")
def api_page(request: Request) -> Response:
    return page(request, "api.html", None, schema=request.app.openapi(), address=str(request.base_url).rstrip("/"))


@router.get("/vega.js")
def vega_file(request: Request) -> Response:
    script, tag = vega()
    if request.headers.get("if-none-match") == tag:
        return Response(status_code=304)
    return Response(script, media_type="text/javascript", headers={"ETag": tag})


def _outlook(now: CurrentRelease) -> list[tuple[str, str, str]]:
    view, total, baseline = now.view, float(now.final.sum()), float(now.run.baseline.mean.sum())
    everything = np.arange(now.run.items.height)
    tiles = [(f"Next {view.span}", amount(total), counted(now.run.items.height, "item"))]
    if (earlier := float(year_earlier(view, now.run.total_sold(everything)).sum())) > 0:
        tiles.append(("On a year earlier", change(total / earlier - 1), f"{amount(earlier)} in the same {view.span}"))
    if (error := view.summary.own_scores.wape) is not None:
        tiles.append(("Item error in tests", percent(error, 1), "of sales, on the hold-outs"))
    standing = log.in_force(now, everything).height
    effect = f"{'+' * (total > baseline)}{amount(total - baseline)} on the baseline"
    return [*tiles, ("Overrides in force", f"{standing:,}", effect if standing else "the forecast is the model's")]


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


def _holdouts(run: CachedRun) -> list[Chart]:
    return list(filter(None, [accuracy_charts.holdout_chart(run.view), accuracy_charts.horizon_chart(run.view)]))


def _cut_name(run: CachedRun, name: str) -> str:
    if name in run.view.items.columns[1:]:
        return name
    return {"unique_id": "item", "group": "seasonal group"}.get(name, name)


def _more(rows: int, **query: object) -> str | None:
    return urlencode(query | {"rows": min(4 * rows, MAX_ROWS)}) if rows < MAX_ROWS else None
