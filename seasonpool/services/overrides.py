"""A planner's edits from end to end: log them, publish one release, and deliver it.

An edit either raises and has changed nothing, or returns. Whatever goes wrong once it is published is a note.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from seasonpool.domain.errors import RunError, naming_a_full_disk
from seasonpool.domain.settings import Settings
from seasonpool.planning.overrides.entering import override_entries, undo_entries
from seasonpool.planning.overrides.log import Edit
from seasonpool.planning.overrides.publishing import Saved, catch_up, rebuild_log, save_change
from seasonpool.services.delivery import deliver
from seasonpool.storage.delivery.updating import check_targets
from seasonpool.storage.store import open_release


def save(
    settings: Settings, edits: Sequence[Edit], reason: str, author: str | None = None, expected: str | None = None
) -> Saved:
    """Save all of `edits` or none. If the current release is not the one `expected`, raise StaleError."""
    return _delivered(
        settings,
        lambda: save_change(
            settings.home, lambda baseline, log: override_entries(baseline, log, edits), reason, author, expected
        ),
    )


def undo(
    settings: Settings, ids: Sequence[int], reason: str = "", author: str | None = None, expected: str | None = None
) -> Saved:
    """Take overrides back. The numbers are then as if they had never been made."""
    return _delivered(
        settings, lambda: save_change(settings.home, lambda _, log: undo_entries(log, ids), reason, author, expected)
    )


def apply_waiting(settings: Settings) -> Saved:
    return _delivered(settings, lambda: catch_up(settings.home))


def rebuild(settings: Settings) -> tuple[str, list[str]]:
    with changing(settings):
        return rebuild_log(settings.home)


@contextmanager
def changing(settings: Settings) -> Iterator[None]:
    """Turn a fault of the disk into one message."""
    try:
        with naming_a_full_disk(settings.home):
            yield
    except OSError as error:
        raise RunError(f"Cannot write in {settings.home} ({error}). Nothing was published. Mend that first.") from None


def follow_up(settings: Settings, wait: bool) -> list[str]:
    """Deliver a change that is already published. To raise now would invite its author to make it twice."""
    try:
        return deliver(settings, wait)
    except Exception as error:
        return [f"The change is published, but delivering it failed: {error!r}. [[seasonpool publish]] tries again."]


def _delivered(settings: Settings, change: Callable[[], Saved]) -> Saved:
    check_targets(settings, open_release(settings.home))
    with changing(settings):
        saved = change()
    return replace(saved, notes=saved.notes + follow_up(settings, wait=False))
