"""Fill a page's template. It may use the report's macros and filters, and every value is escaped."""

import hashlib
from dataclasses import dataclass
from functools import cache

import jinja2
from fastapi import Request
from fastapi.responses import HTMLResponse

from seasonpool.reporting import html as report
from seasonpool.storage.store.history import resolve
from seasonpool.workbench.cache import CurrentRelease

TABS = {
    "/": "Attention",
    "/plan": "Plan",
    "/why": "Why",
    "/changes": "Changes",
    "/accuracy": "Accuracy",
    "/orders": "Orders",
    "/report": "Report",
}


@dataclass(frozen=True)
class Surroundings:
    """The variables of `layout.html`. Every page's template may read them too."""

    now: CurrentRelease | None
    tabs: dict[str, str]  # each page's name, by its path
    path: str
    home_key: str  # the browser keeps unsaved edits by port, and one port may serve several home folders in turn
    read_only: bool  # whether the workbench was started on one release, which need not be current
    carried: str  # the query that the tabs Plan and Why keep, so that they open on the same items
    measures: list[str]  # the choices of the switch between units and money
    measure_notes: list[str]


def page(
    request: Request,
    template: str,
    now: CurrentRelease | None,
    view: object,
    *,
    carried: str = "",
    status: int = 200,
) -> HTMLResponse:
    """Return a template filled in. Its variables are the fields of the dataclass `view`, and those of the layout."""
    shown = request.app.state.cache
    home_key = hashlib.sha256(bytes(resolve(shown.settings.home) / (shown.pinned or ""))).hexdigest()[:16]
    measures = now.measures if now and hasattr(request.state, "measure") else []
    notes = _measure_notes(now, request.state.measure) if now and measures else []
    around = Surroundings(now, TABS, request.url.path, home_key, bool(shown.pinned), carried, measures, notes)
    return HTMLResponse(environment().get_template(template).render(vars(around) | vars(view)), status)


def _measure_notes(now: CurrentRelease, chosen: str) -> list[str]:
    if now.measure != chosen:
        return [f"This is shown in units, because its {chosen} is not known."]
    return now.unpriced


@cache
def environment() -> jinja2.Environment:
    loaders = [jinja2.PackageLoader(package) for package in ("seasonpool.workbench", "seasonpool.reporting")]
    return report.environment().overlay(loader=jinja2.ChoiceLoader(loaders))
