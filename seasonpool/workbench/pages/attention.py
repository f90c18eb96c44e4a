"""The Attention page: what to look at first."""

from dataclasses import dataclass

import numpy as np
from fastapi import APIRouter, Request, Response

from seasonpool.domain.wording import counted
from seasonpool.reporting.words import amount, change, percent
from seasonpool.workbench.cache import CurrentRelease
from seasonpool.workbench.html import page
from seasonpool.workbench.pages.paging import ROWS, Rows, more_rows_query
from seasonpool.workbench.routes import Now
from seasonpool.workbench.views import attention, log
from seasonpool.workbench.views.grid import year_earlier
from seasonpool.workbench.views.sparklines import Glance, glance

router = APIRouter()


@dataclass(frozen=True)
class AttentionPage:
    kind: str
    tiles: list[tuple[str, str, str]]
    notes: list[tuple[str, str]]
    counts: dict[str, int]
    rows: list[tuple[attention.Line, Glance | None]]
    total: int
    more_rows: str | None


@router.get("/")
def attention_page(request: Request, now: Now, kind: str = "", rows: Rows = ROWS) -> Response:
    lines, total = attention.lines(now, kind or None, rows)
    view = AttentionPage(
        kind=kind,
        tiles=_outlook(now),
        notes=now.once(attention.Flags).notes,
        counts=attention.counts(now),
        rows=[(line, glance(now, line.subset) if line.subset else None) for line in lines],
        total=total,
        more_rows=more_rows_query(rows, kind=kind),
    )
    return page(request, "attention.html", now, view)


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
