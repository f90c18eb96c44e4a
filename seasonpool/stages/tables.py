"""Sums laid out as the published table: the keys, then `ds, forecast, std` and the limits."""

from collections.abc import Callable

import numpy as np
import polars as pl

from forecasting.arrays import Dates, Floats
from forecasting.distribution import LEVELS, Forecast

Limits = Callable[[float], tuple[Floats, Floats]]  # from a level in percent


def forecast_columns(forecast: Forecast, limits: Limits) -> dict[str, Floats]:
    columns = {"forecast": forecast.mean, "std": forecast.std}
    for level in LEVELS:
        columns[f"lo_{level}"], columns[f"hi_{level}"] = limits(level)
    return columns


def long_table(keys: pl.DataFrame, dates: Dates, columns: dict[str, Floats]) -> pl.DataFrame:
    """Return a row for each subset and date, from columns that are (subsets, dates)."""
    count = max(keys.height, 1)
    values = {name: values.ravel() for name, values in columns.items()}
    table = pl.DataFrame({"ds": np.tile(dates, count), **values}, nan_to_null=True)
    return keys[np.repeat(np.arange(count), len(dates))].hstack(table) if keys.width else table
