"""Forecast sums of items as series in their own right: the nodes of the hierarchy, or any subset."""

from collections.abc import Sequence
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
    """The unreconciled forecasts of the modelled items and of their totals. Other items' forecasts never change."""

    items: Forecast
    rows: Ints
    base: BaseForecasts | None  # None if the items have no totals to agree with
    closed: Mask | bool = False  # (rows, horizon): where an item is closed, and so gets no share of a total

    def forecast(self, method: str) -> Forecast:
        means = self.items.mean.copy()
        if self.base is not None:
            means[self.rows] = np.where(self.closed, 0.0, self.base.reconciled(method))
        demand = replace(self.items.in_stock(), mean=means / (1 - self.items.out))  # the std is unchanged
        return replace(demand.with_outages(self.items.out), mean=means)


def reconciler(nodes: Nodes | None, prediction: Prediction, settings: Settings) -> Reconciler:
    """Forecast the totals in `nodes`, which must cover the same history as the items' `prediction`."""
    if nodes is None:
        return Reconciler(prediction.forecast, np.arange(0), None)
    sums, items = (
        forecast_sums(nodes.panel, settings, Detail.RECENT, nodes.attributes),
        prediction.forecast.take(nodes.rows),
    )
    totals = sums.forecast.scaled(nodes.open_share)
    forecast = Forecast(np.vstack([totals.mean, items.mean]), np.vstack([totals.std, items.std]))
    recent = [nodes.panel.y[:, -RECENT_PERIODS:] - _fitted(sums), nodes.recent - _fitted(prediction, nodes.rows)]
    base = BaseForecasts(nodes.hierarchy, forecast, np.vstack(recent), nodes.panel.signed)
    return Reconciler(prediction.forecast, nodes.rows, base, nodes.closed)


def forecast_sums(
    sums: Panel, settings: Settings, detail: Detail = Detail.FORECAST, attributes: Sequence[str] = ()
) -> Prediction:
    """Fit the chosen model to totals. Of a blend, only the lead member is fitted, so no hold-outs are needed.

    A plug-in sees the totals under the ids "total 1", "total 2" and so on, with the items' `attributes` all null.
    """
    ids = pl.DataFrame({"unique_id": [f"total {row + 1}" for row in range(sums.size)]})
    items = ids.with_columns(pl.lit(None, pl.String).alias(name) for name in attributes)
    settings = settings.model_copy(update={"group_by": None})
    # Given a length, `cluster` finds the seasonal groups only if the model asks for them.
    training = cluster(Sales(items, sums, {}), settings, sums.length)
    return run_jobs([Job(choose_model(settings).members[0], training, detail)], settings, "Forecasting totals")[0]


def _fitted(prediction: Prediction, rows: Ints | slice = slice(None)) -> Floats | float:
    """Return the recent one-step predictions; NaN where there is none."""
    fitted = prediction.history.get("fitted")
    return np.nan if fitted is None else fitted[rows, -RECENT_PERIODS:]
