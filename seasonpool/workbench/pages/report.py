"""The current release's report, as `seasonpool report` opens it."""

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse

from seasonpool.services.reports import report
from seasonpool.workbench.guard import REPORT_POLICY
from seasonpool.workbench.routes import Now

router = APIRouter()


@router.get("/report")
def report_page(now: Now) -> Response:
    path = report(now.workspace, now.release.id).value
    return HTMLResponse(path.read_bytes(), headers={"Content-Security-Policy": REPORT_POLICY})
