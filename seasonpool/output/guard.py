"""Which files may be written."""

import os
from pathlib import Path

from seasonpool.core.errors import InputError

ENDINGS = (".parquet", ".csv", ".xlsx")


def check_output(path: str | Path, endings: tuple[str, ...] = ENDINGS, source: str | None = None) -> None:
    """Refuse a file that could not be written, or that `source` reads, before any long work is spent on it."""
    path = Path(path).expanduser()
    if source and _is_read(path, source):
        raise InputError(f"Cannot write {path}: it is read as the source, and would be lost. Name another file.")
    if path.suffix.lower() not in endings:
        choices = " or ".join(", ".join(endings).rsplit(", ", 1))
        raise InputError(f"Cannot write {path}: its name must end in {choices}.")
    if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
        raise InputError(f"Cannot write {path}: it is a folder. Name a file.")
    if not os.path.isdir(path.parent):  # noqa: PTH112
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}. Create it, or name another.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: the folder {path.parent} is read-only. Name another.")


def _is_read(path: Path, source: str) -> bool:
    from seasonpool.sources.files import source_files  # commands with no source need not load the readers

    return os.path.exists(path) and any(map(path.samefile, source_files(source)))  # noqa: PTH110
