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
    # For a change in money, the money for one unit in every cell of the release. Its value and totals are then money.
    weights: Floats | None = None

    @property
    def is_lock(self) -> bool:
        return self.kind == "set" and len(self.rows) == 1

    @cached_property
    def cells(self) -> tuple[Ints | slice, slice]:
        """Its index into (items, periods). Rows that lie together are a slice, which copies nothing."""
        first, last = self.rows[0], self.rows[-1]
        return (slice(first, last + 1) if last - first + 1 == len(self.rows) else self.rows), self.steps

    def total(self, values: Floats) -> float:
        """Return the sum of (items, periods) units over the change's items and span, in the change's measure."""
        rows = self.cells[0]
        shared = sum(share * self.worth(values[rows, step], step).sum() for step, share in self.straddling.items())
        return float(self.worth(values[self.cells]).sum() + shared)

    def worth(self, units: Floats, step: int | None = None) -> Floats:
        """Return the units in the change's cells, or those of its items at one `step`, in the change's measure."""
        return (
            units if self.weights is None else units * self.weights[self.cells[0], self.steps if step is None else step]
        )

    def units_for(self, amount: Floats | float, mix: Floats, axis: int | None = None) -> Floats | float:
        """Return how many units make `amount` if they are spread over the cells by the shares `mix`; 0 if none can."""
        if self.weights is None:
            return amount
        rate = self.worth(mix).sum(axis, keepdims=True)
        return amount / np.where(np.abs(rate) > TOLERANCE * np.abs(self.worth(mix)).sum(), rate, np.inf)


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
