"""Forecast each subset from its own summed history. The rules `same`, `proportional` and `shift` need this."""

import polars as pl

from forecasting.core.arrays import Floats
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel
from seasonpool.domain.release import Readable
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.stages.nodes import forecast_sums
from seasonpool.pipeline.stages.prepare import prepare


def direct_forecast(release: Readable, y: Floats) -> Forecast:
    """Fit the release's model, with its events, to the sums `y`. No item is fitted again."""
    summary = release.summary
    settings = Settings.model_validate({"model": summary.model, "horizon": summary.horizon, "workers": 1})
    sales = Sales(pl.DataFrame(), Panel(y, release.summary.calendar, signed=summary.signed), {})
    return forecast_sums(prepare(sales, settings, release.events.collect()).panel, settings).forecast
