"""Results of work in progress, kept on disk only to save time. They are no part of any release."""

import hashlib
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any


def load(path: Path) -> Any:
    """Return the value, or None: whatever is wrong with the file, computing again is right."""
    with suppress(Exception), path.open("rb") as file:
        if file.read(32) == _digest(file):
            file.seek(32)
            return pickle.load(file)
    return None


def save(path: Path, value: Any) -> None:
    """The checksum goes in last, at the front, so a file that was cut short is never believed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w+b") as file:
        file.seek(32)
        pickle.dump(value, file, protocol=5)
        file.seek(32)
        digest = _digest(file)
        file.seek(0)
        file.write(digest)


def _digest(file: Any) -> bytes:
    return hashlib.file_digest(file, "sha256").digest()
