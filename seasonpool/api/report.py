"""The Python twins of `seasonpool plot` and `seasonpool report`."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

from seasonpool.api.frames import Source
from seasonpool.api.keywords import ReportKeywords
from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Manifest, Results
from seasonpool.domain.settings import Settings, load_settings
from seasonpool.reporting import render
from seasonpool.reporting.figure import Figure
from seasonpool.reporting.plots import draw
from seasonpool.storage.export import check_output, replacing
from seasonpool.storage.export.guard import input_names
from seasonpool.storage.store import Release, open_release
from seasonpool.storage.store.earlier import earlier_runs
from seasonpool.storage.store.provenance import plain_settings, versions
from seasonpool.storage.store.release import REPORT


def plot(
    where: str | None = None,
    *,
    ids: str | Iterable[str] | None = None,
    by: str | Sequence[str] = (),
    kind: str = "forecast",
    periods: int | None = None,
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
        release: An id, `previous` or `latest`. Default: the current release.
        source: A frame or a file to forecast afresh, so that no release is needed.
        **settings: `home` and `config`; with `source`, those of `forecast`.

    Example:
        >>> seasonpool.plot(by="region").save("regions.html")
    """
    results, chosen = _results(source, release, settings)
    figure = draw(results, ids, where, by, kind, periods)
    figure._inputs = input_names(source, chosen, results)
    return figure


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
    if out is not None:
        check_output(out, source, load_settings(**settings), endings=(".html",))
    elif source is not None:
        raise InputError("A report of a source has no release to live in. Name its file with out='report.html'.")
    results, chosen = _results(source, release, settings)
    if isinstance(results, Release) and (results.path / REPORT).exists():
        if out is None:
            return results.file(REPORT)
        page = results.file(REPORT).read_bytes()
    elif out is None and isinstance(results, Release) and results.run != results.id:
        return _drawn(results)
    elif out is None:
        raise InputError("This release was stored without a report. Make one with [[out]] FILE.html.")
    elif isinstance(results, Release):
        page = _page(results).encode()
    else:
        page = render(results, Manifest(settings=plain_settings(chosen), versions=versions())).encode()
    check_output(out, results, endings=(".html",))
    with replacing(out) as draft:
        draft.write_bytes(page)
    return Path(out).expanduser().resolve()


def _results(
    source: "Source | None", release: str | None, given: Mapping[str, Any]
) -> tuple[Release | Results, Settings]:
    settings = load_settings(**given)
    if source is None:
        if unused := sorted(given.keys() - {"home", "config"}):
            raise InputError(
                f"'{unused[0]}' cannot change a stored release. Leave it out, or give a source to forecast."
            )
        return open_release(settings.home, release), settings
    if release is not None:
        raise InputError("Give a source to forecast afresh or a release to read, not both.")
    from seasonpool.pipeline.one_shot import full_results
    from seasonpool.pipeline.stages.ingest import ingest

    return full_results(ingest(source, settings), settings), settings


def _drawn(release: Release) -> Path:
    """An override must be quick, so its report is drawn on request. Only the latest such page is kept."""
    path = release.path.parents[1] / f".seasonpool-report-{release.id}.html"
    if not path.exists():
        for stale in path.parent.glob(".seasonpool-report-*.html"):
            stale.unlink(missing_ok=True)
        with replacing(path) as draft:
            draft.write_text(_page(release), encoding="utf-8")
    return path


def _page(release: Release) -> str:
    return render(release, release.manifest, earlier_runs(release.path.parents[1], release.manifest, release.summary))
