"""The lifecycle's hand in the forecasts, for the stages that make them. With no lifecycle, nothing changes."""

from dataclasses import replace

import numpy as np

from forecasting.cleaning.screening import Screening
from forecasting.core.arrays import Floats, Names
from forecasting.core.distribution import Forecast
from forecasting.ensemble.prediction import Prediction
from forecasting.lifecycle.borrowing import BORROWED, ENDED, labelled, with_lifecycle
from seasonpool.domain.sales import Sales


def in_range(sales: Sales, screening: Screening, forecast: Forecast, prediction: Prediction) -> tuple[Forecast, Floats]:
    """Return the forecast to publish, and the share of each series' variance that is a launch's unknown level."""
    if sales.lifecycle is None:
        return forecast, np.zeros(sales.panel.size)
    forecast, unknown_level = with_lifecycle(sales.lifecycle, sales.panel, forecast, prediction.history.get("fitted"))
    return _closed_as_planned(forecast, screening), unknown_level


def as_published(sales: Sales, screening: Screening, prediction: Prediction) -> Prediction:
    """Return a hold-out's prediction as it would have been published, with young items leaning on their donors."""
    if sales.lifecycle is None:
        return prediction
    forecast, _ = with_lifecycle(
        sales.lifecycle, screening.panel, prediction.forecast, prediction.history.get("fitted")
    )
    return replace(prediction, forecast=_closed_as_planned(forecast, screening))


def _closed_as_planned(forecast: Forecast, screening: Screening) -> Forecast:
    """A launch borrows its forecast from items that may be open when it is closed."""
    return forecast.scaled(~screening.planned.closed(forecast.mean.shape[1])) if screening.planned else forecast


def with_sources_named(sales: Sales, prediction: Prediction) -> Prediction:
    return prediction if sales.lifecycle is None else labelled(sales.lifecycle, sales.panel, prediction)


def states_of(screening: Screening, named: Prediction) -> Names:
    """Return each series' state. That it is new or has ended says more than its sales can."""
    states = np.where(np.isin(named.model, BORROWED), "new", screening.states)
    return np.where(named.model == ENDED, ENDED, states)
