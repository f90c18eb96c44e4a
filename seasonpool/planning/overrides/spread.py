"""Spread a sequence of changes over the cells that they cover.

A cell is either locked, or its number is `level * factor + extra + lift`:

    lock            one item's `set`
    level           the baseline, or what the latest change to a subset made of the baseline
    factor, extra   one item's `percent` and `add`. A subset's later `set` from the baseline clears them
    lift            what changes to subsets have added on top. A subset's later change from the baseline clears it

A change **on top** starts from the numbers that stand, and moves the total of its cells by exactly what it says.
It leaves locks alone while it has other cells to move, and never moves a cell outside itself.

A change **from the baseline** replaces the earlier changes to subsets, and never moves a lock. Its `set` of a subset
also allows for later locks from the baseline, since it states a total. Its `add` allows only for earlier ones: whoever
locks a cell afterwards has seen its share, which must not then move to the other cells.

A cell in which the item is no longer on sale takes no share of anything. A change in money is spread in the same
proportions as one in units: only its amount is converted, at the average price of the units that it moves.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask
from seasonpool.planning.overrides.change import TOLERANCE, Change, shares

NOBODY = -1
ROUNDING = 1e-12  # relative, on one cell
Cells = tuple[Ints | slice, slice | int]


class Spread:
    """The changes, in order, on a baseline (items, periods). A change is known by its `place` in that order."""

    def __init__(
        self, baseline: Floats, changes: Sequence[Change], signed: bool = False, on_sale: Mask | None = None
    ) -> None:
        self.baseline, self.changes, self.signed = baseline, changes, signed
        self.short: dict[int, float] = {}  # the part of a change that locks or zero stood in the way of
        self.amounts: dict[int, dict[int, float]] = {}  # how a `set` on top, or any `add`, fell on each step
        self._on_sale = np.ones_like(baseline, bool) if on_sale is None else on_sale
        self._level, self._factor = baseline.copy(order="K"), np.ones_like(baseline)
        self._lock, self._extra, self._lift = (np.zeros_like(baseline) for _ in range(3))
        # The place of the latest change of each sort to each cell.
        self._last_lock, self._last_subset, self._last_subset_set, self._last_item, self._last_on_top = (
            np.full_like(baseline, NOBODY, np.int32) for _ in range(5)
        )
        for place, change in enumerate(changes):
            if change.on_top:
                self._put_on_top(place, change)
            elif change.is_lock:
                self._lock[change.cells], self._last_lock[change.cells] = self._lock_from_baseline(change), place
                if change.weights is not None:  # no number of units earns a margin of the other sign
                    self._note_short(place, change.value, self._lock[change.cells])
            elif len(change.rows) == 1:
                self._move_item(place, change)
            else:
                (self._set_subset if change.kind == "set" else self._move_subset)(place, change)
        self.final = self._standing((slice(None), slice(None)))

    @cached_property
    def owner(self) -> Ints:
        """The change that had the last word on each cell, or NOBODY."""
        unlocked = np.maximum(self._last_subset, self._last_item)
        return np.maximum(np.where(self._last_lock != NOBODY, self._last_lock, unlocked), self._last_on_top)

    def locks_within(self, place: int) -> list[int]:
        """Return the locks on the cells of a change."""
        return [lock for lock in np.unique(self._last_lock[self.changes[place].cells]).tolist() if lock != NOBODY]

    def is_locked_out(self, place: int) -> bool:
        """Whether a change that cannot move a lock finds one in each of its cells that are on sale."""
        change = self.changes[place]
        locked = self._last_lock[change.cells] != NOBODY
        moves_locks = change.is_lock or change.on_top
        return not moves_locks and bool(locked.any() and (locked | ~self._on_sale[change.cells]).all())

    def is_met(self, place: int) -> bool:
        change = self.changes[place]
        if change.kind == "set":
            size = sum(np.abs(change.worth(values[change.cells])).sum() for values in (self.final, self.baseline))
            return bool(abs(change.total(self.final) - change.value) <= TOLERANCE * size)
        unlocked = self._last_lock[change.cells] == NOBODY
        sunk = (
            not self.signed and (change.value < 0 or change.weights is not None) and self._sinks(change.cells, unlocked)
        )
        # A lock takes the place of its cell's part of an addition. The other cells still change by a percentage.
        lost = self.lost(place) & (unlocked | (change.kind == "add"))
        return not (place in self.short or sunk or lost.any() or self.is_locked_out(place) or self.is_replaced(place))

    def is_replaced(self, place: int) -> bool:
        """Whether later changes have taken all of its cells."""
        return bool(self.lost(place).all())

    def overtakers(self, place: int) -> list[int]:
        """Return the later changes that have had the last word on any of the cells that count towards its total."""
        change = self.changes[place]
        owners = [self.owner[change.cells].ravel(), *(self.owner[change.cells[0], step] for step in change.straddling)]
        return [other for other in np.unique(np.concatenate(owners)).tolist() if other > place]

    def lost(self, place: int) -> Mask:
        """Return the cells of a change in which a later one has taken its place."""
        change = self.changes[place]
        locks = self._last_lock[change.cells]
        if change.is_lock:
            return locks > place
        if self._set_again.get(_extent(change), NOBODY) > place:
            return np.ones_like(locks, bool)
        subsets = self._last_subset if len(change.rows) > 1 else self._last_subset_set
        cleared = subsets[change.cells] > place
        return (locks > place) | (cleared & (locks == NOBODY) if change.on_top else cleared)

    def bears(self, place: int) -> Mask:
        """Return the cells of a change in which it still has a say, alone or with the changes stacked on it."""
        cells = self.changes[place].cells
        return ~self.lost(place) & (self.owner[cells] >= place) & self._on_sale[cells]

    @cached_property
    def _set_again(self) -> dict[tuple, int]:
        """The latest `set` on top of each subset and span. It fixes their total, whatever was asked of it before."""
        on_top = ((place, each) for place, each in enumerate(self.changes) if each.on_top and each.kind == "set")
        return {_extent(change): place for place, change in on_top}

    def _standing(self, cells: Cells) -> Floats:
        unlocked = self._unlocked(cells)
        unlocked[np.abs(unlocked) < ROUNDING * np.abs(self._lift[cells])] = 0.0  # a cut to zero leaves no dust
        floored = unlocked if self.signed else np.maximum(unlocked, 0.0)
        return np.where(self._last_lock[cells] != NOBODY, self._lock[cells], floored)

    def _unlocked(self, cells: Cells) -> Floats:
        return self._level[cells] * self._factor[cells] + self._extra[cells] + self._lift[cells]

    def _put_on_top(self, place: int, change: Change) -> None:
        cells = change.cells
        standing, locked = self._standing(cells), self._last_lock[cells] != NOBODY
        shared = {
            step: share * change.worth(self._standing((cells[0], step)), step).sum()
            for step, share in change.straddling.items()
        }
        # A percentage holds for each period on its own. A month's must be made up in the weeks that it does not share.
        axis = 0 if change.kind == "percent" and not shared else None
        total = change.worth(standing).sum(axis, keepdims=True) + sum(shared.values())
        wanted = {"set": change.value - total, "add": change.value, "percent": total * change.value / 100}[change.kind]

        free = self._on_sale[cells]
        if len(change.rows) > 1:
            free = free & ~(locked & (free & ~locked).any(axis, keepdims=True))
        movable = (standing * free).sum(axis, keepdims=True)
        mix = shares(free, standing, self.baseline[cells], axis=axis)
        units = change.units_for(wanted, mix, axis)
        given = (units if self.signed else np.maximum(units, -movable)) * mix
        short = np.sum(wanted) - change.worth(given).sum()
        if abs(short) > TOLERANCE * (np.abs(change.worth(standing)).sum() + np.abs(wanted).sum()):
            self.short[place] = float(short)
        new = standing + given
        new[np.abs(new) < ROUNDING * np.abs(standing)] = 0.0
        if change.is_lock and standing.size == 1 and not shared and place not in self.short and change.weights is None:
            new = np.full_like(standing, change.value)  # the very number that was typed

        if change.is_lock:
            self._last_lock[cells], locked = place, np.ones_like(locked)
        self._lock[cells] = np.where(locked, new, 0.0)
        if len(change.rows) > 1:
            self._lift[cells] += (new - self._unlocked(cells)) * (free & ~locked)
        else:
            self._move_item_to(change, new, free & ~locked)
        self._last_on_top[cells] = np.where(free, place, self._last_on_top[cells])
        if change.kind != "percent":
            parts = change.worth(new if change.kind == "set" else new - standing).sum(0)
            self.amounts[place] = _by_step(change, parts) | (shared if change.kind == "set" else {})

    def _move_item_to(self, change: Change, new: Floats, moved: Mask) -> None:
        """Put an item's change in its own layers, where it outlasts a subset's later change from the baseline."""
        cells = change.cells
        if change.kind == "percent":
            ratio = np.divide(new, before := self._unlocked(cells), out=np.ones_like(new), where=moved & (before > 0))
            self._scale_item(cells, ratio)
        self._extra[cells] += (new - self._unlocked(cells)) * moved

    def _scale_item(self, cells: Cells, ratio: Floats | float) -> None:
        for layer in (self._factor, self._extra, self._lift):
            layer[cells] *= ratio

    def _lock_from_baseline(self, change: Change) -> Floats | float:
        baseline = self.baseline[change.cells]
        if baseline.size == 1 and change.weights is None:
            return change.value
        return self._scaled(change, change.value, self._on_sale[change.cells])

    @cached_property
    def _last_locks_from_baseline(self) -> tuple[Ints, Floats]:
        """The place and the number of each cell's last lock from the baseline, in the whole sequence."""
        places, numbers = np.full_like(self._last_lock, NOBODY), np.zeros_like(self.baseline)
        for place, change in enumerate(self.changes):
            if change.is_lock and not change.on_top:
                places[change.cells], numbers[change.cells] = place, self._lock_from_baseline(change)
        return places, numbers

    def _set_subset(self, place: int, change: Change) -> None:
        cells, (places, numbers) = change.cells, self._last_locks_from_baseline
        locked_later = places[cells] > place
        free = (self._last_lock[cells] == NOBODY) & ~locked_later & self._on_sale[cells]
        locked = np.where(locked_later, numbers[cells], self._lock[cells])
        self._level[cells] = self._scaled(change, change.value - change.worth(locked).sum(), free)
        self._note_short(place, change.value, self._level[cells] + locked)
        self._factor[cells], self._extra[cells], self._lift[cells] = 1.0, 0.0, 0.0
        self._last_subset[cells] = self._last_subset_set[cells] = place

    def _move_subset(self, place: int, change: Change) -> None:
        baseline = self.baseline[change.cells]
        if change.kind == "percent":
            self._level[change.cells] = baseline * (1 + change.value / 100)
        else:
            self._level[change.cells] = baseline + self._addition(place, change, baseline)
        self._lift[change.cells], self._last_subset[change.cells] = 0.0, place

    def _move_item(self, place: int, change: Change) -> None:
        cells = change.cells
        if change.kind == "percent":
            self._scale_item(cells, 1 + change.value / 100)
        else:
            self._extra[cells] += self._addition(place, change, self._standing(cells))
        self._last_item[cells] = place

    def _addition(self, place: int, change: Change, standing: Floats) -> Floats:
        """Return each cell's part of an `add`. A cut is in proportion to what stands, so no cell runs out first."""
        free = (self._last_lock[change.cells] == NOBODY) & self._on_sale[change.cells]
        mix = shares(free, self.baseline[change.cells])
        units = change.units_for(change.value, mix)
        if units < 0 and not self.signed:
            mix = shares(free, standing)
            units = np.maximum(change.units_for(change.value, mix), -(standing * free).sum())
        self._note_short(place, change.value, units * mix)
        self.amounts[place] = _by_step(change, change.worth(units * mix).sum(0))
        return units * mix

    def _note_short(self, place: int, wanted: float, units: Floats) -> None:
        """Record by how much the `units` in a change's cells miss the amount that it `wanted`, if they do."""
        given = self.changes[place].worth(units)
        if abs(short := wanted - given.sum()) > TOLERANCE * np.abs(given).sum():
            self.short[place] = float(short)

    def _scaled(self, change: Change, total: float, free: Mask) -> Floats:
        """Return the free cells brought to `total`. Cells of both signs may sum to nothing, so those are shifted."""
        baseline = self.baseline[change.cells] * free
        mix = shares(free, baseline)
        if not self.signed:
            return np.maximum(change.units_for(total, mix), 0.0) * mix
        return baseline + change.units_for(total - change.worth(baseline).sum(), mix) * mix

    def _sinks(self, cells: Cells, unlocked: Mask) -> bool:
        """Whether cuts to an item and to its subset, together, go below zero."""
        slack = TOLERANCE * (np.abs(self._extra[cells]) + np.abs(self._lift[cells]) + 1)
        return bool((self._unlocked(cells) < -slack)[unlocked].any())


def _extent(change: Change) -> tuple:
    return change.rows.tobytes(), change.steps.start, change.steps.stop


def _by_step(change: Change, values: Floats) -> dict[int, float]:
    return dict(enumerate(values.tolist(), start=change.steps.start))
