"""Promote a candidate: a release that a run stored for trial, and did not make current.

A release never changes, and the gate's verdict and the overrides may both have changed since the candidate was made.
So promoting stores a new release with the candidate's fit, which then counts as a run like any other.
"""

from dataclasses import replace
from pathlib import Path

from seasonpool.domain.errors import HeldError, InputError
from seasonpool.domain.release import Results, Verdict
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.gate.verdict import judge
from seasonpool.pipeline.knowledge.inform import inform
from seasonpool.pipeline.stages.ingest import restore
from seasonpool.planning.overrides.publishing import publish_run, with_overrides
from seasonpool.planning.overrides.recovery import Audit
from seasonpool.services.delivery import deliver_published_change, naming_disk_faults
from seasonpool.services.runs.finishing import add_report, comparable_release, with_live_scores
from seasonpool.services.runs.plans import stored_settings
from seasonpool.services.workspace import Answer, Workspace
from seasonpool.storage import store
from seasonpool.storage.delivery.updating import check_targets
from seasonpool.storage.store import Draft, Release


def promote(workspace: Workspace, release: str, force: bool = False) -> Answer[Release]:
    """Publish a candidate's forecasts with today's overrides, and return the release that is then current.

    Raises `HeldError`, and changes nothing, if the gate objects and `force` is not given.
    """
    settings, candidate = workspace.settings, workspace.open(release)
    if not candidate.manifest.candidate:
        raise InputError(
            f"Release {candidate.id} is not a candidate. [[seasonpool releases]] shows which are, and "
            "[[seasonpool rollback]] with [[to=ID]] makes any other release current."
        )
    check_targets(settings, candidate)
    with naming_disk_faults(settings.home), store.locked(settings.home) as home:
        candidate.verify()
        current, warnings = comparable_release(home, candidate.manifest.sample)
        if current and current.manifest.promotes == candidate.id:
            warnings.append(f"Candidate {candidate.id} had already been promoted, so no release was made.")
        else:
            warnings += _publish(home, candidate, current, stored_settings(candidate, settings), force)
        published = store.open_release(home)
    return Answer(published, warnings=warnings + deliver_published_change(settings, wait=True))


def _publish(home: Path, candidate: Release, current: Release | None, settings: Settings, force: bool) -> list[str]:
    """Do what a run does from the gate onwards, and return the warnings."""
    model = candidate.without_overrides()
    sales = inform(restore(model.sales, model.summary.reading, settings), settings, model.summary.horizon, model)
    verdict = judge(sales, model, current and current.without_overrides(), settings, force, Audit(home).loss)
    newer = _newer_sales(candidate, current)
    _refuse_if_held(candidate, verdict, newer)

    results = Results(model.summary, {table: model.scan(table) for table in model.tables})
    results, notes = with_overrides(with_live_scores(results, sales, home), home, force)
    draft, made = Draft(home, results, settings), candidate.manifest
    draft.manifest = replace(
        made,
        id=draft.id,
        created=draft.manifest.created,
        candidate=False,
        promotes=candidate.id,
        gate=verdict,
        tracking=(current and current.manifest.tracking) or made.tracking,  # where `champion` is now
        mlflow=None,
    )
    notes += add_report(draft, results, made.timings)
    draft.manifest = replace(draft.manifest, notes=[*newer, *notes])
    notes += publish_run(home, draft.commit())
    return [*newer, *(f"The gate was overruled: {reason}" for reason in verdict.reasons), *verdict.warnings, *notes]


def _newer_sales(candidate: Release, current: Release | None) -> list[str]:
    """Say so if the current release has seen sales that the candidate has not."""
    if current is None:
        return []
    own, last = candidate.summary.last, current.summary.last
    if last > own:
        return [
            f"Newer sales have been published: release {current.id} has sales up to {last}, and the candidate only up "
            f"to {own}. To use them, make the candidate again."
        ]
    if current.run > candidate.id and last == own and current.manifest.data != candidate.manifest.data:
        return [f"Release {current.run} has been published since the candidate was made, from different data."]
    return []


def _refuse_if_held(candidate: Release, verdict: Verdict, newer: list[str]) -> None:
    if not (verdict.passed or verdict.forced):
        raise HeldError(
            f"Candidate {candidate.id} is held back, and the current release stays. "
            f"{' '.join([*verdict.reasons, *newer])} To publish the candidate as it is, promote it with [[force]].",
            candidate.id,
        )
