"""Many series on one calendar, with what is known about them."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, Names, sample
from forecasting.core.calendar import Calendar, Event


@dataclass(frozen=True, eq=False)
class Panel:
    """The sales of n series over T periods.

    Attributes:
        y: Sales, (n, T). NaN is a missing value, which is not a zero.
        calendar: The dates of the periods.
        attributes: Each attribute's codes, (n,), from 0. An unknown value is -1.
        drivers: Each driver's values, such as prices, (n, T or more). Columns beyond T are planned values.
        events: The user's holidays and other events.
        labels: Each series' seasonal group, (n,), or None until they are known.
        signed: Whether demand may be negative.
        hidden: The cells that were made NaN on purpose, (n, T), or None. Unlike other gaps, they are no evidence of a
            closure or of an item's end.
        available: The cells for which the user has said whether the item was on sale, (n, T), or None. No stock-out is
            inferred in them.
        names: Each series' `unique_id` and attributes as the user's text, (n,). Only a model that `reads_names` is
            given them.
    """

    y: Floats
    calendar: Calendar
    attributes: dict[str, Ints] = field(default_factory=dict)
    drivers: dict[str, Floats] = field(default_factory=dict)
    events: tuple[Event, ...] = ()
    labels: Ints | None = None
    signed: bool = False
    hidden: Mask | None = None
    available: Mask | None = None
    names: dict[str, Names] = field(default_factory=dict)

    @property
    def size(self) -> int:
        """The number of series, n."""
        return self.y.shape[0]

    @property
    def length(self) -> int:
        """The number of periods, T."""
        return self.y.shape[1]

    @property
    def observed(self) -> Mask:
        """Whether each cell has a value, (n, T)."""
        return ~np.isnan(self.y)

    @property
    def has_sold(self) -> Mask:
        """Whether each series has any value other than zero, (n,)."""
        return np.any((self.y > 0) | (self.y < 0), axis=1)

    @property
    def unseen(self) -> Mask:
        """The `hidden` cells, (n, T): all false, rather than None, if nothing is hidden."""
        return np.broadcast_to(False, self.y.shape) if self.hidden is None else self.hidden

    @property
    def groups(self) -> Ints:
        """Each series' seasonal group, (n,). In a panel that has no `labels`, all series are in group 0."""
        return np.zeros(self.size, dtype=int) if self.labels is None else self.labels

    def grouped(self, labels: Ints) -> Self:
        """Return the panel with `labels`, (n,), as its seasonal groups."""
        return replace(self, labels=labels)

    def take(self, rows: Ints | Mask | slice) -> Self:
        """Return the panel of the series that `rows` selects."""
        return replace(
            self,
            y=self.y[rows],
            attributes={name: codes[rows] for name, codes in self.attributes.items()},
            drivers={name: values[rows] for name, values in self.drivers.items()},
            labels=None if self.labels is None else self.labels[rows],
            hidden=None if self.hidden is None else self.hidden[rows],
            available=None if self.available is None else self.available[rows],
            names={name: texts[rows] for name, texts in self.names.items()},
        )

    def until(self, length: int) -> Self:
        """Return the panel as it was known after `length` periods, for a hold-out.

        Later driver values stay, because they are planned in advance. The seasonal groups are dropped, because they
        were learnt from later sales too.
        """
        hidden, available = (None if mask is None else mask[:, :length] for mask in (self.hidden, self.available))
        return replace(self, y=self.y[:, :length], labels=None, hidden=hidden, available=available)

    def planned(self, horizon: int) -> Self:
        """Return the panel without the drivers' values that lie more than `horizon` periods ahead."""
        return replace(self, drivers={name: plan[:, : self.length + horizon] for name, plan in self.drivers.items()})

    def hiding(self, cells: Mask) -> Self:
        """Return the panel with `cells`, (n, T), made NaN and added to `hidden`."""
        return replace(self, y=np.where(cells, np.nan, self.y), hidden=cells | self.unseen)

    def evened(self) -> Self:
        """Return the panel with sales rescaled as if all retail periods, of four weeks or five, were equally long."""
        return replace(self, y=self.y / self.calendar.sizes(self.length)) if self.calendar.retail else self

    def sample(self, size: int) -> Ints:
        """Return at most `size` sorted row numbers, which are the same for every panel of n series."""
        return sample(np.arange(self.size), size)
