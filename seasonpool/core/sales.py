"""Sales as the stages see them: a panel of arrays, with the names that belong to its rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from forecasting.calendar import Calendar, Frequency, RetailYear
from forecasting.panel import Panel


@dataclass(frozen=True, eq=False)
class Sales:
    items: pl.DataFrame  # `unique_id`, then the attributes as text; sorted by id, so row i is the panel's row i
    panel: Panel
    reading: dict[str, Any]  # how the source was read, as plain JSON; `warnings` is a list of sentences


def stored_calendar(record: dict[str, Any]) -> Calendar:
    """Return the calendar of a reading, or of the summary of a run, which holds its reading."""
    retail = record.get("reading", record).get("retail")
    year = RetailYear(retail["first"], tuple(retail["weeks"]), retail["lead"]) if retail else None
    start = np.datetime64(record.get("first") or record["start"])
    return Calendar(Frequency(record["frequency"]), start, record["label_ends"], year)
