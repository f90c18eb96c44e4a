"""A planner's overrides from end to end: log them, publish one release, and deliver it.

A change either raises and leaves everything as it was, or returns. What goes wrong after publishing is a warning.
"""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Readable
from seasonpool.domain.wording import Wording
from seasonpool.planning.overrides import entering
from seasonpool.planning.overrides.applying import ATTENTION as ATTENTION
from seasonpool.planning.overrides.baseline import Baseline
from seasonpool.planning.overrides.log import Edit as Edit
from seasonpool.planning.overrides.preview import Preview as Preview
from seasonpool.planning.overrides.preview import preview
from seasonpool.planning.overrides.publishing import Saved as Saved
from seasonpool.planning.overrides.publishing import catch_up, override_table, rebuild_log, save_change
from seasonpool.planning.overrides.recovery import Audit, whole_log
from seasonpool.planning.overrides.spreadsheet import read_sheet
from seasonpool.services.delivery import deliver_published_change, naming_disk_faults
from seasonpool.services.workspace import Answer, Workspace
from seasonpool.storage.delivery.updating import check_targets
from seasonpool.storage.export import check_output, write_table


class Imported(NamedTuple):
    changes: pl.DataFrame  # `unique_id, ds`, the `current` number, the new `forecast`, and its `reason`
    saved: Saved | None  # None after a dry run, or if no number was changed


def add_override(
    workspace: Workspace,
    where: str | None,
    ids: str | Iterable[str] | None,
    start: date | str | None,
    end: date | str | None,
    month: date | str | None,
    reason: str,
    measure: str = "units",
    **values: float | None,
) -> Answer[Saved]:
    """Save one override as a user states it. `values` holds `set`, `add` and `percent`, one of which is a number."""
    edit = entering.one_edit(where, [ids] if isinstance(ids, str) else ids, start, end, month, measure, **values)
    return save_overrides(workspace, [edit], reason)


def save_overrides(
    workspace: Workspace, edits: Sequence[Edit], reason: str, expected: str | None = None
) -> Answer[Saved]:
    """Save all of `edits` as one release, or none. Raise `StaleError` unless release `expected` is still current."""
    return _publish(
        workspace,
        lambda: save_change(
            workspace.home,
            lambda baseline, log: entering.override_entries(baseline, log, edits),
            reason,
            workspace.actor,
            expected,
            {edit.key for edit in edits},
        ),
    )


def preview_overrides(
    workspace: Workspace, current: Readable, baseline: Baseline, edits: Sequence[Edit], seen: Sequence[int | None] = ()
) -> Answer[Preview]:
    """Return what saving `edits` would do to the `current` release, whose `baseline` is given. Nothing is stored.

    `seen` has, for each edit, the last entry of the log that its author had seen.
    """
    return Answer(preview(current, baseline, whole_log(workspace.home), edits, seen))


def import_overrides(
    workspace: Workspace, source: Any, reason: str | None = None, dry_run: bool = False
) -> Answer[Imported]:
    """Make an override of each number that was changed in an exported file or frame, and publish one release."""
    sheet = read_sheet(source, workspace.home)
    if dry_run or not sheet.edits:
        return Answer(Imported(sheet.changes, None), sheet.notes)
    saved = save_overrides(workspace, sheet.edits, reason or sheet.reason)
    return Answer(Imported(sheet.changes, saved.value), sheet.notes, saved.warnings)


def list_overrides(
    workspace: Workspace, wording: Wording, out: Path | None = None, flat: bool = False
) -> Answer[pl.DataFrame]:
    """Return the log, oldest first, with each override's status. Write it to `out` if that is given.

    With `flat`, the list in the column `ids` is joined by commas, since a CSV file or a sheet cannot hold lists.
    The column `note` holds messages, so it is put in the `wording` of the front end that asks.
    """
    table = override_table(workspace.home)
    table = table.with_columns(
        pl.col("note").replace({note: wording(note) for note in set(table["note"].drop_nulls())})
    )
    if flat:
        table = table.with_columns(pl.col("ids").list.join(","))
    if out is not None:
        check_output(out, workspace.open())
        write_table(table, out)
    return Answer(table, warnings=log_faults(workspace.home))


def undo_overrides(
    workspace: Workspace, ids: Sequence[int], reason: str = "", expected: str | None = None, key: str = ""
) -> Answer[Saved]:
    """Take overrides back. The forecasts are then as if those overrides had never been made."""
    return _publish(
        workspace,
        lambda: save_change(
            workspace.home,
            lambda _, log: entering.undo_entries(log, ids, key),
            reason,
            workspace.actor,
            expected,
            {key},
        ),
    )


def apply_overrides(workspace: Workspace) -> Answer[Saved]:
    """Publish the overrides that are in the log but not in the current release, as after a rollback."""
    return _publish(workspace, lambda: catch_up(workspace.home))


def rebuild_overrides(workspace: Workspace) -> Answer[str]:
    """Restore a lost or damaged log from the copies in the releases. Return a sentence on what was done."""
    with naming_disk_faults(workspace.home):
        done, warnings = rebuild_log(workspace.home)
    return Answer(done, warnings=warnings)


def log_faults(home: Path) -> list[str]:
    """Return what is wrong with the log of overrides, if anything."""
    try:
        fault = Audit(home).fault
    except InputError as error:
        fault = error.cause
    return [fault] if fault else []


def _publish(workspace: Workspace, change: Callable[[], Saved]) -> Answer[Saved]:
    """Check the targets, make a change that publishes a release, and deliver that release."""
    check_targets(workspace.settings, workspace.open())
    with naming_disk_faults(workspace.home):
        saved = change()
    return Answer(saved, warnings=saved.notes + deliver_published_change(workspace.settings, wait=False))
