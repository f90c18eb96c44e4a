"""Apply the log to one baseline, to get the final numbers and the status of each override."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import polars as pl

from forecasting.core.arrays import Ints
from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Tables
from seasonpool.planning.finance.measures import without_money
from seasonpool.planning.overrides.baseline import Baseline
from seasonpool.planning.overrides.change import Change
from seasonpool.planning.overrides.log import UNDO, Edit, Entry
from seasonpool.planning.overrides.spread import Spread

ACTIVE, AHEAD, LAPSED, UNDONE, DONE = "active", "ahead", "lapsed", "undone", "done"
REPLACED, ADJUSTED, WAITING = "replaced", "adjusted", "waiting"
UNMET, GONE, MOVED = "no longer met", "items gone", "baseline moved"
ATTENTION = (UNMET, GONE, MOVED, WAITING)
FAR = 0.25  # the share by which a baseline may move before its overrides need a second look


class OverrideStatus(NamedTuple):
    name: str
    note: str | None = None
    at_stake: float = 0.0  # the larger of the baseline and the final total of its cells
    overtaken_by: int | None = None  # the latest override that has replaced it, or changed its total


class Applied:
    def __init__(self, baseline: Baseline, entries: Sequence[Entry]) -> None:
        self.baseline, self.entries = baseline, entries
        self.live: list[Entry] = []  # the overrides that cover some cells, in the order of `spread.changes`
        self._idle: dict[int, OverrideStatus] = {}
        self.unpriced: dict[int, str] = {}  # for an override in money, a sentence on the items that it cannot move
        undoers = {entry.undoes: entry for entry in entries if entry.undoes}
        changes = []
        for entry in entries:
            undoer = undoers.get(entry.id)
            found = _undone(undoer) if undoer else self._locate(entry)
            if isinstance(found, OverrideStatus):
                self._idle[entry.id] = found
            else:
                self.live.append(entry)
                changes.append(found)
        self.spread = Spread(baseline.mean, changes, baseline.signed, baseline.on_sale)

    def table(self) -> pl.DataFrame:
        """Return a row for each entry, with its status."""
        statuses = self._idle | {entry.id: self.status(place) for place, entry in enumerate(self.live)}
        return entry_table([(entry, statuses[entry.id]) for entry in self.entries])

    def recorded(self, ids: Collection[int]) -> list[Entry]:
        """Return entries as the log stores them: with their baseline, and each period's part of their value.

        Later runs need those parts, because a period that is over takes its part with it.
        """
        entries, spread = {entry.id: entry for entry in self.entries if entry.id in ids}, self.spread
        for place, (entry, change) in enumerate(zip(self.live, spread.changes, strict=True)):
            if entry.id in entries:
                keys, amounts = self.baseline.keys[change.steps], entry.amounts
                if len(amounts) > 1:
                    steps = range(change.steps.start, change.steps.stop)
                    parts = spread.amounts.get(place) or dict(
                        zip(steps, change.worth(spread.final[change.cells]).sum(0), strict=True)
                    )
                    # A later edit of the same batch may have changed the total, though not what this one asked for.
                    if total := sum(parts.values()):
                        scale = change.value / total
                        amounts = amounts | {self.baseline.keys[step]: float(x * scale) for step, x in parts.items()}
                seen = dict(zip(keys, change.worth(self.baseline.mean[change.cells]).sum(0).tolist(), strict=True))
                for step, share in change.straddling.items():  # a month was seen with its part of the shared weeks
                    whole = change.worth(self.baseline.mean[change.cells[0], step], step).sum()
                    seen[self.baseline.keys[step]] = float(share * whole)
                entries[entry.id] = replace(entry, baseline=seen, amounts=amounts)
        return list(entries.values())

    def named(self, places: Sequence[int]) -> str:
        """Name some live overrides, as in "overrides 3, 4 (A17)". An override of one item names the item."""
        names = []
        for place in places[:5]:
            entry = self.live[place]
            ids = entry.edit.ids if entry.edit else None
            names.append(f"{entry.id} ({ids[0]})" if ids and len(ids) == 1 else str(entry.id))
        more = f" and {len(places) - 5:,} more" * (len(places) > 5)
        return f"override{'s' * (len(places) > 1)} {', '.join(names)}{more}"

    def _locate(self, entry: Entry) -> Change | OverrideStatus:
        """Return an override as a change to this baseline, or a status that says why it covers no cell."""
        baseline, edit = self.baseline, entry.edit
        if edit is None:
            return OverrideStatus(DONE, f"Undoes {entry.undoes}.")
        if edit.by_days:
            steps, straddling = baseline.steps_by_days(edit.start, edit.end)
            is_outside = steps.start == steps.stop and entry.frequency == baseline.calendar.frequency
            is_over, is_ahead = is_outside and edit.end <= baseline.days[1], is_outside
        else:
            steps, straddling = baseline.steps(edit.start, edit.end), {}
            is_over, is_ahead = edit.end < baseline.dates[0], edit.start > baseline.dates[-1]
        if is_over:
            return OverrideStatus(LAPSED)
        if is_ahead:
            return OverrideStatus(AHEAD, "It applies once the forecast reaches its dates.")
        keys, seen = baseline.keys[steps], sum(map(abs, entry.baseline.values()))
        fits = keys and (edit.kind == "percent" or all(key in entry.amounts for key in keys))
        if entry.frequency != baseline.calendar.frequency or not fits:
            return OverrideStatus(
                UNMET, f"It was made for other periods ({entry.frequency}). Undo it, and add it anew.", seen
            )
        try:
            rows = baseline.rows(edit.where, edit.ids and tuple(each for each in edit.ids if each in baseline.places))
        except InputError:
            return OverrideStatus(GONE, "No item of this release is in its selection.", seen)
        try:
            priced = baseline.priced(rows, edit.measure, steps, straddling)
        except InputError as error:
            return OverrideStatus(UNMET, f"It is left out. {error.cause}", seen)
        if not priced.all():
            self.unpriced[entry.id] = without_money(baseline.release.ids.gather(rows[~priced]), edit.measure)
        if not len(rows := rows[priced]):
            return OverrideStatus(UNMET, f"It is left out. {self.unpriced[entry.id]}", seen)
        # The periods that have passed, or that lie beyond the horizon, take their part of the value with them.
        left = [key for key in (*keys, *(baseline.keys[step] for step in straddling)) if key in entry.amounts]
        value = edit.value if len(left) == len(entry.amounts) else sum(entry.amounts[key] for key in left)
        if reason := misfit(baseline, rows, replace(edit, start=baseline.dates[steps][0], value=value)):
            stake = seen if edit.kind == "percent" else max(seen, abs(value))
            return OverrideStatus(UNMET, f"It is left out, and can be undone. {reason}", stake)
        return Change(rows, steps, edit.kind, value, edit.on_top, straddling, baseline.weights(edit.measure))

    def status(self, place: int) -> OverrideStatus:
        """Return what has become of one of the `live` overrides."""
        spread, entry, change = self.spread, self.live[place], self.spread.changes[place]
        by_period, final = change.worth(self.baseline.mean[change.cells]).sum(0).tolist(), change.total(spread.final)
        stake = max(abs(change.total(self.baseline.mean)), abs(final))
        if not spread.is_met(place):
            later = [] if place in spread.short else spread.overtakers(place)
            latest = self.live[later[-1]].id if later else None
            if spread.is_replaced(place):
                return OverrideStatus(
                    REPLACED, f"It is replaced by {self.named(spread.overtakers(place))}.", 0.0, latest
                )
            total = f"Its total is {amount(final)}, not {amount(change.value)}. " * (change.kind == "set")
            if later and all(spread.changes[other].on_top for other in later):
                return OverrideStatus(
                    ADJUSTED, f"{total}It was changed by the later {self.named(later)}.", stake, latest
                )
            return OverrideStatus(UNMET, total + self._obstacle(place), stake, latest)
        assert entry.edit
        if gone := [each for each in entry.edit.ids or () if each not in self.baseline.places]:
            more = f" and {len(gone) - 1:,} more" * (len(gone) > 1)
            return OverrideStatus(GONE, f"The release lacks '{gone[0]}'{more}. It applies to the others.", stake)
        now = dict(zip(self.baseline.keys[change.steps], by_period, strict=True))
        shared = [key for key in now if key in entry.baseline]
        old, new = (sum(totals[key] for key in shared) for totals in (entry.baseline, now))
        if abs(new - old) > FAR * abs(old) and abs(new - old) >= min(1.0, FAR * stake):
            return OverrideStatus(MOVED, f"Its baseline has moved from {amount(old)} to {amount(new)}.", stake)
        unpriced = self.unpriced.get(entry.id)
        return OverrideStatus(ACTIVE, unpriced and f"{unpriced} It moves only the others.", stake)

    def _obstacle(self, place: int) -> str:
        """Say what keeps a live override from being met."""
        spread, change = self.spread, self.spread.changes[place]
        is_short = place in spread.short
        locks = spread.locks_within(place) if len(change.rows) > 1 or not change.on_top else []
        if locks and (spread.is_locked_out(place) or (is_short and (change.kind == "set" or change.on_top))):
            return f"It is held by the locks of {self.named(locks)}."
        if not is_short and (later := spread.overtakers(place)):
            return f"It overlaps the later {self.named(later)}."
        if change.straddling:
            return f"It cannot change the {self.baseline.calendar.frequency.unit}s that its dates cover only in part."
        return "It would take the forecast below zero."


def _undone(undoer: Entry) -> OverrideStatus:
    day = date.fromisoformat(undoer.time[:10])
    return OverrideStatus(UNDONE, f"Undone by {undoer.author} on {day.day} {day:%B %Y} (entry {undoer.id}).")


def misfit(baseline: Baseline, rows: Ints, edit: Edit) -> str | None:
    """Return why a release cannot take an edit at all. A new edit is refused for it, and a standing one left out."""
    least = {"set": None if edit.measure == "margin" else 0, "percent": -100}.get(edit.kind)
    if least is not None and edit.value < least and not baseline.signed:
        return (
            f"[[{edit.kind}={edit.value:g}]] would make the forecast negative. "
            f"Give {least} or more, or run with [[signed]]."
        )
    zero_will_do = edit.value <= 0 if edit.kind == "percent" else edit.value == 0
    if not zero_will_do and (last := baseline.last_days[rows].max().item()) < edit.start:
        who = "The item ends" if len(rows) == 1 else "All of the items end"
        return (
            f"{who} by the {baseline.calendar.frequency.unit} of {last}, so nothing later is forecast or ordered. "
            "If sales go on, change the end in [[lifecycle]], and run again."
        )
    return None


def entry_table(rows: Sequence[tuple[Entry, OverrideStatus]]) -> pl.DataFrame:
    """Return the table `overrides` of a release."""

    def row(entry: Entry, status: OverrideStatus) -> dict[str, Any]:
        cells = vars(entry) | {"kind": UNDO, "baseline": None, "on_top": False, "by_days": False}
        if edit := entry.edit:
            cells |= vars(edit) | {"from": edit.start, "to": edit.end, "reason": entry.reason}
            cells |= {
                "ids": edit.ids and list(edit.ids),
                "baseline": sum(entry.baseline.values()) if entry.baseline else None,
            }
        return cells | status._asdict() | {"status": status.name}

    cells, schema = [row(*each) for each in rows], Tables.overrides.schema
    return pl.DataFrame({name: [each.get(name) for each in cells] for name in schema}, schema)


def in_force(table: pl.DataFrame) -> pl.DataFrame:
    """Return the published overrides of a log that are not over, undone or wholly replaced."""
    return table.filter(pl.col("status").is_in([ACTIVE, AHEAD, ADJUSTED, UNMET, GONE, MOVED]))


def attention_notes(table: pl.DataFrame, most: int = 10) -> list[str]:
    """Return a sentence for each of the overrides that most need a look."""
    rows = table.filter(pl.col("status").is_in(ATTENTION)).sort("at_stake", "id", descending=[True, False])
    notes = [f"Override {row['id']}: {row['status']}. {row['note']}" for row in rows.head(most).iter_rows(named=True)]
    more = f"{len(rows) - most:,} more overrides need a look. [[seasonpool override list]] shows them."
    return notes + [more] * (len(rows) > most)


def amount(value: float) -> str:
    return f"{value:,.{0 if abs(value) >= 1000 else 2}f}".removesuffix(".00")
