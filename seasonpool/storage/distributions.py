"""Distributions as the columns of tables, and back."""

from collections.abc import Iterable, Mapping

import numpy as np
import polars as pl

from forecasting.core.arrays import Dates, Floats, Mask
from forecasting.core.distribution import ARRAYS, LEVELS, Forecast
from forecasting.hierarchy.sums.rules import Shifted
from seasonpool.domain.results import Readable
from seasonpool.domain.settings.quantiles import Quantiles, parse_quantiles

SHAPE = {"out_of_stock": pl.Float64, "counts": pl.Boolean, "no_demand": pl.Float64}
PARAMETERS = {"forecast": pl.Float64, "std": pl.Float64} | SHAPE
CELL, SHOWN = " cell", " shown"  # names that no column of a user's has


def forecast_columns(forecast: Forecast | Shifted) -> dict[str, Floats]:
    """Return the published columns: `forecast, std` and the prediction intervals."""
    columns = {"forecast": forecast.mean, "std": forecast.std}
    for level in LEVELS:
        columns[f"lo_{level}"], columns[f"hi_{level}"] = forecast.limits(level)
    return columns


def quantile_columns(forecast: Forecast | Shifted, quantiles: Mapping[str, float]) -> dict[str, Floats]:
    return {name: forecast.quantile(share) for name, share in quantiles.items()}


def demand_columns(forecast: Forecast) -> dict[str, np.ndarray]:
    """Return the columns of the table `demand`."""
    demand, parameters = forecast.in_stock(), parameter_columns(forecast)
    return {"demand": demand.mean, "demand_std": demand.std} | {name: parameters[name] for name in SHAPE}


def parameter_columns(forecast: Forecast) -> dict[str, np.ndarray]:
    """Return the columns from which `from_parameters` has it back."""
    return dict(zip(PARAMETERS, (getattr(forecast, name) for name in ARRAYS), strict=True))


def from_parameters(columns: Iterable[np.ndarray], signed: bool) -> Forecast:
    mean, std, out, counts, zero = columns
    return Forecast(mean, std, out, counts.astype(bool), signed, zero)


def with_parameters(table: pl.LazyFrame) -> pl.LazyFrame:
    """Add the parameters that store format 1 lacks: its forecasts are continuous, and never out of stock."""
    present = table.collect_schema()
    return table.with_columns(pl.lit(0).cast(kind).alias(name) for name, kind in SHAPE.items() if name not in present)


def scan_published(release: Readable) -> pl.LazyFrame:
    """Return the table `forecasts` with all the parameters of its distributions."""
    table = release.scan("forecasts")
    if "demand" in release.tables:
        return pl.concat([table, release.scan("demand").select(*SHAPE)], how="horizontal")
    return with_parameters(table)


def published_table(release: Readable, quantiles: Quantiles = None) -> pl.DataFrame:
    """Return the table `forecasts`, with a further column for each of the `quantiles`."""
    shares, table = parse_quantiles(quantiles), release.table("forecasts")
    if not shares:
        return table
    return table.with_columns(**flat(quantile_columns(distribution(scan_published(release), release), shares)))


def distribution(table: pl.LazyFrame, release: Readable) -> Forecast:
    """Return the (series, steps) distributions in a table of the release that has a row for each, in order."""
    columns = with_parameters(table).select(*PARAMETERS).collect()
    arrays = (column.to_numpy().reshape(-1, release.summary["horizon"]) for column in columns)
    return from_parameters(arrays, release.summary["signed"])


def flat(columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name: values.ravel() for name, values in columns.items()}


def long_scan(keys: pl.DataFrame, dates: Dates, columns: Mapping[str, np.ndarray], shown: Mask) -> pl.LazyFrame:
    """Return the cells of `long_table` that are `shown`, unevaluated. Its rows take no memory beside the arrays'."""
    cells = pl.LazyFrame(flat({**columns, SHOWN: shown})).with_row_index(CELL).filter(SHOWN)
    return cells.select(
        *(pl.lit(key).gather(pl.col(CELL) // len(dates)).alias(key.name) for key in keys),
        pl.lit(pl.Series(dates)).gather(pl.col(CELL) % len(dates)).alias("ds"),
        pl.exclude(CELL, SHOWN).fill_nan(None),
    )


def long_table(keys: pl.DataFrame, dates: Dates, columns: Mapping[str, np.ndarray]) -> pl.DataFrame:
    """Return a row for each subset and date, from columns that are (subsets, dates)."""
    count = max(keys.height, 1)
    table = pl.DataFrame({"ds": np.tile(dates, count), **flat(columns)}, nan_to_null=True)
    return keys[np.repeat(np.arange(count), len(dates))].hstack(table) if keys.width else table
