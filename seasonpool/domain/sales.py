"""Sales as the stages see them: a panel of arrays, with the id and attributes of each of its rows."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from forecasting.core.arrays import Floats, Ints
from forecasting.core.calendar import Calendar, Frequency, RetailYear
from forecasting.core.panel import Panel
from forecasting.lifecycle.ranges import Lifecycle


@dataclass(frozen=True, eq=False)
class Sales:
    items: pl.DataFrame  # `unique_id`, then the attributes as text; sorted by id, so row i is the panel's row i
    panel: Panel
    reading: dict[str, Any]  # how the source was read, as plain JSON; `warnings` is a list of sentences
    unsold: "Unsold | None" = None
    knowledge: "Knowledge | None" = None  # if set, `panel` holds corrected demand, not the recorded sales
    # Invoiced revenue and the business tables, by their names in `Tables`. They are stored, and no model sees them.
    business: dict[str, pl.DataFrame | pl.LazyFrame] = field(default_factory=dict)

    @property
    def recorded(self) -> "Sales":
        """The sales as they were read."""
        return self.knowledge.recorded if self.knowledge else self

    @property
    def lifecycle(self) -> Lifecycle | None:
        return self.knowledge.lifecycle if self.knowledge else None


@dataclass(frozen=True, eq=False)
class Unsold:
    """The items that the source names but has no value for, which may yet be launched."""

    items: pl.DataFrame
    drivers: dict[str, Floats]  # their planned drivers, starting at the first period of the sales


@dataclass(frozen=True, eq=False)
class Knowledge:
    """What a planner has told the run: stock-outs, corrections, launches and ends."""

    recorded: Sales  # the sales before any of this was applied
    tables: dict[str, pl.DataFrame]  # `corrections`, `lifecycle` and `adjustments`, as `Tables` declares them
    lifecycle: Lifecycle | None


def attribute_codes(items: pl.DataFrame) -> dict[str, Ints]:
    """Return each attribute as integer codes from 0, with -1 for a missing value, as a panel holds them."""
    return {c.name: (c.rank("dense").cast(pl.Int64) - 1).fill_null(-1).to_numpy(writable=True) for c in items[:, 1:]}


def calendar_of_reading(reading: dict[str, Any]) -> Calendar:
    """Return the calendar that ingestion's record of a source describes."""
    retail = reading.get("retail")
    year = RetailYear(retail["first"], tuple(retail["weeks"]), retail["lead"]) if retail else None
    return Calendar(Frequency(reading["frequency"]), np.datetime64(reading["start"]), reading["label_ends"], year)
