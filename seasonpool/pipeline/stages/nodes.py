"""Forecast sums of items as series in their own right: the nodes of the hierarchy, or any subset."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from forecasting.core.arrays import Floats, Ints, Mask
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel
from forecasting.ensemble.prediction import RECENT_PERIODS, Detail, Prediction
from forecasting.hierarchy.reconciliation.methods import BaseForecasts
from forecasting.hierarchy.reconciliation.nodes import Nodes
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.models.catalog import choose_model
from seasonpool.pipeline.stages.cluster import cluster
from seasonpool.pipeline.stages.fit import run_jobs
from seasonpool.pipeline.workers.jobs import Job


@dataclass(frozen=True, eq=False)
class Reconciler:
    """Base forecasts of the items that need a model, and of their nodes. Constant and dead items stay as they are."""

    items: Forecast
    rows: Ints
    base: BaseForecasts | None  # None if those items have no sums
    closed: Mask | bool = False  # (rows, horizon): a closed item takes no part of its nodes' sales

    def forecast(self, method: str) -> Forecast:
        means = self.items.mean.copy()
        if self.base is not None:
            means[self.rows] = np.where(self.closed, 0.0, self.base.reconciled(method))
        demand = replace(self.items.in_stock(), mean=means / (1 - self.items.out))  # which keeps its spread
        return replace(demand.with_outages(self.items.out), mean=means)


def reconciler(nodes: Nodes | None, prediction: Prediction, settings: Settings) -> Reconciler:
    """Forecast the `nodes`, which are of the history that the items' `prediction` was made from."""
    if nodes is None:
        return Reconciler(prediction.forecast, np.arange(0), None)
    sums, items = forecast_sums(nodes.panel, settings, Detail.RECENT), prediction.forecast.take(nodes.rows)
    totals = sums.forecast.scaled(nodes.open_share)
    forecast = Forecast(np.vstack([totals.mean, items.mean]), np.vstack([totals.std, items.std]))
    recent = [nodes.panel.y[:, -RECENT_PERIODS:] - _fitted(sums), nodes.recent - _fitted(prediction, nodes.rows)]
    base = BaseForecasts(nodes.hierarchy, forecast, np.vstack(recent), nodes.panel.signed)
    return Reconciler(prediction.forecast, nodes.rows, base, nodes.closed)


def forecast_sums(sums: Panel, settings: Settings, detail: Detail = Detail.FORECAST) -> Prediction:
    """Fit the chosen model to sums; of a blend, only its first member, which needs no hold-outs of its own."""
    settings = settings.model_copy(update={"group_by": None})
    origin = cluster(Sales(pl.DataFrame(), sums, {}), settings, sums.length)  # groups are found only if it pools
    return run_jobs([Job(choose_model(settings).members[0], origin, detail)], settings, "Forecasting totals")[0]


def _fitted(prediction: Prediction, rows: Ints | slice = slice(None)) -> Floats | float:
    """Return the recent one-step predictions; NaN where there is none."""
    fitted = prediction.history.get("fitted")
    return np.nan if fitted is None else fitted[rows, -RECENT_PERIODS:]
