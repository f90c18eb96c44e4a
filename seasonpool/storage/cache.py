"""Results of work in progress, kept on disk only to save time. They are not part of any release."""

import hashlib
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

DIGEST_BYTES = 32  # the length of a SHA-256 digest


def load(path: Path) -> Any:
    """Return the saved value, or None if the file is missing or at fault in any way. The caller then recomputes."""
    with suppress(Exception), path.open("rb") as file:
        if file.read(DIGEST_BYTES) == _digest(file):
            file.seek(DIGEST_BYTES)
            return pickle.load(file)
    return None


def save(path: Path, value: Any) -> None:
    """Write a checksum and then the pickled value. The checksum is filled in last, so a partial file never passes."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w+b") as file:
        file.seek(DIGEST_BYTES)
        pickle.dump(value, file, protocol=5)
        file.seek(DIGEST_BYTES)
        digest = _digest(file)
        file.seek(0)
        file.write(digest)


def _digest(file: Any) -> bytes:
    return hashlib.file_digest(file, "sha256").digest()
