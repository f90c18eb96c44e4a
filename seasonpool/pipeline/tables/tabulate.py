"""Turn the stages' arrays into the tables and summary that `seasonpool.domain.release` describes."""

from collections import Counter

import numpy as np
import polars as pl

from forecasting.core.arrays import Names, first_true, last_true
from forecasting.core.distribution import Forecast
from forecasting.ensemble.prediction import Prediction
from forecasting.evaluation.backtest import Window
from seasonpool.domain.release import BENCHMARK, Frame, ReleaseTable, Results, Summary, Tables
from seasonpool.domain.release.summary import Fallback
from seasonpool.domain.release.tables import TABLES
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.knowledge.forecasts import states_of, with_sources_named
from seasonpool.pipeline.knowledge.tables import knowledge_summary, knowledge_tables
from seasonpool.pipeline.stages.cluster import TrainingSet
from seasonpool.pipeline.stages.ingest import tidy_scan, with_launches
from seasonpool.pipeline.stages.prepare import event_table
from seasonpool.pipeline.stages.reconcile import Reconciled
from seasonpool.pipeline.tables import scores
from seasonpool.pipeline.tables.assumptions import assumption_summary, assumption_table
from seasonpool.storage.distributions import (
    demand_columns,
    flat,
    forecast_columns,
    long_scan,
    long_table,
    parameter_columns,
)

UNTESTED_INTERVALS = (
    "The model gives only means and there is no hold-out, so its prediction intervals are as wide as those of level "
    "or seasonal-naive, whichever are narrower. With [[holdouts]] and enough history, they come from its own errors."
)


def tabulate(
    sales: Sales,
    training: TrainingSet,
    prediction: Prediction,
    windows: list[Window],
    reconciled: Reconciled,
    settings: Settings,
) -> Results:
    """Return the summary and the tables of a release."""
    ids, grouping = sales.items["unique_id"], training.grouping
    prediction = with_sources_named(sales, prediction)
    forecasts = forecast_table(sales, training, prediction, reconciled.forecast)
    cells = forecasts.select("unique_id", "ds")
    sizes = np.bincount(grouping.labels, minlength=len(grouping.names))
    tables: dict[ReleaseTable, Frame] = {
        Tables.items: sales.items,
        Tables.series: _series_table(sales, training, prediction, windows, settings.model),
        Tables.sales: tidy_scan(with_launches(sales.recorded, sales.items)),
        **_business_tables(sales),
        **knowledge_tables(sales, prediction),
        Tables.events: event_table(sales.panel.events),
        Tables.forecasts: forecasts,
        Tables.demand: cells.with_columns(**flat(demand_columns(reconciled.forecast))),
        Tables.base: cells.with_columns(**flat(parameter_columns(prediction.forecast))),
        Tables.components: _component_table(sales, training, prediction),
        Tables.outliers: _cells(sales, *training.screening.typos).with_columns(
            y=sales.panel.y[training.screening.typos]
        ),
        Tables.assumptions: assumption_table(sales, training.screening, prediction.forecast.mean.shape[1]),
        Tables.groups: pl.DataFrame({"group": grouping.names, "size": sizes, "pattern": grouping.patterns}),
        Tables.profiles: pl.DataFrame({"unique_id": ids, "profile": grouping.profiles.astype(np.float32)}),
        Tables.tree: pl.DataFrame(dict(zip(("left", "right", "height", "size"), grouping.tree.T, strict=True))),
        Tables.leaves: ids.gather(grouping.leaves).to_frame(),
        Tables.backtest: scores.backtest_table(sales, windows, settings.model),
        Tables.scores: scores.score_table(sales, windows, settings.model, _group_names(training)),
        Tables.pooling: scores.pooling_table(windows, settings.model),
    }
    return Results(summarise(sales, training, prediction, windows, reconciled, settings), tables | reconciled.tables)


def forecast_table(sales: Sales, training: TrainingSet, prediction: Prediction, forecast: Forecast) -> pl.DataFrame:
    """Return the published table: every series on every future date."""
    panel, horizon = sales.panel, forecast.mean.shape[1]
    rows = np.repeat(np.arange(panel.size), horizon)
    dates = panel.calendar.dates(panel.length + horizon)[-horizon:]
    return long_table(sales.items.select("unique_id"), dates, forecast_columns(forecast)).with_columns(
        model=_text(prediction.model).gather(rows), group=_text(_group_names(training)).gather(rows)
    )


def summarise(
    sales: Sales,
    training: TrainingSet,
    prediction: Prediction,
    windows: list[Window],
    reconciled: Reconciled,
    settings: Settings,
) -> Summary:
    """Return the run in brief."""
    panel = sales.panel
    dates = panel.calendar.dates(panel.length).tolist()
    replaced = prediction.cause != ""
    fallbacks = Counter(zip(prediction.model[replaced], prediction.cause[replaced], strict=True))
    reading = sales.reading
    if prediction.lacks_std.any() and not windows:
        reading = reading | {"warnings": list(dict.fromkeys([*reading.get("warnings", []), UNTESTED_INTERVALS]))}
    return Summary(
        reading=reading,
        series=panel.size,
        periods=panel.length,
        frequency=panel.calendar.frequency,
        label_ends=bool(panel.calendar.label_ends),
        first=dates[0],
        last=dates[-1],
        horizon=prediction.forecast.mean.shape[1],
        signed=panel.signed,
        model=settings.model,
        model_options=list(settings.model_options),
        members=list(settings.members),
        groups=len(training.grouping.names),
        states=dict(Counter(states_of(training.screening, prediction)).most_common()),
        outliers=len(training.screening.typos[0]),
        assumptions=assumption_summary(assumption_table(sales, training.screening, prediction.forecast.mean.shape[1])),
        fallbacks=[Fallback(model, cause, n) for (model, cause), n in fallbacks.most_common()],
        cutoffs=[dates[window.length - 1] for window in windows],
        scores=scores.overall_scores(windows, settings.model),
        reconciliation=reconciled.summary,
        knowledge=knowledge_summary(sales, prediction),
    )


def _business_tables(sales: Sales) -> dict[ReleaseTable, Frame]:
    tables = {TABLES[name]: frame for name, frame in sales.business.items()}
    if Tables.revenue in tables:  # the setting `as_of` may have cut the sales short
        last = sales.panel.calendar.dates(sales.panel.length)[-1].item()
        tables[Tables.revenue] = tables[Tables.revenue].filter(pl.col("ds") <= last)
    return tables


def _series_table(
    sales: Sales, training: TrainingSet, prediction: Prediction, windows: list[Window], name: str
) -> pl.DataFrame:
    panel = sales.panel
    seen = training.panel.observed | (training.panel.unseen & panel.observed)  # count sales that screening hid
    dates = np.append(panel.calendar.dates(panel.length), np.datetime64("NaT"))
    columns = {
        "unique_id": sales.items["unique_id"],
        "group": _text(_group_names(training)),
        "subgroup": training.grouping.subgroups,
        "model": _text(prediction.model),
        "cause": _text(prediction.cause),
        "state": _text(states_of(training.screening, prediction)),
        "first": dates[first_true(seen)],
        "last": dates[last_true(seen & (panel.y != 0))],
        "observations": seen.sum(1),
        "last_year": _last_year(sales),
        "mase": scores.series_mase(windows, name, name, panel.size),
        "naive_mase": scores.series_mase(windows, name, BENCHMARK, panel.size),
    }
    table = pl.DataFrame(columns | prediction.diagnostics, nan_to_null=True)
    return table.with_columns(pl.col("subgroup").rank("dense").over("group").cast(pl.Int32))


def _last_year(sales: Sales) -> pl.Series:
    """Return each series' recorded sales over the last year; zero for a launch."""
    recorded = sales.recorded
    sums = np.nansum(recorded.panel.y[:, -round(sales.panel.calendar.frequency.year) :], axis=1)
    return sales.items["unique_id"].replace_strict(recorded.items["unique_id"], pl.Series(sums), default=0.0)


def _component_table(sales: Sales, training: TrainingSet, prediction: Prediction) -> pl.LazyFrame:
    panel, blank = training.panel, np.broadcast_to(np.float32(np.nan), training.panel.y.shape)
    shown = (np.arange(panel.length) >= first_true(panel.observed)[:, None]) & training.screening.needs_model[:, None]
    parts = dict.fromkeys(("fitted", "level", "season"), blank) | prediction.history
    return long_scan(sales.items.select("unique_id"), panel.calendar.dates(panel.length), parts, shown)


def _cells(sales: Sales, rows: np.ndarray, periods: np.ndarray) -> pl.DataFrame:
    dates = sales.panel.calendar.dates(sales.panel.length)
    return pl.DataFrame({"unique_id": sales.items["unique_id"].gather(rows), "ds": dates[periods]})


def _group_names(training: TrainingSet) -> Names:
    return np.array(training.grouping.names, dtype=object)[training.grouping.labels]


def _text(names: Names) -> pl.Series:
    return pl.Series(names.tolist(), dtype=pl.String)
