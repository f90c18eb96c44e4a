"""One override as arithmetic: the cells that it covers, and what it asks of them. A cell is one item in one period."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask

TOLERANCE = 1e-9  # relative, on a total


@dataclass(frozen=True, eq=False)
class Change:
    rows: Ints  # the items, in rising order
    steps: slice  # the periods of the horizon that it may change
    kind: str  # set, add or percent
    value: float
    on_top: bool = False  # whether it starts from the numbers that stand, and not from the baseline
    # A month shares its first and last week with its neighbours. Such a period counts towards the month's total by
    # its share of days, given here by step, but is never changed. So the neighbours keep their totals.
    straddling: dict[int, float] = field(default_factory=dict)

    @property
    def is_lock(self) -> bool:
        return self.kind == "set" and len(self.rows) == 1

    @cached_property
    def cells(self) -> tuple[Ints | slice, slice]:
        """Its index into (items, periods). Rows that lie together are a slice, which copies nothing."""
        first, last = self.rows[0], self.rows[-1]
        return (slice(first, last + 1) if last - first + 1 == len(self.rows) else self.rows), self.steps

    def total(self, values: Floats) -> float:
        """Return the sum of (items, periods) `values` over the change's items and span."""
        shared = sum(share * values[self.cells[0], step].sum() for step, share in self.straddling.items())
        return float(values[self.cells].sum() + shared)


def shares(free: Mask, *sizes: Floats, axis: int | None = None) -> Floats:
    """Return shares of the `free` cells that add up to one, over all of them or along `axis`.

    They are in proportion to the first of `sizes` that is not zero in every free cell, and failing that even. With no
    free cell, they are all zero.
    """
    weights = np.ones_like(sizes[0]) * free
    for each in reversed(sizes):
        own = np.abs(each) * free
        weights = np.where(own.any(axis, keepdims=True), own, weights)
    total = weights.sum(axis, keepdims=True)
    return weights / np.where(total == 0, 1.0, total)
