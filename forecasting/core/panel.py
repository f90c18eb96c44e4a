"""Many series on one calendar, with what is known about them."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, sample
from forecasting.core.calendar import Calendar, Event


@dataclass(frozen=True, eq=False)
class Panel:
    """Sales of n series over T periods. NaN in `y` is a missing value, which is not a zero."""

    y: Floats  # (n, T)
    calendar: Calendar
    attributes: dict[str, Ints] = field(default_factory=dict)  # (n,) codes from 0; -1 is unknown
    drivers: dict[str, Floats] = field(default_factory=dict)  # (n, T or more): later columns are future values
    events: tuple[Event, ...] = ()
    labels: Ints | None = None  # (n,) seasonal groups, once they are known
    signed: bool = False  # whether demand may be negative
    # What a planner has said of single periods, each (n, T) or None:
    hidden: Mask | None = None  # NaN on purpose, so no silence: they tell nothing of closures or of an item's end
    available: Mask | None = None  # whether it was on sale is known, so no outage is to be inferred

    @property
    def size(self) -> int:
        return self.y.shape[0]

    @property
    def length(self) -> int:
        return self.y.shape[1]

    @property
    def observed(self) -> Mask:
        return ~np.isnan(self.y)

    @property
    def has_sold(self) -> Mask:
        return np.any((self.y > 0) | (self.y < 0), axis=1)

    @property
    def unseen(self) -> Mask:
        """`hidden`, as an array even where nothing is."""
        return np.broadcast_to(False, self.y.shape) if self.hidden is None else self.hidden

    @property
    def groups(self) -> Ints:
        """Each series' seasonal group. A panel that has not been grouped is one group."""
        return np.zeros(self.size, dtype=int) if self.labels is None else self.labels

    def grouped(self, labels: Ints) -> Self:
        return replace(self, labels=labels)

    def take(self, rows: Ints | Mask | slice) -> Self:
        """Return the panel of some series."""
        return replace(
            self,
            y=self.y[rows],
            attributes={name: codes[rows] for name, codes in self.attributes.items()},
            drivers={name: values[rows] for name, values in self.drivers.items()},
            labels=None if self.labels is None else self.labels[rows],
            hidden=None if self.hidden is None else self.hidden[rows],
            available=None if self.available is None else self.available[rows],
        )

    def until(self, length: int) -> Self:
        """Return what was known after `length` periods. Drivers are plans, so they stay; groups are learnt, so go."""
        hidden, available = (None if mask is None else mask[:, :length] for mask in (self.hidden, self.available))
        return replace(self, y=self.y[:, :length], labels=None, hidden=hidden, available=available)

    def planned(self, horizon: int) -> Self:
        """Return the panel without the drivers' values beyond the horizon."""
        return replace(self, drivers={name: plan[:, : self.length + horizon] for name, plan in self.drivers.items()})

    def hiding(self, cells: Mask) -> Self:
        """Return the panel with these cells hidden too."""
        return replace(self, y=np.where(cells, np.nan, self.y), hidden=cells | self.unseen)

    def evened(self) -> Self:
        """Return the sales as if a retail calendar's periods, of four weeks or five, were all of the average length."""
        return replace(self, y=self.y / self.calendar.sizes(self.length)) if self.calendar.retail else self

    def sample(self, size: int) -> Ints:
        """Return at most `size` rows, in order, always the same ones for a panel of this size."""
        return sample(np.arange(self.size), size)
