"""Ingest: a source to a panel with its calendar, attributes and drivers."""

from typing import Any

import numpy as np
import polars as pl

from flows.sales import Sales
from flows.settings import Settings
from flows.sources import parse_dates, redact
from forecasting.calendar import Calendar, Frequency, days_to_month_end, weekday
from forecasting.panel import Panel


def ingest(source: Any, settings: Settings) -> Sales:
    """Read a tidy file or frame."""
    if isinstance(source, pl.DataFrame):
        table = source
    elif hasattr(source, "columns"):
        table = pl.from_pandas(source)
    else:
        table = pl.read_parquet(source) if str(source).endswith(".parquet") else pl.read_csv(source)
    table = table.with_columns(parse_dates(table["ds"]), pl.col("unique_id").cast(pl.String))
    days = table["ds"].unique().sort().to_numpy()
    step = np.median(np.diff(days).astype(int))
    frequency = "daily" if step < 7 else "weekly" if step < 28 else "monthly" if step < 80 else "quarterly"
    ends = {"daily": False, "weekly": weekday(days)[0] != 0}.get(frequency, not days_to_month_end(days).any())
    reading = {
        "source": redact(source),
        "frequency": frequency,
        "start": str(days[0]),
        "label_ends": bool(ends),
        "series": table["unique_id"].n_unique(),
        "drivers": list(settings.drivers),
        "warnings": [],
    }
    return restore(table, reading, settings)


def restore(table: pl.DataFrame, reading: dict[str, Any], settings: Settings) -> Sales:
    """Rebuild the sales from their tidy table and its reading."""
    calendar = Calendar(Frequency(reading["frequency"]), np.datetime64(reading["start"]), reading["label_ends"])
    items = table.select(pl.col(pl.String)).unique("unique_id").sort("unique_id")
    rows = table["unique_id"].cast(pl.Enum(items["unique_id"])).to_physical().to_numpy()
    columns = calendar.locate(table["ds"].to_numpy(), 40_000)

    def spread(name: str) -> np.ndarray:
        out = np.full((items.height, columns.max() + 1), np.nan)
        out[rows, columns] = table[name].cast(pl.Float64).to_numpy()
        return out

    y = spread("y")
    if settings.as_of:
        y = y[:, calendar.dates(y.shape[1]) <= np.datetime64(settings.as_of)]
    y = y[:, : np.flatnonzero(~np.isnan(y).all(0))[-1] + 1]
    codes = {c.name: (c.rank("dense").cast(pl.Int64) - 1).fill_null(-1).to_numpy() for c in items.drop("unique_id")}
    drivers = {name: spread(name) for name in reading["drivers"]}
    return Sales(items, Panel(y, calendar, codes, drivers, signed=settings.signed), reading)


def tidy_table(sales: Sales) -> pl.DataFrame:
    """Return the sales as `unique_id, ds, y`, then attributes and drivers."""
    panel = sales.panel
    length = max([panel.length, *(values.shape[1] for values in panel.drivers.values())])
    numbers = {"y": np.pad(panel.y, ((0, 0), (0, length - panel.length)), constant_values=np.nan), **panel.drivers}
    rows, columns = np.nonzero(np.any([~np.isnan(values) for values in numbers.values()], axis=0))
    table = sales.items[rows].with_columns(
        pl.Series("ds", panel.calendar.dates(length)[columns]),
        *(pl.Series(name, values[rows, columns], nan_to_null=True) for name, values in numbers.items()),
    )
    return table.select("unique_id", "ds", "y", pl.exclude("unique_id", "ds", "y"))
