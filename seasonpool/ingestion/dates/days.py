"""A column of dates once it has been read."""

from dataclasses import dataclass, field

import polars as pl

from forecasting.core.calendar import Frequency


@dataclass
class Days:
    """The day of each cell, null where it is not a date, and what the format of the cells shows."""

    values: pl.Series
    format: str = "stored as dates"
    order: str | None = None  # such as "dmy", where the format leaves it open
    period: Frequency | None = None  # set if the cells name weeks, months or quarters
    timed: bool = False  # the cells have many times of day, as transactions do
    ranges: bool = False  # each cell is a range of dates, whose first day was taken
    named: bool = False  # months are written as words
    warnings: list[str] = field(default_factory=list)
