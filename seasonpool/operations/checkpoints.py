"""Finished stages on disk, so that a killed run resumes. They serve only the same data, settings and code."""

import hashlib
import json
import pickle
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from seasonpool.store.writing import CHECKPOINTS

T = TypeVar("T")


class Checkpoints:
    def __init__(self, home: Path, *depends_on: Any) -> None:
        key = hashlib.sha256(json.dumps(depends_on, sort_keys=True).encode()).hexdigest()[:24]
        self.folder = home / CHECKPOINTS / key
        self.resumed: list[str] = []
        for other in self.folder.parent.glob("*"):
            if other != self.folder:
                shutil.rmtree(other, ignore_errors=True)

    def get(self, name: str, compute: Callable[[], T]) -> T:
        path = self.folder / name
        with suppress(Exception), path.open("rb") as file:  # whatever is wrong with it, computing again is right
            if file.read(32) == _digest(file):
                file.seek(32)
                value = pickle.load(file)
                self.resumed.append(name)
                return value
        value = compute()
        try:
            self._save(path, value)
        except OSError:
            self.clear()  # on a disk this full, the release needs the room more
        return value

    def clear(self) -> None:
        shutil.rmtree(self.folder.parent, ignore_errors=True)

    def _save(self, path: Path, value: Any) -> None:
        """The checksum goes in last, at the front, so a file that was cut short is never believed."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with path.open("w+b") as file:
            file.seek(32)
            pickle.dump(value, file, protocol=5)
            file.seek(32)
            digest = _digest(file)
            file.seek(0)
            file.write(digest)


def _digest(file: Any) -> bytes:
    return hashlib.file_digest(file, "sha256").digest()
