"""Check what a planner asks for against a baseline and the log, and turn it into entries. Nothing is written."""

import math
from bisect import bisect_right
from calendar import monthrange
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime
from numbers import Real
from typing import Any

import numpy as np

from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.lists import split_names
from seasonpool.planning.finance.measures import without_money
from seasonpool.planning.overrides.applying import Applied, amount, misfit
from seasonpool.planning.overrides.baseline import MAX_AHEAD, Baseline
from seasonpool.planning.overrides.log import KINDS, Edit, Entry, Log

MAX_VALUE = 1e15


def one_edit(
    where: str | None,
    ids: Iterable[str] | None,
    start: date | str | None,
    end: date | str | None,
    month: date | str | None = None,
    measure: str = "units",
    **values: Any,
) -> Edit:
    """Return the edit that the arguments of `override add` describe. `values` has a number or None for each kind."""
    if where is None and ids is None:
        raise InputError("Name the items with [[ids]] or [[where]]. For every item, give [[where=true]].")
    if len(given := [(kind, value) for kind, value in values.items() if value is not None]) != 1:
        raise InputError("Give exactly one of [[set]], [[add]] and [[percent]].")
    ((kind, value),) = given
    if not isinstance(value, Real):
        raise InputError(f"[[{kind}]] takes a number, not {value!r}.")
    listed = None if ids is None else tuple(map(str, ids))
    if month is not None and start is None and end is None:
        return Edit(*_month(month), kind, float(value), where, listed, on_top=True, by_days=True, measure=measure)
    if month is not None or start is None or end is None:
        raise InputError("Give the dates either with [[start]] and [[end]], or with [[month]].")
    return Edit(_day(start, "[[start]]"), _day(end, "[[end]]"), kind, float(value), where, listed, measure=measure)


def tried(baseline: Baseline, log: Log, edits: Sequence[Edit]) -> Applied:
    """Apply the log with `edits` at its end. An edit whose `key` is in the log is not added again.

    An edit that cannot be met raises an `InputError` whose `row` is its place among `edits`, from 1.
    """
    fresh = [(row, edit) for row, edit in enumerate(edits, start=1) if edit.key not in log.ids_by_key]
    rows, new = {}, []
    for number, (row, edit) in enumerate(fresh, start=log.last_id + 1):
        with _blaming(row):
            new.append(_entry(baseline, number, edit))
        rows[number] = row
    applied = Applied(baseline, [*log.entries, *new])
    for place, entry in enumerate(applied.live):
        if entry.id in rows and (refusal := _refusal(applied, place)):
            raise InputError(refusal, row=rows[entry.id])
    return applied


def override_entries(baseline: Baseline, log: Log, edits: Sequence[Edit]) -> list[Entry]:
    return tried(baseline, log, edits).recorded(range(log.last_id + 1, log.last_id + 1 + len(edits)))


def undo_entries(log: Log, ids: Sequence[int], key: str = "") -> list[Entry]:
    known, undoers = {entry.id: entry for entry in log.entries}, {entry.undoes: entry.id for entry in log.entries}
    if key in log.ids_by_key:
        return []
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
    return [Entry(new, undoes=each, key=key) for new, each in enumerate(dict.fromkeys(ids), start=log.last_id + 1)]


def _month(given: date | str) -> tuple[date, date]:
    """Return the first and the last day of a month."""
    try:
        first = given.replace(day=1) if type(given) is date else datetime.strptime(str(given).strip(), "%Y-%m").date()
    except ValueError:
        raise InputError(f"[[month]]: '{given}' is not a month. Write it as YYYY-MM.") from None
    return first, first.replace(day=monthrange(first.year, first.month)[1])


def _day(given: date | str, flag: str) -> date:
    try:
        return datetime.fromisoformat(str(given).strip()).date()
    except ValueError:
        raise InputError(f"{flag}: '{given}' is not a date. Write it as YYYY-MM-DD.") from None


@contextmanager
def _blaming(row: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.row = row
        raise


def _refusal(applied: Applied, place: int) -> str | None:
    """Return why a new change cannot be met, if it cannot."""
    spread, change, unit = applied.spread, applied.spread.changes[place], applied.baseline.calendar.frequency.unit
    short, asked = spread.short.get(place), f"[[{change.kind}={amount(change.value)}]]"
    if spread.is_locked_out(place) and (change.kind != "set" or short):
        locks = applied.named(spread.locks_within(place))
        return f"All of that is locked by {locks}. Undo a lock, or give the item itself a number with [[set]]."
    if not short:
        return None
    held = spread.locks_within(place) if len(change.rows) > 1 and (change.on_top or change.kind == "set") else []
    floor = f"the {amount(change.value - short)} that is" if change.kind == "set" else "what is"
    if held:
        return f"{asked} goes below {floor} locked by {applied.named(held)}. Ask for more than that, or undo a lock."
    if change.weights is not None and change.worth(np.ones_like(spread.final[change.cells])).min() <= 0:
        return f"{asked} cannot be met by moving units in proportion, since some items earn nothing or make a loss."
    if change.straddling:
        return (
            f"{asked} goes below {floor} forecast in the {unit}s that it shares with its neighbours. Those stay as "
            f"they are, so that the neighbours keep their totals. To go lower, change the {unit}s themselves."
        )
    return f"{asked} would go below zero: at most {amount(short - change.value)} can be taken off."


def _entry(baseline: Baseline, number: int, edit: Edit) -> Entry:
    _check_value(edit)
    if edit.ids is not None:
        edit = replace(edit, ids=tuple(dict.fromkeys(split_names(edit.ids, baseline.places))))
    rows = baseline.rows(edit.where, edit.ids)
    if not baseline.priced(rows, edit.measure, baseline.steps(edit.start, edit.end)).any():
        lacking = without_money(baseline.release.ids.gather(rows), edit.measure)
        raise InputError(f"{lacking} Make the change in units, or complete [[items]] and run again.")
    if edit.by_days:
        edit, days, shared = _by_days(baseline, edit)
    else:
        days, shared = _periods(baseline, edit), []
        end = max(edit.end, days[-1]) if edit.kind == "percent" and edit.end > baseline.dates[-1] else days[-1]
        edit = replace(edit, start=days[0], end=end)
    edit = replace(edit, value=float(edit.value))
    if reason := misfit(baseline, rows, replace(edit, start=days[0])):
        item = f"{edit.ids[0]}: " if edit.ids and len(edit.ids) == 1 else ""  # an imported sheet has many edits
        raise InputError(item + reason)
    # Periods past the horizon have no baseline yet, so those in which something is on sale take an even share.
    selling = days[: bisect_right(days, baseline.last_days[rows].max().item())]
    shares = dict.fromkeys([*days, *shared * (edit.kind == "set")], 0.0) | {
        day: edit.value / len(selling) for day in selling
    }
    amounts = {} if edit.kind == "percent" else {str(day): share for day, share in shares.items()}
    frequency = baseline.calendar.frequency.value
    return Entry(number, reason=edit.reason, edit=edit, frequency=frequency, amounts=amounts, key=edit.key)


def _by_days(baseline: Baseline, edit: Edit) -> tuple[Edit, list[date], list[date]]:
    """Return an edit of a span of days, with the periods that it changes and those that it shares with neighbours.

    A total is for the days that the forecast covers now, as it is shown. A percentage may reach further.
    """
    (first, last), unit, span = baseline.days, baseline.calendar.frequency.unit, f"{edit.start} to {edit.end}"
    if edit.end < edit.start:
        raise InputError(f"[[end={edit.end}]] is before [[start={edit.start}]]. Swap them.")
    if edit.end < first:
        raise InputError(f"{span} is in the past. The forecast begins with the {unit} of {baseline.dates[0]}.")
    edit = replace(edit, start=max(edit.start, first), end=edit.end if edit.kind == "percent" else min(edit.end, last))
    if edit.start > edit.end:
        raise InputError(f"{span} is beyond the forecast, which ends on {last}. Run with a longer [[horizon]].")
    steps, straddling = baseline.steps_by_days(edit.start, edit.end, MAX_AHEAD)
    labels = baseline.calendar.dates(baseline.length + MAX_AHEAD)[baseline.length :].tolist()
    if not labels[steps]:
        raise InputError(
            f"The forecast has no whole {unit} in {span}, so it cannot change without its neighbour. "
            f"Change the {unit} itself."
        )
    return edit, labels[steps], [labels[step] for step in straddling]


def _check_value(edit: Edit) -> None:
    if edit.kind not in KINDS:
        raise InputError(f"An override is one of {', '.join(KINDS)}, not '{edit.kind}'.")
    if edit.by_days and not edit.on_top:
        raise InputError("An edit by days goes on top of what stands. Give on_top with by_days.")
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
        span = start if start == end else f"{start} to {end}"
        raise InputError(f"{span} is in the past. The forecast begins with the {unit} of {baseline.dates[0]}.")
    if past.any() and edit.kind != "percent":
        raise InputError(
            f"[[start={start}]] takes in {unit}s that are over, so the total for the rest is unclear. "
            f"Give [[start={baseline.dates[0]}]], and the number for what is still to come."
        )
    return labels[baseline.length :][future].tolist()
