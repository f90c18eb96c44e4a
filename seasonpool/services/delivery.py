"""Keep the `publish` targets and MLflow's alias `champion` in step with the current release."""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock, Timeout

from seasonpool.domain.errors import DeliveryError, InputError, RunError, naming_a_full_disk, tolerated
from seasonpool.domain.settings import Settings
from seasonpool.services.runs.notify import notify
from seasonpool.services.workspace import Answer, Workspace
from seasonpool.storage.delivery.updating import check_targets, remembered, targets_behind, update_targets
from seasonpool.storage.store.history import resolve
from seasonpool.tracking import Tracker, TrackingError
from seasonpool.tracking.places import places_to_follow

BEHIND = ".seasonpool-champion-behind"  # a file that says why the alias is out of date, until it has been moved
QUEUE, TURN = ".seasonpool-champion-queue", ".seasonpool-champion-turn"  # lock files


class Delivered(NamedTuple):
    release: str  # the id of the current release
    targets: list[str]


def publish(workspace: Workspace) -> Answer[Delivered]:
    """Bring the targets and MLflow up to date with the current release. Raise `DeliveryError` if any stays behind."""
    release = workspace.open()
    check_targets(workspace.settings, release)
    if faults := deliver(workspace.settings):
        raise DeliveryError(" ".join(faults))
    return Answer(Delivered(release.id, [str(target) for target in remembered(workspace.home)]))


@contextmanager
def naming_disk_faults(home: Path) -> Iterator[None]:
    """While the current release is being changed, turn any fault of the disk into one plain error."""
    try:
        with naming_a_full_disk(home):
            yield
    except OSError as error:
        raise RunError(f"Cannot write in {home} ({error}). Nothing was published. Mend that first.") from None


def deliver_published_change(settings: Settings, wait: bool) -> list[str]:
    """Call `deliver`, but never raise: an error now would invite the change's author to make the change twice."""
    try:
        return deliver(settings, wait)
    except Exception as error:
        return [f"The change is published, but delivering it failed: {error!r}. [[seasonpool publish]] tries again."]


def deliver(settings: Settings, wait: bool = True) -> list[str]:
    """Bring the targets and MLflow into line with the current release, and return what could not be done.

    Call this after releasing the store's lock. MLflow takes seconds to load, so without `wait` a background process
    moves the alias. That process may outlive this one.
    """
    notes = []
    try:
        update_targets(settings)
    except (DeliveryError, InputError) as error:
        notes.append(tolerated(error.cause))
    if wait:
        return notes + _move_champion(settings)
    if places_to_follow(settings):
        notes += _champion_behind(settings.home)
        _start_mover(settings)
    return notes


def behind(home: Path) -> list[str]:
    """Return a sentence for each target or MLflow registry that is known to lack the current release."""
    return [*targets_behind(home), *_champion_behind(home)]


def record_champion(home: Path, faults: Sequence[str] = ()) -> None:
    """Record why the alias could not be moved. With no `faults`, record that it is up to date."""
    if faults:
        (resolve(home) / BEHIND).write_text("\n".join(faults), encoding="utf-8")
    else:
        (resolve(home) / BEHIND).unlink(missing_ok=True)


def _move_champion(settings: Settings) -> list[str]:
    notes = []
    for place in places_to_follow(settings):
        try:
            Tracker(settings, place).settle(locked=False)
        except TrackingError as error:
            notes.append(tolerated(f"{error.cause} Its alias has not moved; [[seasonpool publish]] tries again."))
    record_champion(settings.home, notes)
    return notes


def _champion_behind(home: Path) -> list[str]:
    with suppress(OSError):
        return (resolve(home) / BEHIND).read_text(encoding="utf-8").splitlines()
    return []


def _start_mover(settings: Settings) -> None:
    """Start the process that moves the alias. The settings may hold passwords, so they go to it through a pipe."""
    reading, writing = os.pipe()
    command = [sys.executable, "-P", "-m", __name__]
    quiet = subprocess.DEVNULL
    mover = subprocess.Popen(command, stdin=reading, stdout=quiet, stderr=quiet, start_new_session=True)
    os.close(reading)
    with os.fdopen(writing, "w", encoding="utf-8") as pipe:
        pipe.write(settings.model_dump_json(exclude_unset=True))
    threading.Thread(target=mover.wait, daemon=True).start()


def _move_in_turn(settings: Settings) -> None:
    """Move the alias, with at most one process working and one waiting.

    A third process gives up at once, because the waiting one will see every change made before its turn.
    """
    home = resolve(settings.home)
    with suppress(Timeout):
        queue = FileLock(home / QUEUE)
        queue.acquire(timeout=0)
        with FileLock(home / TURN):
            queue.release()
            if notes := _move_champion(settings):
                notify(settings, "MLflow is behind", " ".join(notes))


if __name__ == "__main__":
    _move_in_turn(Settings.model_validate_json(sys.stdin.buffer.read()))
