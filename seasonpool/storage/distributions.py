"""Turn forecast distributions into the columns of tables, and those columns back into distributions."""

from collections.abc import Iterable, Mapping

import numpy as np
import polars as pl

from forecasting.core.arrays import Dates, Floats, Mask
from forecasting.core.distribution import ARRAYS, LEVELS, Forecast
from forecasting.hierarchy.sums.rules import Shifted
from forecasting.hierarchy.sums.weighted import Weighted
from seasonpool.domain.release import Readable, ReleaseTable, Tables
from seasonpool.domain.release.tables import SHAPE
from seasonpool.domain.settings.quantiles import Quantiles, parse_quantiles

Distribution = Forecast | Shifted | Weighted
PARAMETERS = ("forecast", "std", *SHAPE)  # the columns that define a distribution
CELL, SHOWN = " cell", " shown"  # helper columns; the leading space keeps them apart from a user's columns


def forecast_columns(forecast: Distribution) -> dict[str, Floats]:
    """Return the published columns: `forecast, std` and the prediction intervals."""
    columns = {"forecast": forecast.mean, "std": forecast.std}
    for level in LEVELS:
        columns[f"lo_{level}"], columns[f"hi_{level}"] = forecast.limits(level)
    return columns


def quantile_columns(forecast: Distribution, quantiles: Mapping[str, float]) -> dict[str, Floats]:
    return {name: forecast.quantile(share) for name, share in quantiles.items()}


def demand_columns(forecast: Forecast) -> dict[str, np.ndarray]:
    """Return the columns of the table `demand`."""
    demand, parameters = forecast.in_stock(), parameter_columns(forecast)
    return {"demand": demand.mean, "demand_std": demand.std} | {name: parameters[name] for name in SHAPE}


def parameter_columns(forecast: Forecast) -> dict[str, np.ndarray]:
    """Return the columns `PARAMETERS`, from which `from_parameters` rebuilds the forecast."""
    return dict(zip(PARAMETERS, (getattr(forecast, name) for name in ARRAYS), strict=True))


def from_parameters(columns: Iterable[np.ndarray], signed: bool) -> Forecast:
    mean, std, out, counts, zero = columns
    return Forecast(mean, std, out, counts.astype(bool), signed, zero)


def published_table(release: Readable, quantiles: Quantiles = None) -> pl.DataFrame:
    """Return the table `forecasts`, with a further column for each of the `quantiles`."""
    shares, table = parse_quantiles(quantiles), release.in_order(Tables.forecasts)
    if not shares:
        return table
    units = published_distribution(release)
    columns = quantile_columns(units if release.weights is None else Weighted(units, release.weights), shares)
    return table.hstack(pl.DataFrame(flat(columns), nan_to_null=True))


def published_distribution(release: Readable) -> Forecast:
    """Return the distributions of the published forecasts in units, as (series, horizon)."""
    return _distribution(release.in_units, moments=Tables.forecasts, shape=Tables.demand)


def unreconciled_distribution(release: Readable) -> Forecast:
    """Return the distributions that the model gave before reconciliation, as (series, horizon)."""
    return _distribution(release, moments=Tables.base, shape=Tables.base)


def _distribution(release: Readable, moments: ReleaseTable, shape: ReleaseTable) -> Forecast:
    arrays = (release.array(shape if name in SHAPE else moments, name) for name in PARAMETERS)
    return from_parameters(arrays, release.summary.signed)


def flat(columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name: values.ravel() for name, values in columns.items()}


def long_scan(keys: pl.DataFrame, dates: Dates, columns: Mapping[str, np.ndarray], shown: Mask) -> pl.LazyFrame:
    """Like `long_table`, but lazy and with only the cells that are `shown`. The keys are not repeated in memory."""
    cells = pl.LazyFrame(flat({**columns, SHOWN: shown})).with_row_index(CELL).filter(SHOWN)
    return cells.select(
        *(pl.lit(key).gather(pl.col(CELL) // len(dates)).alias(key.name) for key in keys),
        pl.lit(pl.Series(dates)).gather(pl.col(CELL) % len(dates)).alias("ds"),
        pl.exclude(CELL, SHOWN).fill_nan(None),
    )


def long_table(keys: pl.DataFrame, dates: Dates, columns: Mapping[str, np.ndarray]) -> pl.DataFrame:
    """Return a row for each row of `keys` and each date. Each of the `columns` is an array (keys, dates)."""
    count = max(keys.height, 1)
    table = pl.DataFrame({"ds": np.tile(dates, count), **flat(columns)}, nan_to_null=True)
    return keys[np.repeat(np.arange(count), len(dates))].hstack(table) if keys.width else table
