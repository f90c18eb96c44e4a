"""A column of dates once it has been read."""

from dataclasses import dataclass, field

import polars as pl

from forecasting.core.calendar import Frequency


@dataclass
class Days:
    """The day of each cell, null where it has none, and what the cells' format tells."""

    values: pl.Series
    format: str = "stored as dates"
    order: str | None = None
    period: Frequency | None = None  # where the cells name weeks, months or quarters
    timed: bool = False  # the cells have many times of day, as transactions do
    ranges: bool = False  # the cells run from one day to another, and the first was taken
    named: bool = False  # months are written as words
    warnings: list[str] = field(default_factory=list)
