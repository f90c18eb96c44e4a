"""The Orders page: a purchase list for an uploaded stock file."""

from base64 import b64encode
from dataclasses import dataclass
from datetime import date
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from seasonpool.reporting.sections.records import records
from seasonpool.services.orders import PROBABLY, stock_day
from seasonpool.workbench import guard, uploads
from seasonpool.workbench.downloads import table_file
from seasonpool.workbench.html import page
from seasonpool.workbench.pages.paging import ROWS
from seasonpool.workbench.routes import Now

router = APIRouter()
SHOWN_ROWS = 8 * ROWS


@dataclass(frozen=True)
class OrdersPage:
    stock_day: date
    endings: list[str]
    limit: int  # bytes in one upload
    too_large: str


@dataclass(frozen=True)
class PurchaseRow:
    unique_id: str
    order: float
    on_hand: float
    arriving: float
    demand: float
    safety_stock: float
    stockout_risk: float

    @property
    def at_risk(self) -> bool:
        return self.stockout_risk > PROBABLY


@dataclass(frozen=True)
class PurchasesPart:
    summary: list[tuple[str, str]]
    notes: list[str]
    rows: list[PurchaseRow]
    total: int  # the rows of the whole list
    workbook: str  # the whole list in base64. It comes with the rows on screen, so the two cannot differ


@router.get("/orders")
def orders_page(request: Request, now: Now) -> Response:
    view = OrdersPage(stock_day(now.release), uploads.ENDINGS, guard.MAX_UPLOAD, guard.TOO_LARGE)
    return page(request, "orders.html", now, view)


@router.post("/orders")
def purchases_part(request: Request, now: Now, form: Annotated[uploads.OrderForm, Form()]) -> Response:
    answer = uploads.purchases(now, form, uploads.NAMED_ON_A_PAGE)
    found = answer.value
    view = PurchasesPart(
        summary=found.summary,
        notes=list(answer.notes),
        rows=records(PurchaseRow, found.table.head(SHOWN_ROWS)),
        total=found.table.height,
        workbook=b64encode(table_file(found.table, "orders.xlsx", found.sheet_notes(answer.notes))).decode(),
    )
    return page(request, "purchases.html", now, view)
