"""Read a release's tables as the arrays that sums over subsets need."""

import numpy as np
import polars as pl

from forecasting.core.arrays import Floats, Ints, zero_filled
from forecasting.core.distribution import Forecast
from forecasting.hierarchy.sums.covariance import Correlation
from forecasting.hierarchy.sums.subsets import partition
from seasonpool.domain.release import Readable, ReleaseTable, Tables
from seasonpool.planning.aggregation.selection import Selection
from seasonpool.storage.distributions import demand_columns, forecast_columns, published_distribution


def item_forecasts(release: Readable, rows: Ints) -> Forecast:
    """Return the items' published distributions of sales in units, (rows, steps)."""
    return published_distribution(release).take(rows)


def item_weights(release: Readable, rows: Ints) -> Floats | float:
    """Return what one unit adds to a sum in the release's measure, (rows, steps). An unknown price adds nothing."""
    return 1.0 if release.weights is None else zero_filled(release.weights[rows])


def demand_over(release: Readable, rows: Ints, spans: Floats) -> Forecast:
    """Return each item's demand if it stays in stock, summed over each span, allowing for correlation over time.

    `spans` is (spans, steps): the weight of each forecast period in each span.
    """
    demand = item_forecasts(release, rows).in_stock()
    return item_correlation(release, rows).total(demand, partition(np.arange(len(rows))), spans)


def moved(release: Readable, means: Floats) -> dict[ReleaseTable, pl.DataFrame]:
    """Return the tables `forecasts` and `demand` with the expected sales set to `means`, (items, steps).

    Rows whose mean does not change keep their stored values exactly.
    """
    before = published_distribution(release)
    changed = means != before.mean
    after, places = before.take(changed).moved(means[changed]), np.flatnonzero(changed)
    tables = {}
    for table, columns in ((Tables.forecasts, forecast_columns(after)), (Tables.demand, demand_columns(after))):
        rows = release.in_order(table)
        tables[table] = rows.with_columns(rows[name].clone().scatter(places, new) for name, new in columns.items())
    return tables


def item_correlation(release: Readable, rows: Ints) -> Correlation:
    """Return how the forecast errors of the items at `rows` correlate, across items and over time."""
    table = release.errors.drop("unique_id")
    excess, shares, *factors = (column.to_numpy()[rows] for column in table)
    return Correlation(shares, tuple(factors), excess)


def subset_sales(release: Readable, selection: Selection) -> Floats:
    """Return each subset's recorded sales, (subsets, periods); NaN where none of its items has a record."""
    labels = pl.LazyFrame({"unique_id": selection.ids, "subset": selection.labels})
    sales = release.recorded_sales
    sums = sales.join(labels, on="unique_id").group_by("subset", "ds").agg(pl.col("y").sum()).collect()
    length = release.summary.periods
    y = np.full((selection.labels.max() + 1, length), np.nan)
    y[sums["subset"].to_numpy(), release.summary.calendar.locate(sums["ds"].to_numpy(), length)] = sums["y"].to_numpy()
    return y
