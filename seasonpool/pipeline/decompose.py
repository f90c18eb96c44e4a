"""Split each series' history into a model's components, and report the model's estimates and residual checks."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from forecasting.core.arrays import Floats, first_true
from forecasting.core.panel import Panel
from forecasting.ensemble.prediction import Prediction
from forecasting.evaluation.residuals import acf, ljung_box, pacf
from seasonpool.domain.errors import InputError
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.stages.cluster import cluster
from seasonpool.pipeline.stages.fit import fit
from seasonpool.pipeline.stages.prepare import prepare

LABELS = ("unique_id", "model", "cause", "group")


@dataclass(frozen=True, eq=False)
class Decomposition:
    components: pl.DataFrame  # unique_id, ds, y, level, season, any other parts, remainder, model
    diagnostics: pl.DataFrame  # the `LABELS`, then one column for each figure


def decompose(sales: Sales, settings: Settings) -> Decomposition:
    """Fit the model and split each series, from its launch, into parts that add up to its sales."""
    sales = prepare(sales, settings)
    training = cluster(sales, settings)
    name, prediction = next(iter(fit(training, settings).items()))
    parts = {part: values.astype(float) for part, values in prediction.history.items() if part != "fitted"}
    own = prediction.model == name
    if own.any() and (not parts or np.isnan(parts["level"][own]).all()):
        raise InputError(f"{name} has no components. Name another model with [[model]], such as ts or multiplicative.")

    # A constant or discontinued series has no model, so all of its sales count as level.
    y, settled = sales.panel.y, ~training.screening.needs_model[:, None]
    parts = {"level": np.nan * y, "season": np.nan * y} | parts
    level = np.where(settled, y, parts["level"])
    parts = {part: np.where(np.isnan(level), np.nan, np.nan_to_num(values)) for part, values in parts.items()}
    parts["level"] = level
    numbers = {"y": y, **parts, "remainder": y - sum(parts.values())}

    labels = (prediction.model, prediction.cause, np.array(training.grouping.names)[training.grouping.labels])
    series = sales.items.select("unique_id").with_columns(
        pl.Series(label, values.tolist(), pl.String) for label, values in zip(LABELS[1:], labels, strict=True)
    )
    rows, periods = np.nonzero(np.arange(y.shape[1]) >= first_true(training.panel.observed)[:, None])
    components = series[rows].select(
        "unique_id",
        pl.Series("ds", sales.panel.calendar.dates(y.shape[1])[periods]),
        *(pl.Series(column, values[rows, periods], nan_to_null=True) for column, values in numbers.items()),
        "model",
    )
    figures = prediction.diagnostics | _error_checks(training.panel, prediction)
    return Decomposition(components, series.hstack(pl.DataFrame(figures, nan_to_null=True)))


def _error_checks(panel: Panel, prediction: Prediction) -> dict[str, Floats]:
    """Test the one-step errors for autocorrelation, leaving out each series' first cycle, in which a model learns."""
    if "fitted" not in prediction.history:
        return {}
    season = panel.calendar.frequency.season
    learnt = np.arange(panel.length) >= first_true(panel.observed)[:, None] + season
    errors = np.where(learnt, panel.y - prediction.history["fitted"], np.nan)
    whole, partial = acf(errors, season), pacf(errors, season)
    # The autocorrelation at lag k is unknown unless the series has more than k errors.
    spanned = (~np.isnan(errors)).sum(1)[:, None] > np.arange(1, season + 1)
    checks = {
        f"error_{kind}_{lag}": np.where(spanned, values, np.nan)[:, lag - 1]
        for kind, values, lags in (("acf", whole, (1, 2, season)), ("pacf", partial, (2, season)))
        for lag in lags
    }
    return checks | dict(zip(("ljung_box", "ljung_box_p"), ljung_box(errors, min(2 * season, 24)), strict=True))
