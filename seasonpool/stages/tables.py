"""Distributions as the columns of tables, and back."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from forecasting.aggregation.rules import Shifted
from forecasting.arrays import Dates, Floats
from forecasting.distribution import LEVELS, Forecast
from seasonpool.core.results import Readable
from seasonpool.settings.quantiles import Quantiles, parse_quantiles

PARAMETERS = {"forecast": pl.Float64, "std": pl.Float64, "out_of_stock": pl.Float64, "counts": pl.Boolean}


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
    demand = forecast.in_stock()
    return {"demand": demand.mean, "demand_std": demand.std, "out_of_stock": forecast.out, "counts": forecast.counts}


def parameter_columns(forecast: Forecast) -> dict[str, np.ndarray]:
    """Return the columns from which `distribution` has it back."""
    return dict(zip(PARAMETERS, (forecast.mean, forecast.std, forecast.out, forecast.counts), strict=True))


def with_parameters(table: pl.LazyFrame) -> pl.LazyFrame:
    """Add the parameters that store format 1 lacks: its forecasts are continuous, and never out of stock."""
    return table if "counts" in table.collect_schema() else table.with_columns(out_of_stock=0.0, counts=False)


def scan_published(release: Readable) -> pl.LazyFrame:
    """Return the table `forecasts` with all the parameters of its distributions."""
    table = release.scan("forecasts")
    if "demand" in release.tables:
        return pl.concat([table, release.scan("demand").select("out_of_stock", "counts")], how="horizontal")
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
    mean, std, out, counts = (column.to_numpy().reshape(-1, release.summary["horizon"]) for column in columns)
    return Forecast(mean, std, out, counts, release.summary["signed"])


def flat(columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name: values.ravel() for name, values in columns.items()}


def long_table(keys: pl.DataFrame, dates: Dates, columns: Mapping[str, np.ndarray]) -> pl.DataFrame:
    """Return a row for each subset and date, from columns that are (subsets, dates)."""
    count = max(keys.height, 1)
    table = pl.DataFrame({"ds": np.tile(dates, count), **flat(columns)}, nan_to_null=True)
    return keys[np.repeat(np.arange(count), len(dates))].hstack(table) if keys.width else table
