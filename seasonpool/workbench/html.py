"""Fill a page's template. It may use the report's macros and filters, and every value is escaped."""

import hashlib
from functools import cache
from typing import Any

import jinja2
from fastapi import Request
from fastapi.responses import HTMLResponse

from seasonpool.reporting import html as report
from seasonpool.storage.store.history import resolve
from seasonpool.workbench.cache import CurrentRelease


def page(request: Request, template: str, now: CurrentRelease | None, status: int = 200, **values: Any) -> HTMLResponse:
    # The browser keeps unsaved edits by port, and one port may serve several home folders in turn.
    home_key = hashlib.sha256(bytes(resolve(request.app.state.cache.settings.home))).hexdigest()[:16]
    values = {"now": now, "path": request.url.path, "home_key": home_key, "carried": ""} | values
    return HTMLResponse(_environment().get_template(template).render(values), status)


@cache
def _environment() -> jinja2.Environment:
    loaders = [jinja2.PackageLoader(package) for package in ("seasonpool.workbench", "seasonpool.reporting")]
    return report.environment().overlay(loader=jinja2.ChoiceLoader(loaders))
