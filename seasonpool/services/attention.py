"""Mark a line of the attention list as seen, and say what is wrong with the home folder's own records."""

from datetime import UTC, datetime

from seasonpool.domain.errors import InputError
from seasonpool.planning.overrides.publishing import StaleError, login_name, waiting_notes
from seasonpool.reporting.attention.agenda import Agenda
from seasonpool.reporting.attention.agenda import Shown as Shown
from seasonpool.services.delivery import naming_disk_faults
from seasonpool.services.overrides import log_faults
from seasonpool.services.workspace import Answer, Workspace
from seasonpool.storage.seen import SeenMark, read_seen, write_mark
from seasonpool.storage.store import Release


def seen_marks(workspace: Workspace, release: Release) -> Answer[dict[str, SeenMark]]:
    """Return the marks. Warn if they or the log of overrides are damaged, or if `release` lacks part of that log."""
    marks, fault = read_seen(workspace.home)
    warnings = log_faults(workspace.home) or waiting_notes(workspace.home, release)
    return Answer(marks, warnings=[*warnings, *filter(None, [fault])])


def mark_seen(workspace: Workspace, agenda: Agenda, key: str, seen: bool, expected: str) -> Answer[None]:
    """Mark a line of the current release's `agenda`, or unmark it. `expected` is the release that the planner read."""
    if expected != workspace.current_id:
        raise StaleError("A newer release has come in, and the line may have changed. Read it again.")
    mark = None
    if seen:
        if not (reasons := agenda.as_seen(key)):
            raise InputError(f"The list has no line {key!r}. Name one as item:ID, is:ATTRIBUTE:VALUE or override:ID.")
        mark = SeenMark(workspace.actor or login_name(), datetime.now(UTC).replace(microsecond=0), reasons)
    with naming_disk_faults(workspace.home):
        return Answer(None, write_mark(workspace.home, key, mark))
