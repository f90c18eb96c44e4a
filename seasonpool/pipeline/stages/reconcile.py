"""Stage 5: make items and totals agree, and keep what is needed to answer for any other sum."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from forecasting.core.arrays import Floats, mean
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel
from forecasting.ensemble.prediction import Prediction
from forecasting.evaluation.backtest import Window
from forecasting.hierarchy.reconciliation.choice import MEASURES, LevelTest, choose
from forecasting.hierarchy.reconciliation.hierarchy import split
from forecasting.hierarchy.reconciliation.methods import BOTTOM_UP, METHODS
from forecasting.hierarchy.reconciliation.nodes import Nodes
from forecasting.hierarchy.sums.covariance import Correlation
from forecasting.hierarchy.sums.coverage import calibrated
from seasonpool.domain.release import ReleaseTable, Tables
from seasonpool.domain.release.summary import Reconciliation
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.knowledge.forecasts import in_range
from seasonpool.pipeline.models.catalog import choose_model
from seasonpool.pipeline.stages.cluster import TrainingSet
from seasonpool.pipeline.stages.nodes import reconciler
from seasonpool.pipeline.tables.totals import totals_table

BEST = "best"


@dataclass(frozen=True, eq=False)
class Reconciled:
    forecast: Forecast  # the items' forecasts, as they will be published
    summary: Reconciliation
    tables: dict[ReleaseTable, pl.DataFrame] = field(default_factory=dict)  # kept with the release


@dataclass(frozen=True, eq=False)
class Trial:
    """The forecasts and errors of each reconciliation method on one hold-out."""

    forecasts: dict[str, Forecast]
    errors: dict[str, Floats]  # (levels, MEASURES)


def needs_holdouts(sales: Sales, settings: Settings) -> bool:
    """Return whether the reconciliation method is to be chosen on the hold-outs."""
    return method_asked(settings) == BEST and sales.panel.size > 1


def reconcile(
    sales: Sales,
    training: TrainingSet,
    prediction: Prediction,
    windows: list[Window],
    settings: Settings,
    tables: bool = True,
) -> Reconciled:
    """Return the items' reconciled forecasts and, with `tables`, what a release keeps to answer for any subset."""
    panel, asked, levels = sales.panel, method_asked(settings), _levels(sales.panel)
    methods = METHODS if asked == BEST else tuple(dict.fromkeys((BOTTOM_UP, asked)))
    # A generator, so that without `tables` a hold-out is tried only while `choose` is still undecided.
    untried = (_trial(panel, window, levels, methods, settings) for window in windows)
    trials = list(untried) if tables else []
    if asked != BEST:
        method, reason = asked, "it is the setting" if settings.reconcile else "it is the default for a named model"
    elif panel.size == 1:
        method, reason = BOTTOM_UP, "there is only one series"
    else:
        method, reason = choose(trial.errors for trial in trials or untried)
    nodes = None if method == BOTTOM_UP else Nodes.of(training.screening, prediction.forecast.mean.shape[1])
    forecast = _forecasts(nodes, prediction, (method,), settings)[method]
    forecast, unknown_level = in_range(sales, training.screening, forecast, prediction)
    if not tables:
        return Reconciled(forecast, Reconciliation(method, reason))

    tested = [(window.actual, trial.forecasts[method]) for window, trial in zip(windows, trials, strict=True)]
    tests = [(actual, each.mean) for actual, each in tested]
    correlation = calibrated(Correlation.learn(forecast, panel.y, prediction.history.get("fitted"), tests), tested)
    correlation = correlation.with_lasting(unknown_level)
    future = panel.calendar.dates(panel.length + forecast.mean.shape[1])[panel.length :]
    kept: dict[ReleaseTable, pl.DataFrame] = {
        Tables.totals: totals_table(sales.items, future, forecast, correlation),
        Tables.levels: _level_table(levels, trials),
        Tables.errors: correlation_table(sales.items["unique_id"], correlation),
    }
    scores = kept[Tables.levels].filter(method=method).select("level", *MEASURES)
    by_level = dict(scores.rows_by_key("level", named=True, unique=True))
    return Reconciled(forecast, Reconciliation(method, reason, by_level), kept)


def method_asked(settings: Settings) -> str:
    """Return the method in the settings. The default is `best` for a blend, and bottom-up for a single model."""
    return settings.reconcile or (BEST if choose_model(settings).needs_evidence else BOTTOM_UP)


def _forecasts(
    nodes: Nodes | None, items: Prediction, methods: tuple[str, ...], settings: Settings
) -> dict[str, Forecast]:
    """Return the items' forecasts by each method. Bottom-up alone needs no forecast of the nodes."""
    if methods == (BOTTOM_UP,):
        return {BOTTOM_UP: items.forecast}
    both = reconciler(nodes, items, settings)
    return {method: both.forecast(method) for method in methods}


def _levels(panel: Panel) -> dict[str, csr_array]:
    """Return the summing matrix of each level to score: the total, each attribute, and the items.

    An attribute with one value, or with a different value for every item, would repeat a level and is left out.
    """
    splits = {f"by {name}": split(codes) for name, codes in panel.attributes.items()}
    between = {name: sums for name, sums in splits.items() if 1 < sums.shape[0] < panel.size}
    return {"total": split(np.zeros(panel.size, dtype=int)), **between, "item": split(np.arange(panel.size))}


def _trial(
    panel: Panel, window: Window, levels: dict[str, csr_array], methods: tuple[str, ...], settings: Settings
) -> Trial:
    forecasts = _forecasts(window.nodes, window.prediction, methods, settings)
    tests = [LevelTest.of(sums, panel.y[:, : window.length], window.actual) for sums in levels.values()]
    return Trial(forecasts, {name: np.array([test.errors(f.mean) for test in tests]) for name, f in forecasts.items()})


def correlation_table(ids: pl.Series, correlation: Correlation) -> pl.DataFrame:
    """Return the release's table `errors`, which says for each item how its errors correlate with the others'."""
    bands = {f"band_{band}": factor for band, factor in enumerate(correlation.factors)}
    return pl.DataFrame({"unique_id": ids, "excess": correlation.excess, "shares": correlation.shares, **bands})


def _level_table(levels: dict[str, csr_array], trials: list[Trial]) -> pl.DataFrame:
    rows = []
    for method in trials[0].errors if trials else ():
        errors = mean(np.array([trial.errors[method] for trial in trials]), axis=0).tolist()
        rows += [(method, name, levels[name].shape[0], *own) for name, own in zip(levels, errors, strict=True)]
    return pl.DataFrame(rows, schema=Tables.levels.schema, orient="row").fill_nan(None)
