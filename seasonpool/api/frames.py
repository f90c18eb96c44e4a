"""Hand tables back in the kind of frame that the caller uses."""

from typing import Any

import polars as pl


def like(source: Any, table: pl.DataFrame) -> Any:
    """Return `table` as pandas if `source` is a pandas frame, and otherwise as it is."""
    return table.to_pandas() if type(source).__module__.partition(".")[0] == "pandas" else table
