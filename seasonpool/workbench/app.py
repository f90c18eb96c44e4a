"""Put the workbench together: its guard, pages, routes and files, and one way to answer each kind of fault."""

import shlex
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import version

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from seasonpool.domain.errors import InputError, RunError, SeasonpoolError
from seasonpool.domain.settings import Settings
from seasonpool.planning.overrides.publishing import StaleError
from seasonpool.reporting.words import on_a_page
from seasonpool.storage.store.history import release_ids, resolve
from seasonpool.workbench import pages, routes
from seasonpool.workbench.cache import CurrentRelease, ReleaseCache, sales_matrix
from seasonpool.workbench.guard import guard
from seasonpool.workbench.html import page
from seasonpool.workbench.routes import Fault
from seasonpool.workbench.values import check_values
from seasonpool.workbench.views import attention

ABOUT = "The current release of one home folder. A fault is answered with `detail`, a sentence that names its remedy."


@dataclass(frozen=True)
class ProblemPage:
    problem: str = ""
    empty: str = ""  # the home folder, quoted for a shell, if the problem is that it has no release


def create_app(settings: Settings, release: str | None = None) -> FastAPI:
    """Return the workbench. With `release`, it shows that release instead of the current one, and saves nothing."""
    app = FastAPI(
        title="seasonpool",
        description=ABOUT,
        version=version("seasonpool"),
        openapi_url="/api/v1/openapi.json",
        docs_url=None,  # both of these load their scripts from a CDN
        redoc_url=None,
        lifespan=_reading_ahead,
        dependencies=[Depends(check_values)],
    )
    app.state.cache = ReleaseCache(settings, release)
    app.middleware("http")(guard)
    app.include_router(routes.router)
    app.include_router(pages.router)
    app.mount("/static/report", StaticFiles(packages=[("seasonpool.reporting", "static")]))
    app.mount("/static", StaticFiles(packages=[("seasonpool.workbench", "static")]))
    for kind in (InputError, RunError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, _refuse)
    return app


@asynccontextmanager
async def _reading_ahead(app: FastAPI) -> AsyncIterator[None]:
    """Read the release while the browser is still starting."""

    def read(work: Callable[[CurrentRelease], object]) -> None:
        with suppress(InputError):  # the first page will say it
            work(app.state.cache.current())

    for work in (attention.agenda, lambda now: now.run.once(sales_matrix)):
        threading.Thread(target=read, args=[work]).start()
    yield


def _refuse(request: Request, error: Exception) -> Response:
    status, fault = _explain(error)
    if request.method != "GET" or request.url.path.startswith(("/api/", "/static/")):
        return JSONResponse(fault.model_dump(exclude_defaults=True), status)
    home = request.app.state.cache.settings.home
    if isinstance(error, InputError) and not release_ids(home):
        return page(request, "problem.html", None, ProblemPage(empty=shlex.quote(str(resolve(home)))))
    return page(request, "problem.html", None, ProblemPage(problem=fault.detail), status=status)


def _explain(error: Exception) -> tuple[int, Fault]:
    if isinstance(error, HTTPException):
        detail = "There is nothing at this address." if error.status_code == 404 else error.detail
        return error.status_code, Fault(detail=detail)
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        return 422, Fault(detail=f"{'.'.join(map(str, first['loc'][1:] or first['loc']))}: {first['msg']}.")
    assert isinstance(error, SeasonpoolError)
    data = {name: getattr(error, name) for name in ("setting", "choices", "table", "row", "column")}
    status = 409 if isinstance(error, StaleError) else 400 if isinstance(error, InputError) else 503
    return status, Fault(detail=on_a_page(error.cause), **data)
