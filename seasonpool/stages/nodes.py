"""Forecast sums of items as series in their own right: the nodes of the hierarchy, or any subset."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from forecasting.aggregation.subsets import observed_sums
from forecasting.arrays import Floats, Ints, carried, divide, mean
from forecasting.distribution import Forecast
from forecasting.panel import Panel
from forecasting.prediction import Detail, Prediction
from forecasting.reconciliation.hierarchy import Hierarchy
from forecasting.reconciliation.methods import Base
from forecasting.screening import screen
from seasonpool.core.sales import Sales
from seasonpool.fitting.catalog import choose_model
from seasonpool.settings import Settings
from seasonpool.stages.cluster import cluster
from seasonpool.stages.fit import run_jobs
from seasonpool.stages.jobs import Job

RESIDUAL_PERIODS = 120  # the rank of the shrunk covariance, which bounds its memory


@dataclass(frozen=True, eq=False)
class Reconciler:
    """Base forecasts of the items that need a model, and of their nodes. Constant and dead items stay as they are."""

    items: Forecast
    rows: Ints
    base: Base | None  # None if those items have no sums

    def forecast(self, method: str) -> Forecast:
        means = self.items.mean.copy()
        if self.base is not None:
            means[self.rows] = self.base.reconciled(method)
        demand = replace(self.items.in_stock(), mean=means / (1 - self.items.out))  # which keeps its spread
        return replace(demand.with_outages(self.items.out), mean=means)


def reconciler(known: Panel, prediction: Prediction, settings: Settings) -> Reconciler:
    """Forecast the nodes from `known` alone, which is the history that the items' `prediction` was made from."""
    screening = screen(known)
    rows = np.flatnonzero(screening.needs_model & ~known.unseen[:, -1])  # a node cannot follow what is hidden
    if len(rows) < 2:
        return Reconciler(prediction.forecast, rows, None)
    panel, items = screening.panel.take(rows), prediction.forecast.take(rows)
    panel = replace(panel, y=np.where(screening.outages.cells[rows], 0, panel.y))  # nodes forecast sales, not demand
    if screening.closures:  # a closed item adds nothing to its nodes, whereas a gap is bridged
        panel = replace(panel, y=np.where(screening.closures.past[rows], 0, panel.y))
    hierarchy = Hierarchy.of(panel.size, panel.attributes)
    sums = _summed(panel, hierarchy.sums)
    nodes = forecast_sums(sums, settings, Detail.FITTED)
    forecast = Forecast(np.vstack([nodes.forecast.mean, items.mean]), np.vstack([nodes.forecast.std, items.std]))
    recent = [_residuals(sums, nodes), _residuals(screening.panel, prediction)[rows]]
    return Reconciler(prediction.forecast, rows, Base(hierarchy, forecast, np.vstack(recent), known.signed))


def forecast_sums(sums: Panel, settings: Settings, detail: Detail = Detail.FORECAST) -> Prediction:
    """Fit the chosen model to sums; of a blend, only its first member, which needs no hold-outs of its own."""
    settings = settings.model_copy(update={"group_by": None})
    origin = cluster(Sales(pl.DataFrame(), sums, {}), settings, sums.length)  # groups are found only if it pools
    return run_jobs([Job(choose_model(settings).members[0], origin, detail)], settings, "Forecasting totals")[0]


def _residuals(panel: Panel, prediction: Prediction) -> Floats:
    """Return the recent one-step errors; NaN where there is none."""
    fitted = prediction.history.get("fitted")
    return panel.y[:, -RESIDUAL_PERIODS:] - (np.nan if fitted is None else fitted[:, -RESIDUAL_PERIODS:])


def _summed(panel: Panel, sums: csr_array) -> Panel:
    """Return the panel of the nodes. A node's driver is the mean of its items', weighted by their size."""
    size = mean(np.abs(panel.y))[:, None]
    drivers = {
        name: divide(observed_sums(sums, values * size), sums @ (~np.isnan(values) * size), np.nan)
        for name, values in panel.drivers.items()
    }
    # An item is forecast as if it will report again, so its node must be too.
    y = np.where(sums @ panel.observed > 0, observed_sums(sums, carried(panel.y)), np.nan)
    return replace(panel, y=y, attributes={}, drivers=drivers, labels=None, hidden=None, available=None)
