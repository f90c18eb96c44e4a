"""Save each finished stage to disk, so that a killed run can resume."""

import hashlib
import json
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from seasonpool.storage import cache as pickles
from seasonpool.storage.store.writing import CHECKPOINTS

T = TypeVar("T")


class Checkpoints:
    """The saved stages for one combination of data, settings and code. Opening them deletes those of any other."""

    def __init__(self, home: Path, *depends_on: Any) -> None:
        key = hashlib.sha256(json.dumps(depends_on, sort_keys=True).encode()).hexdigest()[:24]
        self.folder = home / CHECKPOINTS / key
        self.resumed: list[str] = []
        for other in self.folder.parent.glob("*"):
            if other != self.folder:
                shutil.rmtree(other, ignore_errors=True)

    def get(self, name: str, compute: Callable[[], T]) -> T:
        if (value := pickles.load(self.folder / name)) is not None:
            self.resumed.append(name)
            return value
        value = compute()
        try:
            pickles.save(self.folder / name, value)
        except OSError:
            self.clear()  # the disk is probably full, so leave the room to the release
        return value

    def clear(self) -> None:
        shutil.rmtree(self.folder.parent, ignore_errors=True)
