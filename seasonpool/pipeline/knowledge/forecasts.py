"""Apply launches, successors and end dates to the stages' forecasts. Without a lifecycle table, nothing changes."""

from dataclasses import replace

import numpy as np

from forecasting.cleaning.screening import Screening
from forecasting.core.arrays import Floats, Names
from forecasting.core.distribution import Forecast
from forecasting.ensemble.prediction import Prediction
from forecasting.lifecycle.borrowing import BORROWED, ENDED, labelled, with_lifecycle
from seasonpool.domain.sales import Sales


def in_range(sales: Sales, screening: Screening, forecast: Forecast, prediction: Prediction) -> tuple[Forecast, Floats]:
    """Return the forecast with the lifecycle applied, and the share of each variance due to an unknown launch level."""
    if sales.lifecycle is None:
        return forecast, np.zeros(sales.panel.size)
    forecast, unknown_level = with_lifecycle(sales.lifecycle, sales.panel, forecast, prediction.history.get("fitted"))
    return _closed_as_planned(forecast, screening), unknown_level


def as_published(sales: Sales, screening: Screening, prediction: Prediction) -> Prediction:
    """Return a hold-out's prediction as it would have been published, with new items borrowing from their donors."""
    if sales.lifecycle is None:
        return prediction
    forecast, _ = with_lifecycle(
        sales.lifecycle, screening.panel, prediction.forecast, prediction.history.get("fitted")
    )
    return replace(prediction, forecast=_closed_as_planned(forecast, screening))


def _closed_as_planned(forecast: Forecast, screening: Screening) -> Forecast:
    """Set planned closures to zero again, since a new item borrows from donors that may be open on those dates."""
    return forecast.scaled(~screening.planned.closed(forecast.mean.shape[1])) if screening.planned else forecast


def with_sources_named(sales: Sales, prediction: Prediction) -> Prediction:
    """Return the prediction with its `model` naming the lifecycle rule for each item that borrows or has ended."""
    return prediction if sales.lifecycle is None else labelled(sales.lifecycle, sales.panel, prediction)


def states_of(screening: Screening, named: Prediction) -> Names:
    """Return each series' state. "New" and "ended", from the lifecycle table, replace the state found by screening."""
    states = np.where(np.isin(named.model, BORROWED), "new", screening.states)
    return np.where(named.model == ENDED, ENDED, states)
