"""Change the store. Every change ends in one rename, so a reader sees the state before it or after it."""

import os
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Frame, Manifest, Readable, ReleaseTable, Results
from seasonpool.domain.settings import Settings
from seasonpool.storage.store.formats import FORMAT, manifest_json, summary_json, table_to_store, to_json
from seasonpool.storage.store.history import (
    ID,
    PUBLISHED,
    RELEASES,
    candidate_ids,
    current_id,
    published_ids,
    release_ids,
    resolve,
    run_id,
)
from seasonpool.storage.store.provenance import plain_settings, versions
from seasonpool.storage.store.release import BEFORE_OVERRIDES, CHECKSUMS, MANIFEST, SUMMARY, Release, checksum

# The home folder may hold the user's own files, so whatever a run deletes has a name that only seasonpool would use.
SCRATCH = ".seasonpool-scratch"  # in the home folder, so that a rename never crosses file systems
CHECKPOINTS, LOCK = ".seasonpool-checkpoints", ".seasonpool-lock"
PUBLISHING, FITS = ".seasonpool-publishing", ".seasonpool-fits"
ID_FORMAT = "%Y%m%d-%H%M%S"


@contextmanager
def locked(home: str | Path) -> Iterator[Path]:
    """Keep other runs out of `home`, and clear what a killed run left. The lock ends when its process does."""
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
    """Lock the list of releases, and which of them is current. The thread that holds the lock may take it again."""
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

    def __init__(self, home: Path, results: Results, settings: Settings, manifest: Manifest | None = None) -> None:
        self._begin(home, replace(manifest or Manifest(), versions=versions(), settings=plain_settings(settings)))
        self._add_tables(results.frames | (results.business.shortcuts() if results.knows_money else {}), results)
        self._add_tables(results.before_overrides, results, BEFORE_OVERRIDES)
        self.add_text(SUMMARY, summary_json(results.summary))

    @classmethod
    def child(cls, home: Path, parent: Release, changed: Mapping[ReleaseTable, Frame], reason: str | None) -> Self:
        """Return a draft that shares the model's tables with `parent`, and has the tables that overrides `changed`."""
        draft, model = cls.__new__(cls), parent.without_overrides()
        manifest = replace(parent.manifest, parent=parent.id, base=parent.run, reason=reason)
        if parent.held:  # someone has made the parent current since, so the gate no longer holds its children
            manifest = replace(manifest, gate=replace(manifest.verdict, forced=True))
        draft._begin(home, replace(manifest, same_as_parent=None, mlflow=None, flow_run=None, timings={}, notes=[]))
        draft._share(SUMMARY, parent, SUMMARY)
        changed_names = {table.name for table in changed}
        for name, file in model.table_files.items():
            draft._table_names.append(stored_as := BEFORE_OVERRIDES + name if name in changed_names else name)
            draft._share(f"{stored_as}.parquet", parent, file)
        derived = [table for table in changed if model.has(table) and table.name not in model.table_files]
        draft._add_tables({table: model.scan(table) for table in derived}, model, BEFORE_OVERRIDES)
        draft._add_tables(changed, model)
        return draft

    def add_text(self, name: str, text: str) -> None:
        with self._adding(name) as path:
            path.write_text(text, encoding="utf-8")

    def seal(self) -> Release:
        """Write the manifest and the checksums as they now stand, and return the draft as a release."""
        self.add_text(MANIFEST, manifest_json(self.manifest, self._table_names))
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
        """Delete the draft, even if it was committed. The caller must know that it has never been current."""
        with publishing(self.home):
            if (stored := self.home / RELEASES / self.id).exists():
                stored.replace(self.path)
            shutil.rmtree(self.path, ignore_errors=True)

    def _begin(self, home: Path, manifest: Manifest) -> None:
        created = datetime.now(UTC).replace(microsecond=0)
        with publishing(home):
            self.home, self.id = home, _next_id(home, created)
            self.path = home / SCRATCH / self.id
            self.path.mkdir()
        self.manifest = replace(manifest, id=self.id, created=created)
        self._table_names: list[str] = []
        self._checksums: dict[str, str] = {}

    def _add_tables(self, frames: Mapping[ReleaseTable, Frame], release: Readable, prefix: str = "") -> None:
        for table, frame in frames.items():
            self._table_names.append(name := prefix + table.name)
            with self._adding(f"{name}.parquet") as path:
                table_to_store(table, frame, release).lazy().sink_parquet(path)

    def _share(self, name: str, parent: Release, source: str) -> None:
        """Link the parent's file `source` in as `name`. It is checked first, so that damage is not passed on."""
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

    If this raises, the current release has not changed. A fault after the change is returned as a note instead.
    """
    with publishing(home):
        history = published_ids(home)
        earlier = history[: history.index(release_id)] if release_id in history else history
        draft = home / SCRATCH / PUBLISHED
        draft.write_text(to_json({"format": FORMAT, "releases": [*earlier, release_id]}), encoding="utf-8")
        flush(draft)
        draft.replace(home / PUBLISHED)
        try:
            flush(home)
        except OSError as error:
            return [f"The disk did not confirm that release {release_id} is current ({error.strerror}). Check it."]
    return []


def prune(home: Path, keep: int) -> list[str]:
    """Delete all runs but the newest `keep` and the current one, each with its children. Return the deleted ids.

    A candidate is not counted as a run. It is deleted once more than `keep` runs are newer than it.
    """
    with publishing(home):
        candidates = candidate_ids(home)
        runs = {name: run_id(home, name) for name in release_ids(home) if name not in candidates}
        kept = {*sorted(set(runs.values()))[-keep:], runs.get(current_id(home) or "")}
        old = [name for name, run in runs.items() if run not in kept]
        old += [name for name in sorted(candidates) if sum(run > name for run in set(runs.values())) > keep]
        for name in old:
            shutil.rmtree(_move(home / RELEASES / name, home / SCRATCH / name))
    return old


def publish(
    results: Results, home: str | Path, settings: Settings | None = None, manifest: Manifest | None = None
) -> Release:
    """Store `results` and make them current, with no report, gate or tracking."""
    with locked(home) as folder:
        release = Draft(folder, results, settings or Settings.model_validate({}), manifest).commit()
        make_current(folder, release.id)
    return release


def _next_id(home: Path, now: datetime) -> str:
    """Return an id later than that of any release or draft, even within one second or if the clock was set back."""
    drafts = [path.name for path in (home / SCRATCH).glob("*") if ID.fullmatch(path.name)]
    stored = [datetime.strptime(name, ID_FORMAT).replace(tzinfo=UTC) for name in release_ids(home)[-1:] + drafts]
    return max([now, *(last + timedelta(seconds=1) for last in stored)]).strftime(ID_FORMAT)


def _move(source: Path, target: Path) -> Path:
    source.replace(target)
    flush(target.parent)
    return target


def flush(path: Path) -> None:
    """Wait until a file or folder is on the disk, so that a power cut cannot keep a rename but lose the contents."""
    if os.name != "posix" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
