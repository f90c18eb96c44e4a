"""Refuse to write over an input or into a store of releases, even through a link."""

import glob
import os
from collections.abc import Iterator, Mapping
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, get_args

from seasonpool.domain.connections.redaction import redact
from seasonpool.domain.connections.urls import is_url, local_file, split_part
from seasonpool.domain.errors import InputError
from seasonpool.domain.settings import Settings
from seasonpool.domain.settings.base import FileName, file_names
from seasonpool.storage.store import Release
from seasonpool.storage.store.formats import recorded_inputs
from seasonpool.storage.store.history import PUBLISHED, RELEASES
from seasonpool.storage.store.release import CHECKSUMS, MANIFEST
from seasonpool.storage.store.writing import LOCK

ENDINGS = (".parquet", ".csv", ".xlsx")
# The names that seasonpool owns in a home folder. Any other file there may be the user's.
OWNED = (
    *(RELEASES, PUBLISHED, "targets.json", "overrides.jsonl", "seen.json", ".seasonpool-*"),
    *("mlflow.db*", "mlartifacts", "prefect"),
)


def check_output(path: str | Path, *inputs: object, endings: tuple[str, ...] = ENDINGS) -> None:
    """Refuse a file that must not or could not be written, before any long work is spent on it.

    An input is a source, the `Settings` (for the files that they name), or a `Release` (for all that the releases of
    its home folder were read from). Any other input, such as a frame or None, is ignored.
    """
    check_harmless(path, *inputs, endings=endings)
    path = Path(path).expanduser()
    if not os.path.isdir(path.parent):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}. Create it, or name another.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: the folder {path.parent} is read-only. Name another.")


def check_harmless(path: str | Path, *inputs: object, endings: tuple[str, ...] = ENDINGS) -> None:
    """Make the checks of `check_output` but those of the folder, which may only be unmounted for now."""
    path = Path(path).expanduser()
    check_outside_store(path)
    if os.path.exists(path) and any(_includes_file(name, path) for name in input_names(*inputs)):  # noqa: PTH110
        raise InputError(f"Cannot write {path}: it is read as an input, and would be lost. Name another file.")
    choices = " or ".join(", ".join(endings).rsplit(", ", 1))
    if path.suffix.lower() not in endings:
        raise InputError(f"Cannot write {path}: its name must end in {choices}.")
    if (real := Path(os.path.realpath(path))).suffix.lower() not in endings:
        raise InputError(f"Cannot write {path}: it is a link to {real}, which is not a {choices} file. Name another.")
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"Cannot write {path}: it is a folder. Name a file.")


def check_outside_store(path: Path) -> None:
    """Refuse a path inside any store. A store is recognised by its files, so other home folders are safe too."""
    for place in {Path(os.path.abspath(path)), Path(os.path.realpath(path))}:  # noqa: PTH100
        for folder in place.parents:
            owned = any(fnmatch(place.relative_to(folder).parts[0], pattern) for pattern in OWNED)
            if _holds(folder, MANIFEST, CHECKSUMS) or (owned and _is_home(folder)):
                raise InputError(
                    f"Cannot write {path}: it is part of the store in {folder}, and releases never change. "
                    "Name a file outside it."
                )


def input_names(*inputs: object) -> list[str]:
    """Return the files, folders, patterns and URLs of `inputs`, as absolute names with no passwords."""
    names = (local_file(name) for each in inputs for name in _names_in(each) if name)
    return sorted({redact(name) if is_url(name) else _absolute(name) for name in names})


def _names_in(given: object) -> Iterator[str]:
    if isinstance(given, str | Path):
        yield str(given)
    elif isinstance(given, Settings):
        yield from _files_in_settings(dict(given))
    elif isinstance(given, Release):
        if given.manifest.inputs is None:  # none were recorded, so use the names as they were typed
            yield from (given.summary.source or "", *_files_in_settings(given.manifest.settings))
        for path in given.path.parent.glob(f"*/{MANIFEST}"):
            yield from recorded_inputs(path)


def _files_in_settings(settings: Mapping[str, Any]) -> Iterator[str]:
    for name, field in Settings.model_fields.items():
        if FileName in get_args(field.annotation):
            yield from (split_part(file)[0] for file in file_names(settings.get(name)))


def _absolute(name: str) -> str:
    """Return a file's name or a pattern as an absolute one. Brackets in the working folder's name are escaped."""
    name = os.path.expanduser(name)  # noqa: PTH111 - Path.expanduser raises on an unknown user
    folder = str(Path.cwd())
    return str(Path(folder if os.path.exists(name) else glob.escape(folder), name))  # noqa: PTH110


def _includes_file(name: str, path: Path) -> bool:
    from seasonpool.ingestion.formats.files import source_files  # commands with no input need not load the readers

    return not is_url(name) and any(map(path.samefile, source_files(name)))


def _is_home(folder: Path) -> bool:
    return _holds(folder, RELEASES, PUBLISHED) or _holds(folder, RELEASES, LOCK)


def _holds(folder: Path, *names: str) -> bool:
    return all(os.path.exists(folder / name) for name in names)  # noqa: PTH110
