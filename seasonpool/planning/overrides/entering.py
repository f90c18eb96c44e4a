"""Check what a planner asks for against a baseline and the log, and turn it into entries. Nothing is written."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from forecasting.core.arrays import Floats
from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.lists import split_names
from seasonpool.planning.overrides.applying import Applied, amount, misfit
from seasonpool.planning.overrides.baseline import MAX_AHEAD, Baseline
from seasonpool.planning.overrides.log import KINDS, Edit, Entry, Log
from seasonpool.planning.overrides.recovery import whole_log

MAX_VALUE = 1e15


def one_edit(where: str | None, ids: Iterable[str] | None, start: date | str, end: date | str, **values: Any) -> Edit:
    """Return the edit that the arguments of `override add` describe. `values` has a number or None for each kind."""
    if where is None and ids is None:
        raise InputError("Name the items with [[ids]] or [[where]]. For every item, give [[where=true]].")
    if len(given := [(kind, value) for kind, value in values.items() if value is not None]) != 1:
        raise InputError("Give exactly one of [[set]], [[add]] and [[percent]].")
    ((kind, value),) = given
    if not isinstance(value, Real):
        raise InputError(f"[[{kind}]] takes a number, not {value!r}.")
    listed = None if ids is None else tuple(map(str, ids))
    return Edit(_day(start, "[[start]]"), _day(end, "[[end]]"), kind, float(value), where, listed)


def preview(baseline: Baseline, home: str | Path, edits: Sequence[Edit]) -> Floats:
    """Return the final numbers, (items, periods), that saving `edits` would publish."""
    return _tried(baseline, whole_log(home), edits).spread.final


def override_entries(baseline: Baseline, log: Log, edits: Sequence[Edit]) -> list[Entry]:
    return _tried(baseline, log, edits).recorded(range(log.last_id + 1, log.last_id + 1 + len(edits)))


def undo_entries(log: Log, ids: Sequence[int]) -> list[Entry]:
    known, undoers = {entry.id: entry for entry in log.entries}, {entry.undoes: entry.id for entry in log.entries}
    if not ids:
        raise InputError("Name the override to undo. [[seasonpool override list]] shows their ids.")
    for each in ids:
        if each not in known:
            raise InputError(f"There is no override {each}. [[seasonpool override list]] shows those that there are.")
        if known[each].undoes:
            raise InputError(
                f"Entry {each} is itself an undo. To have override {known[each].undoes} back, add it anew."
            )
        if each in undoers:
            raise InputError(f"Override {each} was already undone, by entry {undoers[each]}.")
    return [Entry(new, undoes=each) for new, each in enumerate(dict.fromkeys(ids), start=log.last_id + 1)]


def _day(given: date | str, flag: str) -> date:
    try:
        return datetime.fromisoformat(str(given).strip()).date()
    except ValueError:
        raise InputError(f"{flag}: '{given}' is not a date. Write it as YYYY-MM-DD.") from None


def _tried(baseline: Baseline, log: Log, edits: Sequence[Edit]) -> Applied:
    """Return the log with `edits` at its end, unless one of them cannot be met."""
    new = [_entry(baseline, number, edit) for number, edit in enumerate(edits, start=log.last_id + 1)]
    applied = Applied(baseline, [*log.entries, *new])
    spread = applied.spread
    for place, (entry, change) in enumerate(zip(applied.live, spread.changes, strict=True)):
        if entry.id <= log.last_id or change.is_lock:
            continue
        if spread.is_locked_out(place) and (change.kind != "set" or place in spread.short):
            locks = applied.named(spread.locks_within(place))
            raise InputError(
                f"All of that is locked by {locks}. Undo a lock, or give the item itself a number with [[set]]."
            )
        if place in spread.short and change.kind == "set":
            locks, locked = applied.named(spread.locks_within(place)), amount(change.value - spread.short[place])
            raise InputError(
                f"[[set={amount(change.value)}]] is below the {locked} that is locked by {locks}. "
                "Give at least that, or undo a lock."
            )
        if place in spread.short:
            room = amount(spread.short[place] - change.value)
            raise InputError(f"[[add={amount(change.value)}]] would go below zero: at most {room} can be taken off.")
    return applied


def _entry(baseline: Baseline, number: int, edit: Edit) -> Entry:
    _check_value(edit)
    if edit.ids is not None:
        edit = replace(edit, ids=tuple(dict.fromkeys(split_names(edit.ids, baseline.places))))
    rows = baseline.rows(edit.where, edit.ids)
    days = _periods(baseline, edit)
    end = max(edit.end, days[-1]) if edit.kind == "percent" and edit.end > baseline.dates[-1] else days[-1]
    edit = replace(edit, start=days[0], end=end, value=float(edit.value))
    if reason := misfit(baseline, rows, edit):
        item = f"{edit.ids[0]}: " if edit.ids and len(edit.ids) == 1 else ""  # one of a sheet's many, perhaps
        raise InputError(item + reason)
    # Periods past the horizon have no baseline yet, so those in which something is on sale take an even share.
    selling = days[: bisect_right(days, baseline.last_days[rows].max().item())]
    shares = dict.fromkeys(days, 0.0) | {day: edit.value / len(selling) for day in selling}
    amounts = {} if edit.kind == "percent" else {str(day): share for day, share in shares.items()}
    return Entry(number, reason=edit.reason, edit=edit, frequency=baseline.calendar.frequency.value, amounts=amounts)


def _check_value(edit: Edit) -> None:
    if edit.kind not in KINDS:
        raise InputError(f"An override is one of {', '.join(KINDS)}, not '{edit.kind}'.")
    if not math.isfinite(edit.value) or abs(edit.value) > MAX_VALUE:
        raise InputError(f"[[{edit.kind}]] takes a number of at most {MAX_VALUE:g} in size, not {edit.value}.")


def _periods(baseline: Baseline, edit: Edit) -> list[date]:
    """Return the future periods that are dated within an edit's span; if none is, those that hold its days."""
    start, end, unit = edit.start, edit.end, baseline.calendar.frequency.unit
    if end < start:
        raise InputError(f"[[end={end}]] is before [[start={start}]]. Swap them.")
    if (
        baseline.dates[0] <= start
        and end <= baseline.dates[-1]
        and (days := baseline.dates[baseline.steps(start, end)])
    ):
        return days
    length = baseline.length + MAX_AHEAD + 1
    labels, (first, last) = baseline.calendar.dates(length), baseline.calendar.bounds(length)
    low, high = np.datetime64(start), np.datetime64(end)
    if not (chosen := (labels >= low) & (labels <= high)).any():
        chosen = (last >= low) & (first <= high)
    past, future = chosen[: baseline.length], chosen[baseline.length :]
    if low > last[-1] or (future[-1] and edit.kind != "percent"):  # a percentage may be open-ended
        raise InputError(f"[[end={end}]] is more than {MAX_AHEAD:,} {unit}s ahead. Give an earlier date.")
    if not future.any():
        raise InputError(
            f"{start} to {end} is in the past. The forecast begins with the {unit} of {baseline.dates[0]}."
        )
    if past.any() and edit.kind != "percent":
        raise InputError(
            f"[[start={start}]] takes in {unit}s that are over, so the total for the rest is unclear. "
            f"Give [[start={baseline.dates[0]}]], and the number for what is still to come."
        )
    return labels[baseline.length :][future].tolist()
