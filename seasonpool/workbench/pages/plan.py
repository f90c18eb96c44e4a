"""The Plan page: the chart and the grid of an item or a subset."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from seasonpool.reporting.words import some
from seasonpool.workbench.cache import CachedRun
from seasonpool.workbench.html import page
from seasonpool.workbench.pages.measure import Measured
from seasonpool.workbench.pages.paging import ROWS, column_heading
from seasonpool.workbench.views import attention, log
from seasonpool.workbench.views.budgets import YearRow
from seasonpool.workbench.views.chart import plan_chart
from seasonpool.workbench.views.columns import columns, units
from seasonpool.workbench.views.grid import MAX_PARTS, Grid, GridRow, Layout, PlanGrid
from seasonpool.workbench.views.nine_box import Box, nine_box

router = APIRouter()


@dataclass(frozen=True)
class FilterMenu:
    attribute: str
    chosen: str  # the ticked values, in words
    ticked: list[str]
    others: str  # the page's query without this attribute's filter
    within: str  # the query of the subset whose values the menu offers


@dataclass(frozen=True)
class PlanPage:
    ask: Layout
    grid: Grid
    item: str | None  # if the subset is one item
    description: str  # of that item
    filters: list[FilterMenu]
    boxes: list[list[Box]]
    parents: list[tuple[str, str, str]]
    reasons: dict[str, str]
    chart: dict[str, Any]
    horizon: dict[str, Any]  # for the script: the forecast's first day, and its periods whatever the columns are
    histories: dict[str, str]  # the query of each length of history, by its name
    units: dict[str, str]  # the query of each choice of columns, by its name
    unit: str
    splits: list[tuple[str, str, bool]]
    more_rows: str | None
    saves: list[log.SavedTogether]
    listed_count: int
    override_count: int
    years: list[YearRow]
    budget_notes: list[str]


@router.get("/plan")
def plan_page(request: Request, now: Measured, ask: Annotated[Layout, Query()]) -> Response:
    now = now.for_items(ask.plain())
    sheet, run = PlanGrid(now, ask), now.run
    grid, standing = sheet.grid(), log.in_force(now, sheet.selection.rows)
    periods = [
        vars(column) | {"start": str(column.start), "end": str(column.end)}
        for column in columns(now.view, "period")[0][1:]
    ]
    view = PlanPage(
        ask=ask,
        grid=grid,
        item=sheet.item,
        description=run.description(sheet.selection.rows),
        filters=_filters(run, ask),
        boxes=nine_box(now, ask) if not ask.item else [],
        parents=_parents(run, ask, sheet.selection.rows[0]),
        reasons=attention.reasons(now, grid.whole.subset, listed_only=True),
        chart=plan_chart(sheet),
        horizon={"first_day": str(run.baseline.days[0]), "periods": periods},
        histories={"recent": ask.query(history="recent"), "all history": ask.query(history="all")},
        units={name: ask.query(every=every) for every, name in units(now.view).items()},
        unit=units(now.view)[ask.every],
        splits=[(column_heading(run, name), ask.query(by=name), name == sheet.by) for name in sheet.splits],
        more_rows=ask.query(rows=min(4 * ask.rows or ROWS, MAX_PARTS)) if ask.rows < MAX_PARTS else None,
        saves=log.by_save(now, standing.head(ROWS), sheet.selection.rows),
        listed_count=min(ROWS, standing.height),
        override_count=standing.height,
        years=sheet.budgets.years(sheet.selection),
        budget_notes=sheet.budgets.notes,
    )
    return page(request, "plan.html", now, view, carried=grid.whole.subset.query())


@router.get("/plan/parts")
def all_parts(now: Measured, ask: Annotated[Layout, Query()]) -> list[GridRow]:
    """Return every part of the grid. A pasted block may have rows that are not on screen."""
    return PlanGrid(now, ask).parts(None)


def _filters(run: CachedRun, ask: Layout) -> list[FilterMenu]:
    chosen = ask.values(run.attributes)
    return [
        FilterMenu(
            attribute=name,
            chosen=some(chosen.get(name, [])),
            ticked=[f"{name}:{value}" for value in chosen.get(name, [])],
            others=ask.without(name, run.attributes).query(item=(), by=None),
            within=ask.without(name, run.attributes).plain().query(item=()),
        )
        for name in dict.fromkeys([*run.view.attributes, *chosen])
    ]


def _parents(run: CachedRun, ask: Layout, row: int) -> list[tuple[str, str, str]]:
    """Return each attribute of an item, with its value and the query of that value's Plan page."""
    values = {name: run.items[name][int(row)] for name in run.view.attributes}
    return [
        (name, value, ask.query(filters=(f"{name}:{value}",), item=(), where=None, by=None))
        for name, value in values.items()
        if value
    ]
