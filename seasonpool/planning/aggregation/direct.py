"""Forecast each subset from its own summed history. The rules `same`, `proportional` and `shift` need this."""

import polars as pl

from forecasting.core.arrays import Floats
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel
from seasonpool.domain.release import Readable
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.models.catalog import check_allowed, models_used
from seasonpool.pipeline.stages.nodes import forecast_sums
from seasonpool.pipeline.stages.prepare import prepare


def direct_forecast(release: Readable, y: Floats, present: Settings | None = None) -> Forecast:
    """Fit the release's model, with its events, to the sums `y`. No item is fitted again.

    A plug-in that is not registered is imported only if the `present` settings name it too.
    """
    summary = release.summary
    choice = {"model": summary.model, "members": summary.members, "model_options": summary.model_options}
    settings = Settings.model_validate(choice | {"horizon": summary.horizon, "workers": 1})
    check_allowed(models_used(settings), present, "The release")
    sales = Sales(pl.DataFrame(), Panel(y, release.summary.calendar, signed=summary.signed), {})
    sums = prepare(sales, settings, release.events.collect()).panel
    return forecast_sums(sums, settings, attributes=release.items.columns[1:]).forecast
