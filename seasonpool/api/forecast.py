"""The Python twins of the commands that need no home folder."""

import warnings
from typing import Any

import polars as pl

from seasonpool.api.frames import like
from seasonpool.samples import simulated_sales
from seasonpool.settings import load_settings
from seasonpool.stages.ingest import ingest, tidy_table
from seasonpool.stages.pipeline import forecast_only


def forecast(source: Any, horizon: int | None = None, **settings: Any) -> Any:
    """Forecast every series of `source`: a pandas or polars frame, a file, a folder, a glob or a database URL.

    Each flag of `seasonpool forecast` is a keyword, such as `model="pooled"` or `drivers=["price"]`. The result has
    `unique_id, ds, forecast, std, lo_80, hi_80, lo_95, hi_95, model, group`; it is pandas if `source` is, else polars.
    Notes on how the source was read are issued as warnings, and a fault in it raises `InputError`.
    """
    chosen = load_settings(horizon=horizon, **settings)
    table, summary = forecast_only(ingest(source, chosen), chosen)
    _warn(summary["reading"])
    return like(source, table)


def read(source: Any, **settings: Any) -> Any:
    """Return `source` as the tidy table that the models see: `unique_id, ds, y`, attributes and drivers."""
    sales = ingest(source, load_settings(**settings))
    _warn(sales.reading)
    return like(source, tidy_table(sales))


def simulate(series: int = 1000, periods: int = 156, seed: int = 0) -> pl.DataFrame:
    """Return a simulated weekly retail panel with attributes, as a tidy table."""
    return tidy_table(simulated_sales(series, periods, seed))


def _warn(reading: dict[str, Any]) -> None:
    for note in reading.get("warnings", []):
        warnings.warn(note, stacklevel=3)
