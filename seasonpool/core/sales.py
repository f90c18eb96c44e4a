"""Sales as the stages see them: a panel of arrays, with the names that belong to its rows."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from forecasting.panel import Panel


@dataclass(frozen=True, eq=False)
class Sales:
    items: pl.DataFrame  # `unique_id`, then the attributes as text; sorted by id, so row i is the panel's row i
    panel: Panel
    reading: dict[str, Any]  # how the source was read, as plain JSON; `warnings` is a list of sentences
