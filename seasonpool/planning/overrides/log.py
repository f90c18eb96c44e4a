"""The log of overrides: `overrides.jsonl` in the home folder. It is only ever added to, unless it has to be rebuilt.

A line is one change: entries that were saved together, and so are all there or all absent. A last line that was cut
short belongs to a process that was killed before it could report success, and is no part of the log.
"""

import json
import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.aggregate import MEASURES, UNITS
from seasonpool.storage.store.history import resolve
from seasonpool.storage.store.writing import ID_FORMAT, SCRATCH, flush

LOG = "overrides.jsonl"
LOG_FORMAT = 2  # format 1 has no `on_top`, `by_days`, `measure` or `key`
KINDS, UNDO = ("set", "add", "percent"), "undo"
REBUILD = "[[seasonpool override rebuild]] makes it whole from the releases, and keeps the present file aside."


@dataclass(frozen=True)
class Edit:
    """A change to the periods dated from `start` to `end`. With neither `where` nor `ids`, it covers every item."""

    start: date
    end: date
    kind: str  # one of KINDS
    value: float
    where: str | None = None
    ids: tuple[str, ...] | None = None
    reason: str = ""  # its own reason, if that differs from the reason for the whole save
    on_top: bool = False  # whether it starts from the numbers that stand, and not from the baseline
    by_days: bool = False  # whether `start` and `end` are days, so that a period counts by its days between them
    key: str = ""  # names the request, so that an edit which is sent twice is saved once
    measure: str = UNITS  # of the value; units then move in proportion to give that much money


@dataclass(frozen=True)
class Entry:
    """An override, or the undoing of one."""

    id: int
    time: str = ""
    author: str = ""
    reason: str = ""
    release: str = ""  # the release that was current when it was saved
    change: int = 0  # the id of the first entry that was saved with it
    undoes: int | None = None
    edit: Edit | None = None
    frequency: str = ""
    baseline: dict[str, float] = field(default_factory=dict)  # the baseline's total by period, when it was saved
    amounts: dict[str, float] = field(default_factory=dict)  # of a `set` or an `add`: each period's part of the value
    was: int | None = None  # its first id, if a rebuilt log had to give it another
    key: str = ""  # the key of the request that made it


@dataclass(frozen=True)
class Log:
    path: Path
    entries: list[Entry]
    damaged: list[int]  # the numbers of the lines that cannot be read
    size: int  # bytes, without a line that was cut short

    @property
    def last_id(self) -> int:
        return self.entries[-1].id if self.entries else 0

    @cached_property
    def ids_by_key(self) -> dict[str, int]:
        return {entry.key: entry.id for entry in self.entries if entry.key}

    @property
    def damage(self) -> str | None:
        return f"Line {self.damaged[0]} of {self.path} cannot be read." if self.damaged else None

    def append(self, entries: Sequence[Entry]) -> None:
        """Add one change, and wait until the disk has it. The caller has held `store.publishing` since reading."""
        line = _line(entries)
        with self.path.open("a+b") as file:
            file.truncate(self.size)
            file.seek(max(self.size - 1, 0))
            file.write(line if file.read(1) in (b"", b"\n") else b"\n" + line)
            file.flush()
            os.fsync(file.fileno())
        flush(self.path.parent)

    def take_back(self) -> None:
        """Remove what `append` added, when its change has failed."""
        if self.path.exists() and self.path.stat().st_size > self.size:
            os.truncate(self.path, self.size)
            flush(self.path)

    def rewrite(self, entries: Sequence[Entry]) -> Path | None:
        """Replace the log by `entries`, and return the old file's new path. The caller holds `store.publishing`."""
        draft, aside = self.path.parent / SCRATCH / LOG, None
        draft.write_bytes(b"".join(_line(list(each)) for _, each in groupby(entries, lambda entry: entry.change)))
        flush(draft)
        if self.path.exists():
            aside = self.path.with_name(f"{LOG}.{datetime.now(UTC):{ID_FORMAT}-%f}.damaged")
            flush(shutil.copyfile(self.path, aside))
        draft.replace(self.path)
        flush(self.path.parent)
        return aside


def read_log(home: str | Path) -> Log:
    path = resolve(home) / LOG
    try:
        content = path.read_bytes() if path.exists() else b""
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Mend that, or move it away.") from None
    entries: list[Entry] = []
    damaged, size, lines = [], len(content), content.split(b"\n")
    for number, line in enumerate(lines, start=1):
        try:
            entries += _entries(line) if line.strip() else []
        except (ValueError, KeyError, TypeError, AttributeError):
            if number == len(lines):
                size -= len(line)
            else:
                damaged.append(number)
    return Log(path, entries, damaged, size)


def to_table(entries: Sequence[Entry]) -> pl.DataFrame:
    """Return the copy of the log that a release keeps."""
    return pl.DataFrame({"entry": [_json(_plain(entry)) for entry in entries]}, {"entry": pl.String})


def from_table(table: pl.DataFrame) -> list[Entry]:
    return [_entry(json.loads(text)) for text in table["entry"]]


def _line(entries: Sequence[Entry]) -> bytes:
    return _json({"format": LOG_FORMAT, "entries": [_plain(entry) for entry in entries]}).encode() + b"\n"


def _json(plain: dict[str, Any]) -> str:
    return json.dumps(plain, ensure_ascii=False, default=str)


def _plain(entry: Entry) -> dict[str, Any]:
    fields = vars(entry).copy()
    if entry.edit:
        fields["edit"] = {name: value for name, value in vars(entry.edit).items() if name not in ("reason", "key")}
    return {name: value for name, value in fields.items() if value}


def _entries(line: bytes) -> list[Entry]:
    change = json.loads(line)
    if change["format"] > LOG_FORMAT:
        raise ValueError
    return [_entry(each) for each in change["entries"]]


def _entry(plain: Any) -> Entry:
    return Entry(**plain | {"id": int(plain["id"]), "edit": _edit(plain.get("edit"))})


def _edit(plain: dict[str, Any] | None) -> Edit | None:
    if plain is None:
        return None
    start, end = date.fromisoformat(plain["start"]), date.fromisoformat(plain["end"])
    ids = None if plain["ids"] is None else tuple(plain["ids"])
    kind, on_top, by_days = KINDS[KINDS.index(plain["kind"])], plain.get("on_top", False), plain.get("by_days", False)
    measure = MEASURES[MEASURES.index(plain.get("measure", UNITS))]
    return Edit(
        start, end, kind, float(plain["value"]), plain["where"], ids, on_top=on_top, by_days=by_days, measure=measure
    )
