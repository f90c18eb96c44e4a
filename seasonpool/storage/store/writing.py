"""Change the store. Every change ends in one rename, so a reader sees the state before it or after it."""

import json
import os
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, Self

import polars as pl
from filelock import FileLock, Timeout

from seasonpool.domain.errors import InputError
from seasonpool.domain.results import Results
from seasonpool.domain.settings import Settings
from seasonpool.storage.store.history import (
    ID,
    PUBLISHED,
    RELEASES,
    current_id,
    published_ids,
    release_ids,
    resolve,
    run_id,
)
from seasonpool.storage.store.provenance import plain_settings, versions
from seasonpool.storage.store.release import BASELINE, CHECKSUMS, FORMAT, MANIFEST, SUMMARY, Release, checksum

# What runs delete has a name that nothing else would have, since the home folder may hold the user's own files.
SCRATCH = ".seasonpool-scratch"  # in the home folder, so that a rename never crosses file systems
CHECKPOINTS, LOCK = ".seasonpool-checkpoints", ".seasonpool-lock"
PUBLISHING, FITS = ".seasonpool-publishing", ".seasonpool-fits"
ID_FORMAT = "%Y%m%d-%H%M%S"


@contextmanager
def locked(home: str | Path) -> Iterator[Path]:
    """Be the only run in `home`, and clear what a dead one left. The system frees the lock with its process."""
    folder = make_home(home)
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        print(f"Waiting for another run in {folder} to finish.", file=sys.stderr)
        lock.acquire()
    try:
        published_ids(folder)  # a store of a newer format is not ours to tidy
        with publishing(folder):
            shutil.rmtree(folder / SCRATCH, ignore_errors=True)
            (folder / SCRATCH).mkdir(exist_ok=True)
        try:
            yield folder
        finally:
            with publishing(folder):
                shutil.rmtree(folder / SCRATCH, ignore_errors=True)
    finally:
        lock.release()


@contextmanager
def publishing(home: str | Path) -> Iterator[Path]:
    """Be the only one to change which releases there are, or which is current. A thread may take it again."""
    folder = make_home(home)
    with FileLock(folder / PUBLISHING, is_singleton=True):
        (folder / SCRATCH).mkdir(exist_ok=True)
        yield folder


def make_home(home: str | Path) -> Path:
    folder = resolve(home)
    try:
        (folder / RELEASES).mkdir(parents=True, exist_ok=True)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"Cannot use {folder} as the home folder: {error.strerror}. Name another [[home]].") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"The home folder {folder} is read-only. Name another [[home]].")
    return folder


class Draft:
    """A release being written, which readers cannot see yet. Its `manifest` may change until it is committed."""

    def __init__(self, home: Path, results: Results, settings: Settings, **facts: Any) -> None:
        defaults = {"versions": versions(), "timings": {}, "parent": None, "reason": None}
        self._begin(home, defaults | {"settings": plain_settings(settings), "tables": list(results.tables)} | facts)
        self._add_tables(results.tables)
        self.add_text(SUMMARY, _json(results.summary))

    @classmethod
    def child(cls, home: Path, parent: Release, tables: dict[str, pl.DataFrame], reason: str | None) -> Self:
        """Return a draft of the model's tables in `parent`, with `tables` beside them or in their place."""
        draft, model = cls.__new__(cls), parent.without_overrides()
        shared = {BASELINE * (name in tables) + name: model.file_name(name) for name in model.tables}
        facts = {"parent": parent.id, "base": parent.run, "reason": reason, "tables": [*shared, *tables]}
        # Someone made its parent current, so the gate no longer holds it.
        gate = {"gate": parent.manifest["gate"] | {"forced": True}} if parent.held else {}
        inherited = {name: value for name, value in parent.manifest.items() if name != "same_as_parent"}
        draft._begin(home, inherited | facts | gate | {"mlflow": None, "flow_run": None, "timings": {}, "notes": []})
        for name, source in ({f"{name}.parquet": file for name, file in shared.items()} | {SUMMARY: SUMMARY}).items():
            draft._share(name, parent, source)
        draft._add_tables(tables)
        return draft

    def add_text(self, name: str, text: str) -> None:
        with self._adding(name) as path:
            path.write_text(text, encoding="utf-8")

    def seal(self) -> Release:
        """Write the manifest and the checksums as they now stand, and return the draft as a release."""
        self.add_text(MANIFEST, _json(self.manifest))
        lines = [f"{value}  {name}\n" for name, value in sorted(self._checksums.items())]
        (self.path / CHECKSUMS).write_text("".join(lines), encoding="utf-8")
        flush(self.path / CHECKSUMS)
        return Release(self.path)

    def commit(self) -> Release:
        """Put the release in the store. That does not make it current."""
        self.seal()
        flush(self.path)
        with publishing(self.home):
            return Release(_move(self.path, self.home / RELEASES / self.id))

    def discard(self) -> None:
        """Delete it, even if it was committed. It must never have been current."""
        with publishing(self.home):
            if (stored := self.home / RELEASES / self.id).exists():
                stored.replace(self.path)
            shutil.rmtree(self.path, ignore_errors=True)

    def _begin(self, home: Path, manifest: dict[str, Any]) -> None:
        created = datetime.now(UTC).replace(microsecond=0)
        with publishing(home):
            self.home, self.id = home, _next_id(home, created)
            self.path = home / SCRATCH / self.id
            self.path.mkdir()
        own = {"format": FORMAT, "id": self.id, "created": created.isoformat()}
        self.manifest: dict[str, Any] = own | manifest | own
        self._checksums: dict[str, str] = {}

    def _add_tables(self, tables: Mapping[str, pl.DataFrame | pl.LazyFrame]) -> None:
        for name, table in tables.items():
            with self._adding(f"{name}.parquet") as path:
                table.lazy().sink_parquet(path)

    def _share(self, name: str, parent: Release, source: str) -> None:
        """The file is checked first, so that no release is published with its parent's damage."""
        sound = parent.file(source)
        try:
            (self.path / name).hardlink_to(sound)
        except OSError:  # not every file system has links
            shutil.copyfile(sound, self.path / name)
            flush(self.path / name)
        self._checksums[name] = parent.checksums[source]

    @contextmanager
    def _adding(self, name: str) -> Iterator[Path]:
        yield self.path / name
        flush(self.path / name)
        self._checksums[name] = checksum(self.path / name)


def make_current(home: Path, release_id: str) -> list[str]:
    """Publish a release. Going back to an earlier one withdraws those that followed it.

    If this raises, the current release is as it was. What goes wrong once it has changed is returned as a note.
    """
    with publishing(home):
        history = published_ids(home)
        earlier = history[: history.index(release_id)] if release_id in history else history
        draft = home / SCRATCH / PUBLISHED
        draft.write_text(_json({"format": FORMAT, "releases": [*earlier, release_id]}), encoding="utf-8")
        flush(draft)
        draft.replace(home / PUBLISHED)
        try:
            flush(home)
        except OSError as error:
            return [f"The disk did not confirm that release {release_id} is current ({error.strerror}). Check it."]
    return []


def prune(home: Path, keep: int) -> list[str]:
    """Delete all but the newest `keep` runs and the current one. A run's edits stay or go with it. Return what went."""
    with publishing(home):
        runs = {name: run_id(home, name) for name in release_ids(home)}
        kept = {*sorted(set(runs.values()))[-keep:], runs.get(current_id(home) or "")}
        old = [name for name, run in runs.items() if run not in kept]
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
    """Later than every id in the store and every draft's, even within one second or after the clock is set back."""
    drafts = [path.name for path in (home / SCRATCH).glob("*") if ID.fullmatch(path.name)]
    stored = [datetime.strptime(name, ID_FORMAT).replace(tzinfo=UTC) for name in release_ids(home)[-1:] + drafts]
    return max([now, *(last + timedelta(seconds=1) for last in stored)]).strftime(ID_FORMAT)


def _json(value: Any) -> str:
    return json.dumps(value, indent=1, ensure_ascii=False) + "\n"


def _move(source: Path, target: Path) -> Path:
    source.replace(target)
    flush(target.parent)
    return target


def flush(path: Path) -> None:
    """Wait until the disk has it, so that a rename cannot outlive its contents in a power cut."""
    if os.name != "posix" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
