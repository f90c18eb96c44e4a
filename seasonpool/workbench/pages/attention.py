"""The Attention page: what to look at first."""

from dataclasses import dataclass
from urllib.parse import urlencode

import numpy as np
from fastapi import APIRouter, Request, Response

from seasonpool.domain.wording import counted
from seasonpool.reporting.attention.agenda import AttentionLine, Listing, Shown
from seasonpool.reporting.attention.notes import Note
from seasonpool.reporting.words import amount, change, day, percent
from seasonpool.services.attention import seen_marks
from seasonpool.workbench.cache import CurrentRelease
from seasonpool.workbench.html import page
from seasonpool.workbench.pages.measure import Measured
from seasonpool.workbench.pages.paging import Rows, more_rows_query
from seasonpool.workbench.views import attention, log
from seasonpool.workbench.views.sparklines import Glance, glance

router = APIRouter()
FIRST_ROWS = 10


@dataclass(frozen=True)
class AttentionRow:
    line: AttentionLine
    query: str  # of its items on the Plan page
    glance: Glance | None  # None for an override whose items are gone
    seen: str  # who marked it as seen, and when; empty if it is not marked


@dataclass(frozen=True)
class AttentionPage:
    show: Shown
    kind: str
    query: str  # of this list as a download
    tiles: list[tuple[str, str, str]]
    warnings: list[str]
    notes: list[Note]
    listing: Listing
    rows: list[AttentionRow]
    more_rows: str | None


@router.get("/")
def attention_page(
    request: Request, now: Measured, kind: str = "", show: Shown = "open", rows: Rows = FIRST_ROWS
) -> Response:
    agenda, marks = attention.agenda(now), seen_marks(now.workspace, now.release)
    listing = agenda.listing(marks.value, show, kind or None, rows)
    view = AttentionPage(
        show=show,
        kind=kind,
        query=urlencode({"show": show, "kind": kind}),
        tiles=_outlook(now),
        warnings=list(marks.warnings),
        notes=agenda.notes,
        listing=listing,
        rows=[_row(now, line) for line in listing.lines],
        more_rows=more_rows_query(rows, show=show, kind=kind),
    )
    return page(request, "attention.html", now, view)


def _row(now: CurrentRelease, line: AttentionLine) -> AttentionRow:
    seen = ""
    if line.seen:
        moment = line.seen.time.astimezone()
        seen = f"By {line.seen.author} on {day(moment.date())}, {moment:%H:%M}."
    if (subset := attention.subset_of(now, line)) is None:
        return AttentionRow(line, "", None, seen)
    return AttentionRow(line, subset.query(), glance(now, subset), seen)


def _outlook(now: CurrentRelease) -> list[tuple[str, str, str]]:
    view, total, baseline = now.view, float(now.final.sum()), float(now.run.means.sum())
    everything = np.arange(now.run.items.height)
    tiles = [(view.ahead, amount(total), counted(now.run.items.height, "item"))]
    if (earlier := float(now.run.year_earlier(now.run.total_sold(everything)).sum())) > 0:
        tiles.append(("On a year earlier", change(total / earlier - 1), f"{amount(earlier)} in the same {view.span}"))
    if (error := view.summary.own_scores.wape) is not None:
        tiles.append(
            (
                "Item error in tests",
                percent(error, 1),
                "of sales, on the hold-outs" if now.measure == "units" else "of units sold, on the hold-outs",
            )
        )
    standing = log.in_force(now, everything).height
    effect = f"{'+' * (total > baseline)}{amount(total - baseline)} on the baseline"
    return [*tiles, ("Overrides in force", f"{standing:,}", effect if standing else "the forecast is the model's")]
