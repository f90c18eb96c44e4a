"""Stage 5: make items and totals agree, and keep what is needed to answer for any other sum.

Its tables, with one row for each:

- `totals`: future date of the whole panel and of each `attribute, value`. The forecast with its limits.
- `levels`: method and level. `method, level, series`, and the errors on the hold-outs.
- `errors`: series. How its errors go with the others', as `forecasting.aggregation.covariance` describes.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from flows.aggregation.nodes import reconciler, residuals
from flows.aggregation.stored import correlation_table
from flows.aggregation.totals import totals_table
from flows.catalog import choose_model
from flows.sales import Sales
from flows.settings import Settings
from forecasting.aggregation.covariance import Correlation
from forecasting.arrays import Floats, mean
from forecasting.distribution import Forecast
from forecasting.evaluation.backtest import Window
from forecasting.panel import Panel
from forecasting.prediction import Prediction
from forecasting.reconciliation.choice import MEASURES, LevelTest, choose
from forecasting.reconciliation.hierarchy import split
from forecasting.reconciliation.methods import BOTTOM_UP, METHODS

BEST = "best"
LEVELS = {"method": pl.String, "level": pl.String, "series": pl.Int64} | dict.fromkeys(MEASURES, pl.Float64)


@dataclass(frozen=True, eq=False)
class Reconciled:
    forecast: Forecast  # of the items: what is published
    summary: dict[str, Any]  # plain JSON: `method`, the `reason` for it, and its errors by level as `levels`
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)  # kept with the release


def needs_holdouts(sales: Sales, settings: Settings) -> bool:
    """Whether the published numbers depend on the hold-outs through this stage."""
    return _asked(settings) == BEST and sales.panel.size > 1


def reconcile(
    sales: Sales, prediction: Prediction, windows: list[Window], settings: Settings, tables: bool = True
) -> Reconciled:
    """Return the items' reconciled forecasts and, with `tables`, what a release keeps to answer for any subset."""
    panel, asked = sales.panel, _asked(settings)
    methods = METHODS if asked == BEST else tuple(dict.fromkeys((BOTTOM_UP, asked)))
    windows = windows if tables or asked == BEST else []
    tried = [_forecasts(panel.until(window.length), window.prediction, methods, settings) for window in windows]
    levels = _levels(panel)
    errors = _errors(panel, levels, windows, tried, methods)
    method, reason = choose(errors) if asked == BEST else (asked, "it is the setting")
    forecast = _forecasts(panel, prediction, (method,), settings)[method]

    scores = _level_table(levels, errors)
    by_level = scores.filter(method=method).select("level", *MEASURES).rows_by_key("level", named=True, unique=True)
    summary = {"method": method, "reason": reason, "levels": dict(by_level)}
    if not tables:
        return Reconciled(forecast, summary)
    misses = [window.actual - own[method].mean for window, own in zip(windows, tried, strict=True)]
    correlation = Correlation.learn(residuals(panel, prediction, 156), misses)
    kept = {
        "totals": totals_table(sales, forecast, correlation),
        "levels": scores,
        "errors": correlation_table(sales.items["unique_id"], correlation),
    }
    return Reconciled(forecast, summary, kept)


def _asked(settings: Settings) -> str:
    return settings.reconcile or (BEST if choose_model(settings).needs_evidence else BOTTOM_UP)


def _forecasts(known: Panel, items: Prediction, methods: tuple[str, ...], settings: Settings) -> dict[str, Forecast]:
    """Return the items' forecasts by each method. Bottom-up alone needs no forecast of the nodes."""
    if methods == (BOTTOM_UP,):
        return {BOTTOM_UP: items.forecast}
    both = reconciler(known, items, settings)
    return {method: both.forecast(method) for method in methods}


def _levels(panel: Panel) -> dict[str, csr_array]:
    """Return the sums to score, items last. An attribute that repeats the whole panel or the items is left out."""
    splits = {f"by {name}": split(codes) for name, codes in panel.attributes.items()}
    between = {name: sums for name, sums in splits.items() if 1 < sums.shape[0] < panel.size}
    return {"total": split(np.zeros(panel.size, dtype=int)), **between, "item": split(np.arange(panel.size))}


def _errors(
    panel: Panel,
    levels: dict[str, csr_array],
    windows: list[Window],
    tried: list[dict[str, Forecast]],
    methods: tuple[str, ...],
) -> dict[str, Floats]:
    """Return each method's errors, (windows, levels, measures)."""
    errors: dict[str, Floats] = {method: np.empty((len(windows), len(levels), len(MEASURES))) for method in methods}
    for place, (window, forecasts) in enumerate(zip(windows, tried, strict=True)):
        tests = [LevelTest.of(sums, panel.y[:, : window.length], window.actual) for sums in levels.values()]
        for method, forecast in forecasts.items():
            errors[method][place] = [test.errors(forecast.mean) for test in tests]
    return errors


def _level_table(levels: dict[str, csr_array], errors: dict[str, Floats]) -> pl.DataFrame:
    rows = [
        (method, name, sums.shape[0], *values.tolist())
        for method, own in errors.items()
        if len(own)
        for (name, sums), values in zip(levels.items(), mean(own, axis=0), strict=True)
    ]
    return pl.DataFrame(rows, schema=LEVELS, orient="row").fill_nan(None)
