"""What saving some edits would do: the new numbers, and the other overrides that they would run into."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forecasting.core.arrays import Floats
from seasonpool.domain.release import Readable
from seasonpool.planning.overrides.applying import ADJUSTED, REPLACED, UNMET, Applied, OverrideStatus
from seasonpool.planning.overrides.baseline import Baseline
from seasonpool.planning.overrides.entering import tried
from seasonpool.planning.overrides.log import Edit, Entry, Log
from seasonpool.planning.overrides.spread import NOBODY


@dataclass(frozen=True)
class Clash:
    """An edit meets a standing override, which it would replace or break, or which its author has not seen."""

    edit: int  # its place among the edits, from 0
    override: Entry
    breaks: OverrideStatus | None  # the override's new status, if it would no longer hold as it was made
    unseen: bool  # whether the override was saved after the edit was typed
    saved: float  # the total of the edit's cells as it is published,
    edited: float  # and as it would be
    override_saved: float  # the total of the override's own cells, in its own measure, as it is published,
    override_edited: float  # and as it would be


@dataclass(frozen=True)
class Preview:
    final: Floats  # (items, horizon)
    clashes: list[Clash]
    already_saved: list[int]  # the places of the edits whose `key` is in the log


def preview(
    current: Readable, baseline: Baseline, log: Log, edits: Sequence[Edit], seen: Sequence[int | None] = ()
) -> Preview:
    """Try `edits` on the current release. `seen` has, for each edit, the last entry of the log that its author saw."""
    applied = tried(baseline, log, edits)
    fresh = [place for place, edit in enumerate(edits) if edit.key not in log.ids_by_key]
    edit_of = dict(enumerate(fresh, start=log.last_id + 1))  # from the id of a new entry to its place among `edits`
    status_before = dict(current.overrides.select("id", "status").collect().iter_rows())
    clashes, published = [], None
    # Edits that were typed on different releases are met separately, so that a later one cannot hide a question.
    sittings: dict[int | None, list[int]] = {}
    for place, entry in enumerate(applied.live):
        if entry.id in edit_of:
            sittings.setdefault(seen[edit_of[entry.id]] if seen else None, []).append(place)
    meetings = [
        (last_seen, *each) for last_seen, new in sittings.items() for each in _meetings(applied, log.last_id, new)
    ]
    for last_seen, place, meeting in meetings:
        override, status = applied.live[place], applied.status(place)
        breaks = status.name in (REPLACED, ADJUSTED, UNMET) and status.name != status_before.get(override.id)
        for other in meeting:
            edit, change = edit_of[applied.live[other].id], applied.spread.changes[other]
            unseen = last_seen is not None and override.id > last_seen
            if breaks or unseen:
                published = current.final() if published is None else published
                both = change, applied.spread.changes[place]
                totals = [each.total(numbers) for each in both for numbers in (published, applied.spread.final)]
                clashes.append(Clash(edit, override, status if breaks else None, unseen, *totals))
    return Preview(applied.spread.final, clashes, sorted(set(range(len(edits))) - set(fresh)))


def _meetings(applied: Applied, last_id: int, new: Sequence[int]) -> list[tuple[int, list[int]]]:
    """Return each standing change that shares cells with the `new` ones, and the latest of those on each such cell."""
    changes = applied.spread.changes
    standing = sum(entry.id <= last_id for entry in applied.live)
    newest = np.full_like(applied.baseline.mean, NOBODY, np.int32)
    for place in new:
        newest[changes[place].cells] = place
    meetings = []
    for place, change in enumerate(changes[:standing]):
        periods = [*range(change.steps.start, change.steps.stop), *change.straddling]
        if (found := newest[change.cells[0]][:, periods]).max() != NOBODY:
            meetings.append((place, np.unique(found[found != NOBODY]).tolist()))
    return meetings
