"""Stage 2: screen the series and find their seasonal groups, from one origin's history alone."""

from dataclasses import dataclass

import polars as pl

from forecasting.grouping.clusters import Grouping, find_groups, given_groups
from forecasting.panel import Panel
from forecasting.screening import Screening, screen
from seasonpool.core.errors import InputError
from seasonpool.core.sales import Sales
from seasonpool.settings import Settings


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """All that the models may know when they forecast."""

    screening: Screening
    grouping: Grouping

    @property
    def panel(self) -> Panel:
        return self.screening.panel.grouped(self.grouping.labels)


def cluster(sales: Sales, settings: Settings, length: int | None = None) -> TrainingSet:
    """Return the origin after `length` periods; by default, after the last."""
    screening = screen(sales.panel.until(length or sales.panel.length))
    if settings.group_by is None:
        return TrainingSet(screening, find_groups(screening.panel))
    values = _attribute(sales.items, settings.group_by).fill_null("(none)")
    labels = values.rank("dense").to_numpy().astype(int) - 1
    return TrainingSet(screening, given_groups(screening.panel, labels, tuple(values.unique().sort())))


def _attribute(items: pl.DataFrame, name: str) -> pl.Series:
    for column in sorted(items.columns, key=lambda column: column != name):
        if column.casefold() == name.casefold():
            return items[column]
    known = ", ".join(items.columns[1:]) or "none; add some with --attributes"
    raise InputError(f"--group-by: there is no attribute '{name}'. The attributes are: {known}.")
