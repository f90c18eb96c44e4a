"""Stage 2: screen the series and find their seasonal groups, from one origin's history alone."""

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
    """All that the models may know when they forecast."""

    screening: Screening
    known_groups: Grouping | None = None
    given: bool = False  # whether the user chose the groups
    _sampled: dict[bytes, Ints] = field(default_factory=dict, repr=False)

    @property
    def panel(self) -> Panel:
        return self.screening.panel

    @cached_property
    def grouping(self) -> Grouping:
        """Found on first use, since most models never ask for a hold-out's groups."""
        return self.known_groups or find_groups(self.panel, self.screening.needs_model)

    def subgroups_among(self, rows: Ints) -> Ints:
        """Return the subgroups, (n,), for a model that is fitted to `rows` alone. A sample would break the panel's."""
        if self.given or not len(rows):
            return self.grouping.subgroups
        if (key := rows.tobytes()) not in self._sampled:
            self._sampled[key] = np.zeros(self.panel.size, dtype=int)
            self._sampled[key][rows] = find_groups(self.panel.take(rows), np.ones(len(rows), dtype=bool)).subgroups
        return self._sampled[key]


def cluster(sales: Sales, settings: Settings, length: int | None = None) -> TrainingSet:
    """Return the origin after `length` periods; by default, after the last."""
    screening = screen(sales.panel.until(length or sales.panel.length))
    if settings.group_by is None:
        return TrainingSet(screening, None if length else find_groups(screening.panel, screening.needs_model))
    values = _attribute(sales.items, settings.group_by).fill_null("(none)")
    labels = values.rank("dense").to_numpy().astype(int) - 1
    return TrainingSet(screening, given_groups(screening.panel, labels, tuple(values.unique().sort())), given=True)


def _attribute(items: pl.DataFrame, name: str) -> pl.Series:
    for column in sorted(items.columns, key=lambda column: column != name):
        if column.casefold() == name.casefold():
            return items[column]
    known = ", ".join(items.columns[1:]) or "none; add some with [[attributes]]"
    raise InputError(f"[[group_by]]: there is no attribute '{name}'. The attributes are: {known}.")
