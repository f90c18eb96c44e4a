"""The Python interface to the commands that need no home folder."""

from typing import TYPE_CHECKING, Unpack, overload

import polars as pl

from seasonpool.api.frames import PandasSource, PolarsSource, Source, like
from seasonpool.api.keywords import ForecastKeywords, ReadKeywords
from seasonpool.api.notes import unwrap
from seasonpool.domain.settings import load_settings
from seasonpool.domain.settings.quantiles import Quantiles
from seasonpool.services import forecasts
from seasonpool.services.reading import read_source
from seasonpool.services.samples import simulate_panel

if TYPE_CHECKING:
    import pandas as pd


@overload
def forecast(
    source: PolarsSource,
    horizon: int | None = None,
    *,
    quantiles: Quantiles = None,
    **settings: Unpack[ForecastKeywords],
) -> pl.DataFrame: ...
@overload
def forecast(
    source: PandasSource,
    horizon: int | None = None,
    *,
    quantiles: Quantiles = None,
    **settings: Unpack[ForecastKeywords],
) -> "pd.DataFrame": ...
def forecast(
    source: Source, horizon: int | None = None, *, quantiles: Quantiles = None, **settings: Unpack[ForecastKeywords]
) -> "pl.DataFrame | pd.DataFrame":
    """Forecast every series of `source`, with no servers and no store.

    Args:
        source: A pandas or polars frame, a file, a folder, a glob or a database URL.
        horizon: Periods to forecast. Default: 28 days, 13 weeks, 12 months or 4 quarters.
        quantiles: Add a column for each: `[0.1, 0.975]` gives `q_10` and `q_97.5`.
        **settings: The flags of `seasonpool forecast`, such as `model="pooled"` or `drivers=["price"]`.

    Returns:
        `unique_id, ds, forecast, std, lo_80, hi_80, lo_95, hi_95, model, group`; pandas if `source` is, else polars.
        Notes on how the source was read, and on what was assumed, are issued as warnings.

    Raises:
        InputError: For a fault in the source or the settings.

    Example:
        >>> sales = seasonpool.simulate(series=5)
        >>> len(seasonpool.forecast(sales, 4, model="level"))
        20
    """
    answer = forecasts.forecast(source, load_settings(horizon=horizon, **settings), quantiles)
    return like(source, unwrap(answer).table)


@overload
def read(source: PolarsSource, **settings: Unpack[ReadKeywords]) -> pl.DataFrame: ...
@overload
def read(source: PandasSource, **settings: Unpack[ReadKeywords]) -> "pd.DataFrame": ...
def read(source: Source, **settings: Unpack[ReadKeywords]) -> "pl.DataFrame | pd.DataFrame":
    """Return `source` as the tidy table that the models see.

    Args:
        source: A pandas or polars frame, a file, a folder, a glob or a database URL.
        **settings: How to read it, where detection is not enough: `id="sku"`, `decimal="comma"` and so on.

    Returns:
        `unique_id, ds, y`, then attributes and drivers; pandas if `source` is, else polars.

    Raises:
        InputError: For a fault in the source or the settings.

    Example:
        >>> seasonpool.read(seasonpool.simulate(series=5), frequency="weekly").columns[:3]
        ['unique_id', 'ds', 'y']
    """
    return like(source, unwrap(read_source(source, load_settings(**settings))).scan().collect())


def simulate(series: int = 1000, periods: int = 156, seed: int = 0) -> pl.DataFrame:
    """Return a simulated weekly retail panel with attributes, as a tidy table.

    Args:
        series: The number of items.
        periods: The number of weeks.
        seed: The same seed gives the same panel.

    Example:
        >>> seasonpool.simulate(series=5)["unique_id"].n_unique()
        5
    """
    return unwrap(simulate_panel(series, periods, seed)).collect()
