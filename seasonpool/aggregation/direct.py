"""The direct forecast of each subset's own history, which the paper's rules start from."""

import polars as pl

from forecasting.arrays import Floats
from forecasting.distribution import Forecast
from forecasting.panel import Panel
from seasonpool.aggregation.stored import calendar_of
from seasonpool.core.results import Readable
from seasonpool.core.sales import Sales
from seasonpool.settings import Settings
from seasonpool.stages.nodes import forecast_sums
from seasonpool.stages.prepare import prepare


def direct_forecast(release: Readable, y: Floats) -> Forecast:
    """Fit the release's model, with its events, to the sums `y`. No item is fitted again."""
    summary = release.summary
    settings = Settings.model_validate({"model": summary["model"], "horizon": summary["horizon"], "workers": 1})
    sales = Sales(pl.DataFrame(), Panel(y, calendar_of(release), signed=summary["signed"]), {})
    return forecast_sums(prepare(sales, settings, release.table("events")).panel, settings).forecast
