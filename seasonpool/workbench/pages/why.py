"""The Why page: how an item's forecast came about."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Query, Request, Response

from seasonpool.workbench.html import page
from seasonpool.workbench.pages.measure import Measured
from seasonpool.workbench.pages.paging import ROWS
from seasonpool.workbench.subset import MeasuredSubset, Subset
from seasonpool.workbench.views import attention
from seasonpool.workbench.views.sparklines import Glance, glance_at_each
from seasonpool.workbench.views.why import Why, explain

router = APIRouter()


@dataclass(frozen=True)
class ChoicePage:
    """Shown for a subset of several items, since a forecast is explained item by item."""

    title: str
    others: list[Glance]  # its largest items


@dataclass(frozen=True)
class WhyPage:
    item: str
    description: str
    why: Why
    reasons: dict[str, str]  # every reason for attention to the item, however old, by its kind
    others: list[Glance]  # the largest other items of its seasonal group


@router.get("/why")
def why_page(request: Request, now: Measured, ask: Annotated[MeasuredSubset, Query()]) -> Response:
    subset = ask.plain()
    now = now.for_items(subset)
    chosen = now.run.select(subset)
    if len(chosen.rows) > 1:
        largest = chosen.ids.gather(np.argsort(-now.final[chosen.rows].sum(1), kind="stable")[:ROWS])
        choice = ChoicePage(subset.title(now.run.attributes), glance_at_each(now, largest))
        return page(request, "choose.html", now, choice, carried=subset.query())
    item = Subset(item=(chosen.ids[0],))
    found = explain(now, chosen.ids[0])
    description = now.run.description(chosen.rows)
    view = WhyPage(chosen.ids[0], description, found, attention.reasons(now, item), glance_at_each(now, found.peers))
    return page(request, "why.html", now, view, carried=item.query())
