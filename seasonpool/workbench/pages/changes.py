"""The Changes page: the log of overrides, and what has moved since an earlier run."""

from dataclasses import dataclass
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from seasonpool.workbench.edits import MAX_EDITS, MAX_ID, Body, LogId
from seasonpool.workbench.html import page
from seasonpool.workbench.pages.measure import Measured
from seasonpool.workbench.pages.paging import ROWS, Rows, column_heading, more_rows_query
from seasonpool.workbench.routes import Now
from seasonpool.workbench.subset import Subset
from seasonpool.workbench.views import log, moves
from seasonpool.workbench.views.moves import Since

router = APIRouter()
SINCE: dict[Since, str] = {"new_sales": "before the newest sales", "last_run": "the last run"}
MAX_NAMED = 5  # overrides in the notice that they were overtaken


@dataclass(frozen=True)
class Move:
    name: str | None
    before: float
    now: float
    difference: float
    change: float | None
    query: str  # of its Plan page


@dataclass(frozen=True)
class ChangesPage:
    saves: list[log.SavedTogether]
    listed_count: int
    override_count: int
    since: str
    since_choices: dict[str, str]  # each choice's query by its name; empty unless they compare with different runs
    earlier_id: str | None
    splits: list[tuple[str, str, bool]]
    moves: list[Move]
    move_count: int
    moves_query: str
    total_before: float
    total_now: float
    more_rows: str | None


@router.get("/changes")
def changes_page(
    request: Request, now: Measured, by: str = "", since: Since = "new_sales", rows: Rows = ROWS
) -> Response:
    run, overrides = now.run, log.overrides(now)
    splits = ["unique_id", *run.view.attributes]
    moved, earlier = moves.moves(now, by := by or splits[0], since), moves.compared_with(now, since)
    has_choice = run.earlier.reference is not run.earlier.last
    view = ChangesPage(
        saves=log.by_save(now, overrides.head(rows)),
        listed_count=min(rows, overrides.height),
        override_count=overrides.height,
        since=SINCE[since if has_choice else "last_run"],
        since_choices={name: urlencode({"by": by, "since": each}) for each, name in SINCE.items() if has_choice},
        earlier_id=earlier.id if earlier else None,
        splits=[(column_heading(run, name), urlencode({"by": name, "since": since}), name == by) for name in splits],
        moves=[
            Move(**row, query=Subset().narrowed(by, row["name"], ()).query()) for row in moved.head(rows).to_dicts()
        ],
        move_count=moved.height,
        moves_query=urlencode({"by": by, "since": since}),
        total_before=float(moved["before"].sum()),
        total_now=float(moved["now"].sum()),
        more_rows=more_rows_query(rows, by=by, since=since),
    )
    return page(request, "changes.html", now, view)


class OwnOverrides(Body):
    ids: list[LogId] = Field(max_length=MAX_EDITS)  # those that were saved from one browser
    told: int = Field(ge=0, le=MAX_ID)  # the `latest` of the last notice that was dismissed there


class Overtaken(BaseModel):
    lines: list[str]
    total: int
    latest: int  # the id of the last override that overtook one


@router.post("/changes/overtaken")
def overtaken(now: Now, own: OwnOverrides) -> Overtaken:
    """Tell a browser which of its overrides someone else has replaced or adjusted."""
    found = log.overtaken(now, own.ids, own.told)
    rows = log.entries(now, found.head(MAX_NAMED))
    lines = [f"{row.words}. Now {row.status}, by {row.overtaker}" for row in rows]
    lines += ["Changes lists the others."] * (found.height > MAX_NAMED)
    return Overtaken(lines=lines, total=found.height, latest=max(found["overtaken_by"], default=own.told))
