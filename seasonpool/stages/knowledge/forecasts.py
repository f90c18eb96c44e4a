"""The lifecycle's hand in the forecasts, for the stages that make them. With no lifecycle, nothing changes."""

from dataclasses import replace

import numpy as np

from forecasting.arrays import Floats, Names
from forecasting.distribution import Forecast
from forecasting.lifecycle.borrowing import BORROWED, ENDED, labelled, with_lifecycle
from forecasting.panel import Panel
from forecasting.prediction import Prediction
from forecasting.screening import Screening
from seasonpool.core.sales import Sales


def in_range(sales: Sales, forecast: Forecast, prediction: Prediction) -> tuple[Forecast, Floats]:
    """Return the forecast to publish, and the share of each series' variance that is a launch's unknown level."""
    if sales.lifecycle is None:
        return forecast, np.zeros(sales.panel.size)
    return with_lifecycle(sales.lifecycle, sales.panel, forecast, prediction.history.get("fitted"))


def as_published(sales: Sales, known: Panel, prediction: Prediction) -> Prediction:
    """Return a hold-out's prediction as it would have been published, with young items leaning on their donors."""
    if sales.lifecycle is None:
        return prediction
    forecast, _ = with_lifecycle(sales.lifecycle, known, prediction.forecast, prediction.history.get("fitted"))
    return replace(prediction, forecast=forecast)


def with_sources_named(sales: Sales, prediction: Prediction) -> Prediction:
    return prediction if sales.lifecycle is None else labelled(sales.lifecycle, sales.panel, prediction)


def states_of(screening: Screening, named: Prediction) -> Names:
    """Return each series' state. That it is new or has ended says more than its sales can."""
    states = np.where(np.isin(named.model, BORROWED), "new", screening.states)
    return np.where(named.model == ENDED, ENDED, states)
