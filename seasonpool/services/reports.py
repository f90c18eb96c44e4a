"""The report and single figures, of a stored release or of a source that is forecast afresh."""

from pathlib import Path
from typing import Any

from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Manifest, Results
from seasonpool.planning.finance.measures import measured
from seasonpool.reporting.figure import ENDINGS, Figure
from seasonpool.reporting.page import render
from seasonpool.reporting.plots import draw
from seasonpool.services.workspace import Answer, Workspace
from seasonpool.storage.export import check_output, replacing
from seasonpool.storage.export.guard import input_names
from seasonpool.storage.seen import marked_since, read_seen
from seasonpool.storage.store import Release
from seasonpool.storage.store.earlier import earlier_runs
from seasonpool.storage.store.provenance import plain_settings, versions
from seasonpool.storage.store.release import REPORT


def plot(
    workspace: Workspace,
    release: str | None = None,
    *,
    source: Any = None,
    out: Path | None = None,
    measure: str = "units",
    **question: Any,
) -> Answer[Figure]:
    """Draw an item or a subset, and save the figure to `out` if that is given. `question` holds `draw`'s keywords."""
    if out is not None:
        check_output(out, endings=ENDINGS)
    results, notes = _results(workspace, release, source)
    warnings = list[str]()
    figure = draw(measured(results, measure), warn=warnings.append, **question)
    figure._inputs = input_names(source, workspace.settings, results)
    if out is not None:
        figure.save(out)
    return Answer(figure, notes, warnings)


def report(
    workspace: Workspace, release: str | None = None, *, source: Any = None, out: str | Path | None = None
) -> Answer[Path]:
    """Return the path of a report: a copy written to `out`, or without `out` the one in the home folder."""
    if out is None:
        if source is not None:
            raise InputError("A report of a source has no release to live in. Name its file with [[out=report.html]].")
        return Answer(_report_in_home(workspace.open(release)))
    check_output(out, source, workspace.settings, endings=(".html",))
    results, notes = _results(workspace, release, source)
    check_output(out, results, endings=(".html",))
    if not isinstance(results, Release):
        page = render(results, Manifest(settings=plain_settings(workspace.settings), versions=versions())).encode()
    elif _is_up_to_date(results.path / REPORT, results):
        page = results.file(REPORT).read_bytes()
    else:
        page = _render_release(results).encode()
    with replacing(out) as draft:
        draft.write_bytes(page)
    return Answer(Path(out).expanduser().resolve(), notes)


def _results(workspace: Workspace, release: str | None, source: Any) -> tuple[Release | Results, list[str]]:
    """Open the release, or forecast `source` afresh. Return the results with their notes."""
    if source is None:
        return workspace.open(release), []
    if release is not None:
        raise InputError("Give a source to forecast afresh or a release to read, not both.")
    # These load the models, which a stored release does not need.
    from seasonpool.pipeline.one_shot import full_results
    from seasonpool.pipeline.stages.ingest import ingest
    from seasonpool.services.forecasts import summary_notes

    results = full_results(ingest(source, workspace.settings), workspace.settings)
    return results, summary_notes(results.summary)


def _report_in_home(release: Release) -> Path:
    """Return the report that a run stored, or draw the report of a release that an override published.

    An override must be quick, so it stores no report. Only the latest report drawn on request is kept.
    """
    if _is_up_to_date(release.path / REPORT, release):
        return release.file(REPORT)
    if release.run == release.id and not (release.path / REPORT).exists():
        raise InputError("This release was stored without a report. Make one with [[out=FILE.html]].")
    path = release.path.parents[1] / f".seasonpool-report-{release.id}.html"
    if not _is_up_to_date(path, release):
        for stale in path.parent.glob(".seasonpool-report-*.html"):
            stale.unlink(missing_ok=True)
        with replacing(path) as draft:
            draft.write_text(_render_release(release), encoding="utf-8")
    return path


def _is_up_to_date(report: Path, release: Release) -> bool:
    """A report leaves out the lines that are marked as seen, so it is drawn again after the marks change."""
    return report.exists() and not marked_since(release.path.parents[1], report)


def _render_release(release: Release) -> str:
    home = release.path.parents[1]
    return render(release, release.manifest, earlier_runs(home, release.manifest, release.summary), read_seen(home))
