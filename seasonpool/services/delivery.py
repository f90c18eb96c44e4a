"""What follows when the current release changes: the `--publish` targets, and MLflow's `champion`."""

import os
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from seasonpool.domain.errors import DeliveryError, InputError, tolerated
from seasonpool.domain.settings import Settings
from seasonpool.services.runs.notify import notify
from seasonpool.storage.delivery.updating import targets_behind, update_targets
from seasonpool.storage.store.history import resolve
from seasonpool.tracking import Tracker, TrackingError
from seasonpool.tracking.places import places_to_follow

BEHIND = ".seasonpool-champion-behind"  # says why, until the alias has moved
QUEUE, TURN = ".seasonpool-champion-queue", ".seasonpool-champion-turn"


def deliver(settings: Settings, wait: bool = True) -> list[str]:
    """Bring the targets and MLflow into line with the current release, and return what could not be done.

    Call it after letting go of the store's lock. MLflow takes seconds to load, so without `wait` a process of its own
    moves the alias, and may end after this one.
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
    """Return a sentence for each place that is known not to have the current release."""
    return [*targets_behind(home), *_champion_behind(home)]


def record_champion(home: Path, faults: Sequence[str] = ()) -> None:
    """Remember why the alias could not be moved, or that it now has been."""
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
    """The settings go by a pipe, since they may hold passwords and any user can read a command line."""
    reading, writing = os.pipe()
    command = [sys.executable, "-P", "-m", __name__]
    quiet = subprocess.DEVNULL
    mover = subprocess.Popen(command, stdin=reading, stdout=quiet, stderr=quiet, start_new_session=True)
    os.close(reading)
    with os.fdopen(writing, "w", encoding="utf-8") as pipe:
        pipe.write(settings.model_dump_json(exclude_unset=True))
    threading.Thread(target=mover.wait, daemon=True).start()


def _move_in_turn(settings: Settings) -> None:
    """However quickly changes come, one process works and one waits: it will see all that came before its turn."""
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
