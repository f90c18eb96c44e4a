"""The list of the JSON routes, and the script that draws the charts."""

from fastapi import APIRouter, Request, Response

from seasonpool.workbench.html import page
from seasonpool.workbench.views.chart import vega

router = APIRouter()


@router.get("/api")
def api_page(request: Request) -> Response:
    return page(request, "api.html", None, schema=request.app.openapi(), address=str(request.base_url).rstrip("/"))


@router.get("/vega.js")
def vega_file(request: Request) -> Response:
    script, tag = vega()
    if request.headers.get("if-none-match") == tag:
        return Response(status_code=304)
    return Response(script, media_type="text/javascript", headers={"ETag": tag})
