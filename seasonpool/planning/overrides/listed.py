"""Read the log from a release's table `overrides`. Releases of earlier versions kept no other copy.

That table has all that a planner asked for, but not how it fell on the periods, so that is worked out again.
"""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from seasonpool.domain.release import Readable
from seasonpool.planning.overrides.applying import ACTIVE, MOVED, Applied
from seasonpool.planning.overrides.baseline import MAX_AHEAD, Baseline
from seasonpool.planning.overrides.log import UNDO, Edit, Entry
from seasonpool.storage.store import Release

ASKED = ("id", "time", "author", "reason", "where", "ids", "from", "to", "kind", "value")


def entries(release: Release) -> list[Entry]:
    """Return the entries with no frequency, baseline or amounts."""
    return [_entry(row) for row in _rows(release)]


def spread_evenly(baseline: Baseline) -> list[Entry]:
    """Return the entries of the baseline's release, each with its value shared evenly among its periods."""
    return [_spread_evenly(row, baseline) for row in _rows(baseline.release)]


def completed(release: Release, ids: Collection[int]) -> list[Entry]:
    """Return entries with their baseline and amounts. These are exact if `release` first published them."""
    baseline, rows = Baseline(release.without_overrides()), _rows(release)
    applied = Applied(baseline, [_spread_evenly(row, baseline) for row in rows])
    if release.id != release.run:
        return [replace(entry, release=release.manifest.parent or "") for entry in applied.recorded(ids)]

    final = release.final()
    changes = {entry.id: change for entry, change in zip(applied.live, applied.spread.changes, strict=True)}
    by_id, found = {row["id"]: row for row in rows}, []
    for entry in applied.recorded(ids):
        row, amounts, change = by_id[entry.id], entry.amounts, changes.get(entry.id)
        if change and change.kind == "set" and row["status"] in (ACTIVE, MOVED):  # it was met, so the forecasts show it
            amounts = amounts | dict(zip(baseline.keys[change.steps], final[change.cells].sum(0).tolist(), strict=True))
        seen = {} if row["baseline"] is None else {"total": row["baseline"]}
        found.append(replace(entry, baseline=seen, amounts=amounts))
    return found


def _rows(release: Readable) -> list[dict[str, Any]]:
    return release.overrides.sort("id").collect().to_dicts()


def _entry(row: dict[str, Any]) -> Entry:
    entry = Entry(row["id"], row["time"], row["author"], row["reason"], change=row["change"])
    if row["kind"] == UNDO:
        return replace(entry, undoes=int(re.findall(r"\d+", row["note"])[0]))
    ids = None if row["ids"] is None else tuple(row["ids"])
    return replace(
        entry,
        edit=Edit(
            row["from"],
            row["to"],
            row["kind"],
            row["value"],
            row["where"],
            ids,
            on_top=row["on_top"],
            by_days=row["by_days"],
            measure=row["measure"],
        ),
    )


def _spread_evenly(row: dict[str, Any], baseline: Baseline) -> Entry:
    entry = _entry(row)
    if not (edit := entry.edit):
        return entry
    if other := re.match(r"It was made for other periods \((.*?)\)", row["note"] or ""):
        return replace(entry, frequency=other[1])
    days: list[str] = []
    if edit.kind != "percent":
        labels = baseline.calendar.dates(baseline.length + MAX_AHEAD + 1)
        days = labels[(labels >= np.datetime64(edit.start)) & (labels <= np.datetime64(edit.end))].astype(str).tolist()
    amounts = {day: edit.value / len(days) for day in days}
    return replace(entry, frequency=baseline.calendar.frequency.value, amounts=amounts)
