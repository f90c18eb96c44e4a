"""The Orders page: a purchase list for an uploaded stock file."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from seasonpool.workbench import guard, uploads
from seasonpool.workbench.html import page
from seasonpool.workbench.pages.paging import ROWS
from seasonpool.workbench.routes import Now

router = APIRouter()


@router.get("/orders")
def orders_page(request: Request, now: Now) -> Response:
    return page(request, "orders.html", now, limit=guard.MAX_UPLOAD, too_large=guard.TOO_LARGE, endings=uploads.ENDINGS)


@router.post("/orders")
def purchases_part(request: Request, now: Now, form: Annotated[uploads.OrderForm, Form()]) -> Response:
    answer = uploads.purchases(now, form, uploads.NAMED_ON_A_PAGE)
    return page(request, "purchases.html", now, table=answer.value.table, notes=answer.notes, rows=8 * ROWS)
