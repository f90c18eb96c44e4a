"""Stage 2: screen the series and find their seasonal groups, using only the history up to one cut-off."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from forecasting.cleaning.screening import Screening, screen
from forecasting.core.arrays import Ints
from forecasting.core.panel import Panel
from forecasting.grouping.clusters import Grouping, find_groups, given_groups
from seasonpool.domain.errors import InputError
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """Everything that the models may know at one cut-off: the screened panel and its seasonal groups."""

    screening: Screening
    known_groups: Grouping | None = None
    given: bool = False  # whether the user chose the seasonal groups, with `group_by`
    items: pl.DataFrame = field(default_factory=pl.DataFrame)  # each series' id and attributes
    _sampled: dict[bytes, Ints] = field(default_factory=dict, repr=False)

    @property
    def panel(self) -> Panel:
        return self.screening.panel

    @cached_property
    def grouping(self) -> Grouping:
        """The seasonal groups. They are found on first use, since most models do not need them at a hold-out."""
        return self.known_groups or find_groups(self.panel, self.screening.needs_model)

    def subgroups_among(self, rows: Ints) -> Ints:
        """Return a subgroup label for each series of the panel, for a model that is fitted to `rows` alone.

        The subgroups are found again among `rows`, because a sample holds only fragments of the whole panel's
        subgroups.
        """
        if self.given or not len(rows):
            return self.grouping.subgroups
        if (key := rows.tobytes()) not in self._sampled:
            self._sampled[key] = np.zeros(self.panel.size, dtype=int)
            self._sampled[key][rows] = find_groups(self.panel.take(rows), np.ones(len(rows), dtype=bool)).subgroups
        return self._sampled[key]


def cluster(sales: Sales, settings: Settings, length: int | None = None) -> TrainingSet:
    """Return the training set of the first `length` periods; by default, of all of them."""
    screening = screen(sales.panel.until(length or sales.panel.length))
    if settings.group_by is None:
        return TrainingSet(
            screening, None if length else find_groups(screening.panel, screening.needs_model), items=sales.items
        )
    values = _attribute(sales.items, settings.group_by).fill_null("(none)")
    labels = values.rank("dense").to_numpy().astype(int) - 1
    return TrainingSet(
        screening, given_groups(screening.panel, labels, tuple(values.unique().sort())), given=True, items=sales.items
    )


def _attribute(items: pl.DataFrame, name: str) -> pl.Series:
    for column in sorted(items.columns, key=lambda column: column != name):
        if column.casefold() == name.casefold():
            return items[column]
    known = ", ".join(items.columns[1:]) or "none; add some with [[attributes]]"
    raise InputError(f"[[group_by]]: there is no attribute '{name}'. The attributes are: {known}.")
