"""A release's tables as the arrays that sums are made of."""

import numpy as np
import polars as pl

from forecasting.aggregation.covariance import Correlation
from forecasting.arrays import Floats, Ints
from forecasting.calendar import Calendar
from forecasting.distribution import Forecast
from seasonpool.aggregation.selection import Selection
from seasonpool.core.results import Readable
from seasonpool.core.sales import stored_calendar


def calendar_of(release: Readable) -> Calendar:
    return stored_calendar(release.summary)


def item_forecasts(release: Readable, rows: Ints) -> Forecast:
    table = release.scan("forecasts").select("forecast", "std").collect()
    return Forecast(*(column.to_numpy().reshape(-1, release.summary["horizon"])[rows] for column in table))


def item_correlation(release: Readable, rows: Ints) -> Correlation:
    table = release.scan("errors").drop("unique_id").collect()
    excess, shares, *factors = (column.to_numpy()[rows] for column in table)
    return Correlation(shares, tuple(factors), excess)


def subset_sales(release: Readable, selection: Selection) -> Floats:
    """Return each subset's recorded sales, (subsets, periods); NaN where none of its items has a record."""
    labels = pl.LazyFrame({"unique_id": selection.ids, "subset": selection.labels})
    sales = release.scan("sales").select("unique_id", "ds", "y").drop_nulls("y")
    sums = sales.join(labels, on="unique_id").group_by("subset", "ds").agg(pl.col("y").sum()).collect()
    length = release.summary["periods"]
    y = np.full((selection.labels.max() + 1, length), np.nan)
    y[sums["subset"].to_numpy(), calendar_of(release).locate(sums["ds"].to_numpy(), length)] = sums["y"].to_numpy()
    return y
