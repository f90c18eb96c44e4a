"""The list of the JSON routes, and the script that draws the charts."""

from dataclasses import dataclass

from fastapi import APIRouter, Request, Response

from seasonpool.workbench.html import page
from seasonpool.workbench.views.chart import vega

router = APIRouter()


@dataclass(frozen=True)
class ApiRoute:
    method: str
    path: str
    description: str
    parameters: dict[str, str]  # each one's description, by its name


@dataclass(frozen=True)
class ApiPage:
    description: str
    address: str
    routes: list[ApiRoute]


@router.get("/api")
def api_page(request: Request) -> Response:
    schema, routes = request.app.openapi(), []
    for path, methods in schema["paths"].items():
        for method, about in methods.items():
            parameters = {each["name"]: each.get("description", "") for each in about.get("parameters", [])}
            routes.append(ApiRoute(method.upper(), path, about["description"], parameters))
    address = str(request.base_url).rstrip("/")
    return page(request, "api.html", None, ApiPage(schema["info"]["description"], address, routes))


@router.get("/vega.js")
def vega_file(request: Request) -> Response:
    script, tag = vega()
    if request.headers.get("if-none-match") == tag:
        return Response(status_code=304)
    return Response(script, media_type="text/javascript", headers={"ETag": tag})
