"""The `totals` table of a release: the whole panel, and each value of each attribute."""

import polars as pl

from forecasting.aggregation.covariance import Correlation
from forecasting.aggregation.spans import Spans
from forecasting.aggregation.subsets import partition
from forecasting.distribution import Forecast
from seasonpool.core.sales import Sales
from seasonpool.stages.subsets import split
from seasonpool.stages.tables import forecast_columns, long_table


def totals_table(sales: Sales, forecast: Forecast, correlation: Correlation) -> pl.DataFrame:
    """Return what `aggregate` gives for each, under `attribute, value`. Both are null for the whole panel."""
    panel = sales.panel
    spans = Spans.blocks(panel.calendar, panel.length, panel.length + forecast.mean.shape[1], 1)
    parts = []
    for name in (None, *sales.items.columns[1:]):
        selection = split(sales.items, pl.int_range(panel.size, eager=True), [name] if name else [])
        total = correlation.total(forecast, partition(selection.labels), spans.shares.toarray())
        keys = pl.DataFrame({"value": selection.keys[name] if name else [None]}, schema={"value": pl.String})
        keys = keys.select(pl.lit(name, pl.String).alias("attribute"), "value")
        parts.append(long_table(keys, spans.dates, forecast_columns(total)))
    return pl.concat(parts)
