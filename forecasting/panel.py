"""Many series on one calendar, with what is known about them."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from forecasting.arrays import Floats, Ints, Mask, sample
from forecasting.calendar import Calendar, Event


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
        )

    def until(self, length: int) -> Self:
        """Return what was known after `length` periods. Drivers are plans, so they stay; groups are learnt, so go."""
        return replace(self, y=self.y[:, :length], labels=None)

    def sample(self, size: int) -> Ints:
        """Return at most `size` rows, in order, always the same ones for a panel of this size."""
        return sample(np.arange(self.size), size)
