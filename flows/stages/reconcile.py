"""Stage 5: make items and totals agree."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from flows.aggregation.stored import correlation_table
from flows.sales import Sales
from flows.settings import Settings
from forecasting.aggregation.covariance import Correlation
from forecasting.distribution import Forecast
from forecasting.evaluation.backtest import Window
from forecasting.prediction import Prediction


@dataclass(frozen=True, eq=False)
class Reconciled:
    forecast: Forecast  # of the items: what is published
    summary: dict[str, Any]  # plain JSON, with `method`
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)  # kept with the release


def needs_holdouts(sales: Sales, settings: Settings) -> bool:
    """Whether the published numbers depend on the hold-outs through this stage."""
    return False


def reconcile(
    sales: Sales, prediction: Prediction, windows: list[Window], settings: Settings, tables: bool = True
) -> Reconciled:
    """Return the items' reconciled forecasts and, with `tables`, what a release keeps to answer for any subset."""
    residuals = sales.panel.y - prediction.history.get("fitted", np.nan)
    tests = [window.actual - window.prediction.forecast.mean for window in windows]
    kept = (
        {"errors": correlation_table(sales.items["unique_id"], Correlation.learn(residuals, tests))} if tables else {}
    )
    return Reconciled(prediction.forecast, {"method": "bottom-up"}, kept)
