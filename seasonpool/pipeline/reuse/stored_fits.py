"""Turn a release's tables back into the stages' arrays, so that a rerun can keep what it does not refit."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from forecasting.cleaning.screening import screen
from forecasting.core.arrays import Floats
from forecasting.ensemble.prediction import Prediction
from forecasting.evaluation.backtest import Window, sampled
from forecasting.evaluation.metrics import Scales
from forecasting.grouping.clusters import Grouping
from seasonpool.domain.release import Readable, Tables
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.stages.cluster import TrainingSet, cluster
from seasonpool.storage.distributions import PARAMETERS, from_parameters, unreconciled_distribution


def stored_training_set(release: Readable, sales: Sales, settings: Settings) -> TrainingSet:
    """Return the training set of all the sales, with the seasonal groups that the release stores."""
    names, series = release.groups.collect()["group"], release.series
    labels = _places(series["group"], names)
    if series["subgroup"].has_nulls():  # an old release has no subgroups, but the same sales give them again
        training = cluster(sales, settings)
        return replace(training, known_groups=replace(training.grouping, labels=labels, names=tuple(names)))
    subgroups = np.unique(labels * (len(series) + 1) + series["subgroup"].to_numpy(), return_inverse=True)[1]
    profiles, tree = release.profiles["profile"].to_numpy(), release.tree.collect().to_numpy()
    leaves = _places(release.leaves.collect()["unique_id"], series["unique_id"])
    grouping = Grouping(labels, tuple(names), subgroups, profiles, tree, leaves)
    return TrainingSet(screen(sales.panel), grouping, given=settings.group_by is not None, items=sales.items)


def stored_prediction(release: Readable, sales: Sales) -> Prediction:
    """Return the prediction as it was before reconciliation."""
    panel, series = sales.panel, release.series
    parts = release.components.collect()
    periods = np.searchsorted(panel.calendar.dates(panel.length), parts["ds"].to_numpy())
    cells = _places(parts["unique_id"], series["unique_id"]), periods
    return Prediction(
        unreconciled_distribution(release),
        series["model"].to_numpy(),
        series["cause"].to_numpy(),
        {part.name: _spread(part, cells, panel.y.shape) for part in parts.drop("unique_id", "ds")},
        {name: series[name].to_numpy() for name in series.columns if name not in Tables.series.columns},
    )


def stored_cutoffs(release: Readable, sales: Sales) -> list[int]:
    """Return the length of each hold-out's history."""
    cutoffs = np.array(release.summary.cutoffs, "M8[D]")
    return np.searchsorted(sales.panel.calendar.dates(sales.panel.length), cutoffs, "right").tolist()


def stored_windows(release: Readable, sales: Sales, scales: Mapping[int, Scales]) -> list[Window]:
    """Return the hold-outs, given the `scales` at each length of history.

    A release stores no forecast for a period without actual sales. Such a forecast is zero here, and is never scored.
    """
    panel, summary, backtest = sales.panel, release.summary, release.backtest.collect()
    shape, blank = (panel.size, summary.horizon), np.full(panel.size, "", dtype=object)
    windows = []
    for length in stored_cutoffs(release, sales):
        cutoff = panel.calendar.dates(length)[-1]
        forecasts = {}
        for model in summary.scores:
            own = backtest.filter(model=model, cutoff=cutoff.item())
            cells = _places(own["unique_id"], sales.items["unique_id"]), own["step"].to_numpy() - 1
            tried = np.isin(np.arange(panel.size), cells[0])[:, None] | (model == summary.model)
            mean, *others = (np.nan_to_num(_spread(own[c].cast(float), cells, shape)) for c in PARAMETERS)
            forecasts[model] = from_parameters([np.where(tried, mean, np.nan), *others], panel.signed)
            if model == summary.model:
                actual = _spread(own["y"], cells, shape)
        prediction = Prediction(forecasts.pop(summary.model), blank, blank)
        rows = np.arange(panel.size) if forecasts else sampled(panel.until(length))  # rivals ran on a sample only
        windows.append(Window(length, actual, scales[length], prediction, forecasts, rows))
    return windows


def _places(values: pl.Series, among: pl.Series) -> np.ndarray:
    return values.cast(pl.String).cast(pl.Enum(among)).to_physical().to_numpy().astype(int)


def _spread(column: pl.Series, cells: tuple[np.ndarray, np.ndarray], shape: tuple[int, ...]) -> Floats:
    values = column.to_numpy()
    spread = np.full(shape, np.nan, values.dtype)
    spread[cells] = values
    return spread
