"""Change the store. Every change ends in one rename, so a reader sees the state before it or after it."""

import json
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from seasonpool.core.errors import InputError
from seasonpool.core.results import Results
from seasonpool.settings import Settings
from seasonpool.store.history import PUBLISHED, RELEASES, current_id, published_ids, release_ids, resolve
from seasonpool.store.provenance import plain_settings, versions
from seasonpool.store.release import CHECKSUMS, FORMAT, MANIFEST, SUMMARY, Release, checksum

# What runs delete has a name that nothing else would have, since the home folder may hold the user's own files.
SCRATCH = ".seasonpool-scratch"  # in the home folder, so that a rename never crosses file systems
CHECKPOINTS, LOCK = ".seasonpool-checkpoints", ".seasonpool-lock"
ID_FORMAT = "%Y%m%d-%H%M%S"


@contextmanager
def locked(home: str | Path) -> Iterator[Path]:
    """Be the only writer of `home`, and clear what a dead one left. The system frees the lock with its process."""
    folder = make_home(home)
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        print(f"Waiting for another run in {folder} to finish.", file=sys.stderr)
        lock.acquire()
    try:
        published_ids(folder)  # a store of a newer format is not ours to tidy
        shutil.rmtree(folder / SCRATCH, ignore_errors=True)
        (folder / SCRATCH).mkdir(exist_ok=True)
        try:
            yield folder
        finally:
            shutil.rmtree(folder / SCRATCH, ignore_errors=True)
    finally:
        lock.release()


def make_home(home: str | Path) -> Path:
    folder = resolve(home)
    try:
        (folder / RELEASES).mkdir(parents=True, exist_ok=True)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"Cannot use {folder} as the home folder: {error.strerror}. Name another --home.") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"The home folder {folder} is read-only. Name another --home.")
    return folder


class Draft:
    """A release being written, which readers cannot see yet. Its `manifest` may change until it is committed."""

    def __init__(self, home: Path, results: Results, settings: Settings, **facts: Any) -> None:
        created = datetime.now(UTC).replace(microsecond=0)
        self.home, self.id = home, _next_id(home, created)
        self.path = home / SCRATCH / self.id
        self.manifest: dict[str, Any] = {
            "format": FORMAT,
            "id": self.id,
            "created": created.isoformat(),
            "versions": versions(),
            "timings": {},
            "parent": None,
            "reason": None,
            "settings": plain_settings(settings),
            "tables": list(results.tables),
        } | facts
        self._checksums: dict[str, str] = {}
        shutil.rmtree(self.path, ignore_errors=True)
        self.path.mkdir()
        for name, table in results.tables.items():
            with self._adding(f"{name}.parquet") as path:
                table.lazy().sink_parquet(path)
        self.add_text(SUMMARY, _json(results.summary))

    def add_text(self, name: str, text: str) -> None:
        with self._adding(name) as path:
            path.write_text(text, encoding="utf-8")

    def seal(self) -> Release:
        """Write the manifest and the checksums as they now stand, and return the draft as a release."""
        self.add_text(MANIFEST, _json(self.manifest))
        lines = [f"{value}  {name}\n" for name, value in sorted(self._checksums.items())]
        (self.path / CHECKSUMS).write_text("".join(lines), encoding="utf-8")
        _flush(self.path / CHECKSUMS)
        return Release(self.path)

    def commit(self) -> Release:
        """Put the release in the store. That does not make it current."""
        self.seal()
        _flush(self.path)
        return Release(_move(self.path, self.home / RELEASES / self.id))

    @contextmanager
    def _adding(self, name: str) -> Iterator[Path]:
        yield self.path / name
        _flush(self.path / name)
        self._checksums[name] = checksum(self.path / name)


def make_current(home: Path, release_id: str) -> None:
    """Publish a release. Going back to an earlier one withdraws those that followed it."""
    history = published_ids(home)
    earlier = history[: history.index(release_id)] if release_id in history else history
    draft = home / SCRATCH / PUBLISHED
    draft.write_text(_json({"format": FORMAT, "releases": [*earlier, release_id]}), encoding="utf-8")
    _flush(draft)
    _move(draft, home / PUBLISHED)


def prune(home: Path, keep: int) -> list[str]:
    """Delete all but the newest `keep` releases, and never the current one. Return what went."""
    old = [name for name in release_ids(home)[:-keep] if name != current_id(home)]
    for name in old:
        shutil.rmtree(_move(home / RELEASES / name, home / SCRATCH / name))
    return old


def publish(results: Results, home: str | Path, settings: Settings | None = None, **facts: Any) -> Release:
    """Store `results` and make them current, with no report, gate or tracking. `facts` go in the manifest."""
    with locked(home) as folder:
        release = Draft(folder, results, settings or Settings.model_validate({}), **facts).commit()
        make_current(folder, release.id)
    return release


def _next_id(home: Path, now: datetime) -> str:
    """Later than every id in the store, even within one second or after the clock is set back."""
    stored = [datetime.strptime(name, ID_FORMAT).replace(tzinfo=UTC) for name in release_ids(home)[-1:]]
    return max([now, *(last + timedelta(seconds=1) for last in stored)]).strftime(ID_FORMAT)


def _json(value: Any) -> str:
    return json.dumps(value, indent=1, ensure_ascii=False) + "\n"


def _move(source: Path, target: Path) -> Path:
    source.replace(target)
    _flush(target.parent)
    return target


def _flush(path: Path) -> None:
    """Wait until the disk has it, so that a rename cannot outlive its contents in a power cut."""
    if os.name != "posix" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
