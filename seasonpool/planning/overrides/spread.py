"""Spread changes over the cells that they cover. A cell is one item in one period.

There are three layers, and a cell's final number is `lock` where it has one, and otherwise `level * factor + extra`:

    lock            one item's `set`. Only a later lock changes it
    level           the baseline, or what the latest change to a group made of the baseline
    factor, extra   one item's `percent` and `add`, on top of the level. A group's later `set` clears them

A group's `set` allows for every lock, earlier or later, since it states a total. An `add` allows for the earlier ones
only: whoever locks a cell afterwards has seen its share, which must not then move to the other cells.

A cell in which its item is no longer on sale takes no share of anything.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask

NOBODY = -1
TOLERANCE = 1e-9  # relative, on a total


@dataclass(frozen=True, eq=False)
class Change:
    rows: Ints
    steps: slice
    kind: str  # set, add or percent
    value: float

    @property
    def is_lock(self) -> bool:
        return self.kind == "set" and len(self.rows) == 1

    @cached_property
    def cells(self) -> tuple[Ints | slice, slice]:
        """Rows that lie together are a slice, which copies nothing."""
        first, last = self.rows[0], self.rows[-1]
        return (slice(first, last + 1) if last - first + 1 == len(self.rows) else self.rows), self.steps


class Spread:
    """The changes, in order, on a baseline (items, periods). A change is known by its place in that order."""

    def __init__(
        self, baseline: Floats, changes: Sequence[Change], signed: bool = False, on_sale: Mask | None = None
    ) -> None:
        self._on_sale = np.ones_like(baseline, bool) if on_sale is None else on_sale
        self.baseline, self.changes, self.signed = baseline, changes, signed
        self.short: dict[int, float] = {}  # what is left of a total that locks or zero stood in the way of
        self.added: dict[int, Floats] = {}  # what each `add` put in each of its periods
        self._lock, self._extra = np.zeros_like(baseline), np.zeros_like(baseline)
        self._level, self._factor = baseline.copy(order="K"), np.ones_like(baseline)
        # The latest change of each sort to each cell, and the first lock.
        self._last_lock, self._last_group, self._last_group_set, self._last_item = (
            np.full_like(baseline, NOBODY, np.int32) for _ in range(4)
        )
        self._first_lock = np.full_like(baseline, len(changes), np.int32)

        for place, change in enumerate(changes):
            if change.is_lock:
                self._set_item(place, change)
        for place, change in enumerate(changes):
            if len(change.rows) > 1:
                (self._set_group if change.kind == "set" else self._move_group)(place, change)
            elif not change.is_lock:
                self._move_item(place, change)
        self._unlocked = self._level * self._factor + self._extra
        self.final = np.where(self._last_lock != NOBODY, self._lock, self._floored(self._unlocked))

    @cached_property
    def owner(self) -> Ints:
        """The change that had the last word on each cell, or NOBODY."""
        return np.where(self._last_lock != NOBODY, self._last_lock, np.maximum(self._last_group, self._last_item))

    def locks_within(self, place: int) -> list[int]:
        """Return the locks on the cells of a change."""
        return [lock for lock in np.unique(self._last_lock[self.changes[place].cells]).tolist() if lock != NOBODY]

    def is_locked_out(self, place: int) -> bool:
        """Whether locks cover all the cells on sale of a change that is not itself one."""
        change = self.changes[place]
        locked = self._last_lock[change.cells] != NOBODY
        return not change.is_lock and bool(locked.any() and (locked | ~self._on_sale[change.cells]).all())

    def is_met(self, place: int) -> bool:
        change = self.changes[place]
        if change.kind == "set":
            final = self.final[change.cells]
            return bool(abs(final.sum() - change.value) <= TOLERANCE * np.abs(final).sum())
        unlocked = self._last_lock[change.cells] == NOBODY
        sunk = not self.signed and change.value < 0 and self._sinks(change.cells, unlocked)
        lost = self._lost(place) & (unlocked | (change.kind == "add"))
        return not (place in self.short or sunk or lost.any() or self.is_locked_out(place))

    def is_replaced(self, place: int) -> bool:
        """Whether later changes have taken all its cells."""
        return bool(self._lost(place).all())

    def overtakers(self, place: int) -> list[int]:
        """Return the later changes that have had the last word on any of its cells."""
        return [other for other in np.unique(self.owner[self.changes[place].cells]).tolist() if other > place]

    def _set_item(self, place: int, change: Change) -> None:
        cells = change.cells
        baseline, free = self.baseline[cells], self._on_sale[cells]
        self._lock[cells] = change.value if baseline.size == 1 else self._scaled(baseline, change.value, free)
        self._last_lock[cells] = place
        self._first_lock[cells] = np.minimum(self._first_lock[cells], place)

    def _set_group(self, place: int, change: Change) -> None:
        cells = change.cells
        free = (self._last_lock[cells] == NOBODY) & self._on_sale[cells]
        locked = self._lock[cells].sum()
        room = change.value - locked
        given = room if self.signed else max(room, 0.0)
        if abs(room) > TOLERANCE * abs(locked) and (not free.any() or given != room):
            self.short[place] = room
        self._level[cells] = self._scaled(self.baseline[cells], given, free)
        self._factor[cells], self._extra[cells] = 1.0, 0.0
        self._last_group[cells] = self._last_group_set[cells] = place

    def _move_group(self, place: int, change: Change) -> None:
        baseline = self.baseline[change.cells]
        if change.kind == "percent":
            self._level[change.cells] = baseline * (1 + change.value / 100)
        else:
            self._level[change.cells] = baseline + self._addition(place, change, baseline)
        self._last_group[change.cells] = place

    def _move_item(self, place: int, change: Change) -> None:
        cells = change.cells
        if change.kind == "percent":
            self._factor[cells] *= 1 + change.value / 100
            self._extra[cells] *= 1 + change.value / 100
        else:
            standing = self._floored(self._level[cells] * self._factor[cells] + self._extra[cells])
            self._extra[cells] += self._addition(place, change, standing)
        self._last_item[cells] = place

    def _addition(self, place: int, change: Change, standing: Floats) -> Floats:
        """A cut is in proportion to what stands, so that no cell runs out before the others."""
        free = (self._first_lock[change.cells] > place) & self._on_sale[change.cells]
        amount, sizes = change.value, self.baseline[change.cells]
        if amount < 0 and not self.signed:
            amount, sizes = max(amount, -(standing * free).sum()), standing
        addition = amount * _shares(sizes, free)
        if abs(left := change.value - addition.sum()) > TOLERANCE * abs(change.value):
            self.short[place] = left
        self.added[place] = addition.sum(0)
        return addition

    def _scaled(self, baseline: Floats, total: float, free: Mask) -> Floats:
        """Return the free cells brought to `total`. Cells of both signs may sum to nothing, so they are shifted."""
        shares = _shares(baseline, free)
        if not self.signed:
            return total * shares
        return baseline * free + (total - (baseline * free).sum()) * shares

    def _lost(self, place: int) -> Mask:
        """Return the cells of a change that a later one has taken."""
        change = self.changes[place]
        cells = change.cells
        if change.is_lock:
            return self._last_lock[cells] > place
        groups = self._last_group if len(change.rows) > 1 else self._last_group_set
        return (self._last_lock[cells] > place) | (groups[cells] > place)

    def _sinks(self, cells: tuple[Ints | slice, slice], unlocked: Mask) -> bool:
        """Whether cuts to an item and to its group, together, go below zero."""
        return bool((self._unlocked[cells] < -TOLERANCE * np.abs(self._extra[cells]) - TOLERANCE)[unlocked].any())

    def _floored(self, values: Floats) -> Floats:
        return values if self.signed else np.maximum(values, 0.0)


def _shares(sizes: Floats, free: Mask) -> Floats:
    """Return shares of the free cells: by size, or even where all are zero. With no free cell there are none."""
    weights = np.abs(sizes) * free
    if not weights.any():
        weights = np.ones_like(sizes) * free
    return weights / (weights.sum() or 1.0)
