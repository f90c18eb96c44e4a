"""The Python interface to `seasonpool plot` and `seasonpool report`."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

from seasonpool.api.frames import Source
from seasonpool.api.keywords import ReportKeywords
from seasonpool.api.notes import unwrap
from seasonpool.domain.errors import InputError
from seasonpool.domain.settings import load_settings
from seasonpool.reporting.figure import Figure
from seasonpool.services import reports
from seasonpool.services.workspace import Workspace


def plot(
    where: str | None = None,
    *,
    ids: str | Iterable[str] | None = None,
    by: str | Sequence[str] = (),
    kind: str = "forecast",
    periods: int | None = None,
    measure: str = "units",
    release: str | None = None,
    source: "Source | None" = None,
    **settings: Unpack[ReportKeywords],
) -> Figure:
    """Draw an item or a subset of a release. A notebook shows the figure; its `save` writes it.

    Args:
        where: A SQL condition on the attributes, such as `"dept = 'D92'"`. Default: every item.
        ids: Only these items.
        by: Draw a panel for each value of these attributes.
        kind: What to draw: `forecast`, `components`, `accuracy` or another kind of `seasonpool plot`.
        periods: The number of past periods to show.
        measure: `units`, `revenue`, `cost` or `margin`.
        release: An id, `previous` or `latest`. Default: the current release.
        source: A frame or a file to forecast afresh, so that no release is needed.
        **settings: `home` and `config`; with `source`, those of `forecast`.

    Example:
        >>> seasonpool.plot(by="region").save("regions.html")
    """
    workspace = _workspace(source, settings)
    answer = reports.plot(
        workspace, release, source=source, where=where, ids=ids, by=by, kind=kind, periods=periods, measure=measure
    )
    return unwrap(answer)


def report(
    out: str | Path | None = None,
    *,
    release: str | None = None,
    source: "Source | None" = None,
    **settings: Unpack[ReportKeywords],
) -> Path:
    """Return the path of a release's report: the stored one, or a copy written to `out`.

    Args:
        out: The .html file to write. It is needed with `source`.
        release: An id, `previous` or `latest`. Default: the current release.
        source: A frame or a file to forecast afresh, so that no release is needed.
        **settings: `home` and `config`; with `source`, those of `forecast`.

    Example:
        >>> seasonpool.report("week.html").name
        'week.html'
    """
    return unwrap(reports.report(_workspace(source, settings), release, source=source, out=out))


def _workspace(source: "Source | None", given: Mapping[str, Any]) -> Workspace:
    """Refuse settings for forecasting when there is no source to forecast, since they would have no effect."""
    settings = load_settings(**given)
    if source is None and (unused := sorted(given.keys() - {"home", "config"})):
        raise InputError(f"'{unused[0]}' cannot change a stored release. Leave it out, or give a source to forecast.")
    return Workspace(settings)
