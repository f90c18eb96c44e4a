"""What the pages' tables share: how many rows they show, and how they name what they are split by."""

from typing import Annotated
from urllib.parse import urlencode

from fastapi import Query

from seasonpool.workbench.cache import CachedRun

ROWS, MAX_ROWS = 25, 1600  # of a table on a page; its download has them all
Rows = Annotated[int, Query(ge=1, le=MAX_ROWS)]


def column_heading(run: CachedRun, name: str) -> str:
    if name in run.view.items.columns[1:]:
        return name
    return {"unique_id": "item", "group": "seasonal group"}.get(name, name)


def more_rows_query(rows: int, **query: object) -> str | None:
    return urlencode(query | {"rows": min(4 * rows, MAX_ROWS)}) if rows < MAX_ROWS else None
