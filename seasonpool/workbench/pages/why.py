"""The Why page: how an item's forecast came about."""

from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Query, Request, Response

from seasonpool.workbench.html import page
from seasonpool.workbench.pages.paging import ROWS
from seasonpool.workbench.routes import Now
from seasonpool.workbench.subset import Subset
from seasonpool.workbench.views import attention, why
from seasonpool.workbench.views.sparklines import glance_at_each

router = APIRouter()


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
