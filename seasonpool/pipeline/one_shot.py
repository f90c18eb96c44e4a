"""The stages in order, with no Prefect, MLflow or store. The `retrain` flow calls the same stages as tasks."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from forecasting.ensemble.prediction import Detail, Prediction
from forecasting.evaluation.backtest import Window
from forecasting.hierarchy.reconciliation.methods import BOTTOM_UP
from seasonpool.domain.release import Results, Summary
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.item_models import item_models
from seasonpool.pipeline.knowledge.forecasts import with_sources_named
from seasonpool.pipeline.models.catalog import choose_model
from seasonpool.pipeline.reuse.refit import with_item_models
from seasonpool.pipeline.stages.cluster import TrainingSet, cluster
from seasonpool.pipeline.stages.evaluate import evaluate
from seasonpool.pipeline.stages.fit import combine, fit
from seasonpool.pipeline.stages.prepare import prepare
from seasonpool.pipeline.stages.reconcile import Reconciled, method_asked, needs_holdouts, reconcile
from seasonpool.pipeline.tables.tabulate import forecast_table, summarise, tabulate
from seasonpool.storage.distributions import flat, published_distribution, quantile_columns


def forecast_only(
    sales: Sales, settings: Settings, quantiles: Mapping[str, float] = {}
) -> tuple[pl.DataFrame, Summary]:
    """Return the forecast table and a summary, doing only the work that the numbers depend on."""
    sales = prepare(sales, settings)
    if item_models(sales, settings):  # a refit starts from a release's tables
        results = _results(sales, settings)
        shares = quantile_columns(published_distribution(results), quantiles)
        return results.forecasts.collect().with_columns(**flat(shares)), results.summary
    training, prediction, windows, reconciled = _stages(sales, settings, whole=False)
    prediction = with_sources_named(sales, prediction)
    table = forecast_table(sales, training, prediction, reconciled.forecast)
    table = table.with_columns(**flat(quantile_columns(reconciled.forecast, quantiles)))
    windows = [replace(window, candidates={}) for window in windows]  # only a release shows the members' scores
    return table, summarise(sales, training, prediction, windows, reconciled, settings)


def full_results(sales: Sales, settings: Settings) -> Results:
    """Return everything that a release holds."""
    return _results(prepare(sales, settings), settings)


def _results(sales: Sales, settings: Settings) -> Results:
    return with_item_models(tabulate(sales, *_stages(sales, settings, whole=True), settings), sales, settings)


def _stages(sales: Sales, settings: Settings, whole: bool) -> tuple[TrainingSet, Prediction, list[Window], Reconciled]:
    """Run the stages on prepared sales. Without `whole`, skip the work that only a release's tables need."""
    enough = Detail.FORECAST if method_asked(settings) == BOTTOM_UP and not sales.knowledge else Detail.FITTED

    training = cluster(sales, settings)
    fits = fit(training, settings, Detail.COMPONENTS if whole else enough)
    tested = whole or choose_model(settings).needs_evidence or needs_holdouts(sales, settings)
    tested = tested or any(each.lacks_std.any() for each in fits.values())
    windows = evaluate(sales, settings, compare=whole) if tested else []
    prediction = combine(training, fits, windows, settings)
    return training, prediction, windows, reconcile(sales, training, prediction, windows, settings, tables=whole)
