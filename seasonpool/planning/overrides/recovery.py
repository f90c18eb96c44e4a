"""Compare the log with the releases, and restore the entries that it has lost.

Each release has a copy of the log as it then stood. So the log is whole if it has every entry that a release has.
"""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count, pairwise
from pathlib import Path

import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Tables
from seasonpool.planning.overrides import listed
from seasonpool.planning.overrides.log import REBUILD, Entry, Log, from_table, read_log
from seasonpool.storage import store
from seasonpool.storage.store import Release
from seasonpool.storage.store.history import release_ids
from seasonpool.storage.store.release import DamagedError


class Audit:
    """A comparison of a home folder's log with the releases' copies of it."""

    def __init__(self, home: str | Path) -> None:
        self.home = home
        # An entry is logged before it is released. Read in this order, an edit under way is never taken for a loss.
        self._copies = list(_copies(home))
        self.log = read_log(home)
        logged = set(map(_identity, self.log.entries))
        self.lost = {_identity(e): e.id for copy in self._copies for e in copy if _identity(e) not in logged}

    @property
    def loss(self) -> str | None:
        """Why no release may be made from this log as it is, and the remedy."""
        log, ids = self.log, sorted(set(self.lost.values()))
        if ids:
            reused = not {entry.id for entry in log.entries}.isdisjoint(ids)
            cause = (
                log.damage
                or (not log.path.exists() and f"{log.path} is missing.")
                or (reused and f"{log.path} has other entries under ids that were already used.")
                or f"{log.path} was cut short, or is an older copy."
            )
            return f"{cause} The releases have {named(ids)}, which this log of overrides lacks. {REBUILD}"
        if any(later.id <= entry.id for entry, later in pairwise(log.entries)):
            return f"{log.path} has entries twice, or out of order. {REBUILD}"
        return None

    @property
    def fault(self) -> str | None:
        """A loss, or a line that cannot be read although no release misses it."""
        return self.loss or (self.log.damage and f"{self.log.damage} {REBUILD}")

    def released(self) -> tuple[list[Entry], list[str]]:
        """Return the log as the releases have it, and notes on what could not be kept as it was."""
        return self._merged([])

    def rebuilt(self) -> tuple[list[Entry], list[str]]:
        """Return the log as the releases have it plus the entries that only the file has, and notes."""
        return self._merged(self.log.entries)

    def was_lost(self, entry: Entry) -> bool:
        return _identity(entry) in self.lost

    def _merged(self, own: Sequence[Entry]) -> tuple[list[Entry], list[str]]:
        full = {_identity(entry): entry for entry in self.log.entries}
        bare = {_identity(e) for copy in self._copies for e in copy if e.edit and not e.frequency} - full.keys()
        guessed: set[Hashable] = set()
        for release in store.list_releases(self.home) if bare else ():  # the oldest is nearest to what its author saw
            with suppress(DamagedError):
                if due := {e.id for e in listed.entries(release) if _identity(e) in bare and _identity(e) not in full}:
                    found = {_identity(entry): entry for entry in listed.completed(release, due)}
                    full |= found
                    guessed |= found.keys() if release.id == release.run else set()

        def complete(entry: Entry) -> Entry:
            other = entry if entry.frequency else full.get(_identity(entry), entry)
            return replace(other, id=entry.id, change=entry.change, undoes=entry.undoes, was=entry.was)

        entries = [complete(entry) for entry in _merge([*self._copies, own])]
        notes = []
        settled = {entry.id for entry in self.log.entries if entry.was}
        if moved := [entry for entry in entries if entry.was and entry.id not in settled]:
            old, new = named(sorted({entry.was for entry in moved if entry.was})), named([e.id for e in moved])
            notes.append(
                f"Ids had been used twice, so one set of {old} now comes last, as {new}. Check that both hold."
            )
        if ids := [entry.id for entry in entries if _identity(entry) in guessed and len(entry.amounts) > 1]:
            notes.append(
                f"No release says how the total of {named(ids)} fell on its periods, so that was worked out anew."
            )
        return entries, notes


def whole_log(home: str | Path) -> Log:
    """Return the log, if entries may be added to it."""
    audit = Audit(home)
    if audit.fault:
        raise InputError(audit.fault)
    return audit.log


def named(ids: Sequence[int]) -> str:
    """Return rising ids in words."""
    if len(ids) == 1:
        return f"entry {ids[0]}"
    if ids[-1] - ids[0] == len(ids) - 1:
        return f"entries {ids[0]} to {ids[-1]}"
    return f"entries {', '.join(map(str, ids[:10]))}" + f" and {len(ids) - 10:,} more" * (len(ids) > 10)


def _identity(entry: Entry) -> Hashable:
    """Identify an entry by its content too, since a log restored from a backup may have reused its id."""
    edit = entry.edit and (entry.edit.start, entry.edit.end, entry.edit.kind, entry.edit.value)
    selection = entry.edit and (entry.edit.where, entry.edit.ids)
    return entry.was or entry.id, entry.time, entry.author, entry.reason, edit, selection


def _copies(home: str | Path) -> Iterator[list[Entry]]:
    """Yield the releases' copies of the log, newest first, until the older ones can add nothing."""
    newer = pl.DataFrame()
    for name in reversed(release_ids(home)):
        with suppress(InputError):  # `releases --verify` names a release that cannot be read
            release = store.open_release(home, name)
            if copy := _exact_copy(release):
                yield copy
                # A published release's log had been checked against all the releases before it.
                if not (release.held or release.manifest.candidate):
                    return
            elif release.has(Tables.overrides):
                table = release.overrides.select(listed.ASKED).sort("id").collect()
                if not table.equals(newer.head(len(table))):
                    newer = table
                    yield listed.entries(release)


def _exact_copy(release: Release) -> list[Entry]:
    with suppress(DamagedError):
        return from_table(release.logged.collect())
    return []


def _merge(logs: Sequence[Sequence[Entry]]) -> list[Entry]:
    """Return each entry once. Where two entries share an id, the one from the earlier of `logs` keeps it.

    The other goes to the end under a new id, and so does all that followed it in its own log, to keep their order.
    """
    unused = count(1 + max((entry.id for log in logs for entry in log), default=0))
    merged: dict[Hashable, Entry] = {}
    taken: set[int] = set()
    for log in logs:
        ids: dict[int, int] = {}
        moving = False
        for entry in log:
            if (key := _identity(entry)) not in merged:
                moving = moving or entry.id in taken
                new = ids[entry.id] = next(unused) if moving else entry.id
                merged[key] = replace(
                    entry,
                    id=new,
                    change=ids.get(entry.change, entry.change),
                    undoes=entry.undoes and ids.get(entry.undoes, entry.undoes),
                    was=entry.was or (entry.id if moving else None),
                )
                taken.add(new)
            ids[entry.id] = merged[key].id
    return sorted(merged.values(), key=lambda entry: entry.id)
