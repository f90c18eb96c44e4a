"""What `run` and `rerun` print when they finish."""

from collections.abc import Sequence

from seasonpool.domain.errors import InputError
from seasonpool.pipeline.reuse.kept_fits import CHANGED, EVENTS, RESTATED, REUSED
from seasonpool.reporting.terminal.summary import summary_rows
from seasonpool.storage.store import Release, open_release
from seasonpool.storage.store.release import REPORT


def outcome_rows(release: Release, notes: Sequence[str] = (), delivered: Sequence[str] = ()) -> list[tuple[str, str]]:
    """Return the closing summary as labelled lines."""
    manifest, timings = release.manifest, release.manifest.timings
    rows = summary_rows(release.summary)
    if len(record := release.track_record.collect().drop_nulls("wape")):
        rows.append(("Live", _live(release, *record.select("release", "wape").row(-1))))
    if manifest.parent:
        rows.append(("Rerun", _rerun(release)))
    if manifest.resumed:
        rows.append(("Resumed", f"{', '.join(manifest.resumed)} from an earlier run of the same data and settings"))
    rows += [("Reuse", text) for text in _reuse(manifest.holdouts)]
    rows += [("Warning", text) for text in (*manifest.objections, *manifest.verdict.warnings, *notes)]
    if manifest.verdict.forced:
        rows += [("Forced", text) for text in manifest.verdict.reasons]
    shares = (f"{name} {timings.get(name.lower(), 0):.0f} s" for name in ("Prefect", "MLflow"))
    rows.append(("Time", f"{timings['total']:.0f} s, of which {' and '.join(shares)}"))
    status = "a candidate" if manifest.candidate else "held back" if release.held else "now current"
    rows.append(("Release", f"{release.id}, {status}, in {release.path}"))
    if manifest.candidate:
        rows.append(
            ("Next", f"It is not current, and was not delivered. To publish it: seasonpool promote {release.id}")
        )
    rows += [("Published", target) for target in delivered if not release.held]
    if (release.path / REPORT).exists():
        rows.append(("Report", str(release.path / REPORT)))
    if logged := manifest.mlflow:
        rows.append(("MLflow", f"run {logged.run} in {logged.uri}"))
    return rows


def _reuse(outcomes: dict[str, str]) -> list[str]:
    words = {
        REUSED: "the hold-outs from {} were kept from an earlier run",
        RESTATED: "the hold-outs from {} were fitted again, since the sales, attributes or drivers before them changed",
        EVENTS: "the hold-outs from {} were fitted again, since the events changed or the holidays gained a year",
        CHANGED: "the hold-outs from {} were fitted again, since the model or the code changed",
    }
    days = {outcome: [day for day in outcomes if outcomes[day] == outcome] for outcome in words}
    return [words[outcome].format(", ".join(found)) for outcome, found in days.items() if found]


def _live(release: Release, earlier: str, wape: float) -> str:
    """Say how an earlier release has done, as it was published."""
    try:
        overrides = ", overrides included" * open_release(release.path.parents[1], earlier).is_overridden
    except InputError:  # `--keep` has deleted it since it was scored
        overrides = ", any overrides included"
    return f"release {earlier} has erred by {wape:.1%} of sales (WAPE) so far{overrides}"


def _rerun(release: Release) -> str:
    manifest = release.manifest
    text = f"of {manifest.parent}"
    if refit := manifest.refit:
        where = [f"the {len(refit.matched):,} series where {refit.where}"] if refit.where else []
        text += f", refitting {', '.join([*refit.groups, *refit.series, *where])} with {refit.model}"
    if (same := manifest.same_as_parent) is not None:
        text += "; the forecasts are identical" if same else "; the forecasts differ"
    return text
