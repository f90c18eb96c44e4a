"""The Changes page: the log of overrides, and what has moved since the last run."""

from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response

from seasonpool.workbench.html import page
from seasonpool.workbench.pages.paging import ROWS, Rows, column_heading, more_rows_query
from seasonpool.workbench.routes import Now
from seasonpool.workbench.subset import Subset
from seasonpool.workbench.views import log, moves

router = APIRouter()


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
        cuts=[(column_heading(run, name), urlencode({"by": name}), name == by) for name in cuts],
        moves=[(Subset().narrowed(by, row["name"], ()).query(), row) for row in moved.head(rows).to_dicts()],
        moved=moved,
        more_rows=more_rows_query(rows, by=by),
    )
