"""The lines of the attention list that planners have marked as seen: `seen.json` in the home folder."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

from filelock import FileLock
from pydantic import TypeAdapter

from seasonpool.domain.errors import tolerated
from seasonpool.storage.export.files import replacing
from seasonpool.storage.store.history import resolve

SEEN, LOCK = "seen.json", ".seasonpool-seen.lock"


@dataclass(frozen=True)
class SeenReason:
    kind: str
    occasion: str
    stake: float


@dataclass(frozen=True)
class SeenMark:
    author: str
    time: datetime
    reasons: list[SeenReason]  # as they were when the line was marked


class SeenLines(NamedTuple):
    marks: dict[str, SeenMark]  # by the key of the line
    fault: str | None = None  # why the file could not be read


_FILE = TypeAdapter(dict[str, SeenMark])


def read_seen(home: Path) -> SeenLines:
    """Return the marks. A damaged file gives none, and a sentence that says so."""
    path = resolve(home) / SEEN
    try:
        return SeenLines(_FILE.validate_json(path.read_bytes()))
    except FileNotFoundError:
        return SeenLines({})
    except (OSError, ValueError):
        fault = f"{path} cannot be read, so no line counts as seen. Restore it from a backup, or mark the lines again."
        return SeenLines({}, tolerated(fault))


def write_mark(home: Path, key: str, mark: SeenMark | None) -> list[str]:
    """Store a line's mark, or remove it if `mark` is None. A damaged file is set aside, and a note returned."""
    path, notes = resolve(home) / SEEN, []
    with FileLock(path.with_name(LOCK)):
        marks, fault = read_seen(home)
        if fault:
            kept = path.rename(path.with_name(f"seen-damaged-{uuid4().hex[:8]}.json"))
            notes.append(f"{SEEN} could not be read, and is kept as {kept}.")
        marks.pop(key, None)
        with replacing(path) as draft:
            draft.write_bytes(_FILE.dump_json(marks | ({key: mark} if mark else {}), indent=1))
    return notes


def marked_since(home: Path, file: Path) -> bool:
    """Whether a mark has been set or removed since `file` was written."""
    path = resolve(home) / SEEN
    return path.exists() and path.stat().st_mtime_ns >= file.stat().st_mtime_ns
