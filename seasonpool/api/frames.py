"""Hand tables back in the kind of frame that the caller uses."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import polars as pl

if TYPE_CHECKING:
    import pandas as pd

PolarsSource: TypeAlias = str | Path | pl.DataFrame | pl.LazyFrame  # sources for which a polars frame is returned
PandasSource: TypeAlias = "pd.DataFrame | pd.Series"
Source: TypeAlias = "PolarsSource | PandasSource"


def like(source: Source, table: pl.DataFrame) -> Any:
    """Return `table` as pandas if `source` is a pandas frame, and otherwise as it is."""
    return table.to_pandas() if type(source).__module__.partition(".")[0] == "pandas" else table
