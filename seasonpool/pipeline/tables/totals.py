"""The `totals` table of a release: the whole panel, and each value of each attribute."""

import numpy as np
import polars as pl

from forecasting.core.arrays import Dates
from forecasting.core.distribution import Forecast
from forecasting.hierarchy.sums.covariance import Correlation
from forecasting.hierarchy.sums.subsets import partition
from seasonpool.pipeline.tables.subsets import split
from seasonpool.storage.distributions import forecast_columns, long_table


def totals_table(items: pl.DataFrame, dates: Dates, forecast: Forecast, correlation: Correlation) -> pl.DataFrame:
    """Return the forecast of each total, keyed by `attribute, value`. Both keys are null for the whole panel."""
    parts = []
    for name in (None, *items.columns[1:]):
        selection = split(items, pl.int_range(items.height, eager=True), [name] if name else [])
        total = correlation.total(forecast, partition(selection.labels), np.eye(len(dates)))
        keys = pl.DataFrame({"value": selection.keys[name] if name else [None]}, schema={"value": pl.String})
        keys = keys.select(pl.lit(name, pl.String).alias("attribute"), "value")
        parts.append(long_table(keys, dates, forecast_columns(total)))
    return pl.concat(parts)
