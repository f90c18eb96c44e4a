"""Tables of what the hold-outs showed."""

import numpy as np
import polars as pl

from forecasting.core.arrays import Floats, Names, mean
from forecasting.core.distribution import Forecast
from forecasting.evaluation.backtest import Window
from forecasting.evaluation.bootstrap import benefit
from forecasting.evaluation.metrics import Errors, mase, percentage_errors
from forecasting.models.registry import MODELS
from seasonpool.domain.release import BENCHMARK, Tables
from seasonpool.domain.release.summary import Scores
from seasonpool.domain.sales import Sales
from seasonpool.storage.distributions import parameter_columns


def backtest_table(sales: Sales, windows: list[Window], name: str) -> pl.DataFrame:
    """Return hold-out forecasts beside actual sales: all series for the model `name`, and the sample for its rivals."""
    parts = [pl.DataFrame(schema=Tables.backtest.schema)]
    for window in windows:
        dates = sales.panel.calendar.dates(window.length + window.actual.shape[1])
        for model, forecast in _forecasts(window, name).items():
            shown = np.isin(np.arange(sales.panel.size), window.compared)[:, None] | (model == name)
            rows, steps = np.nonzero(shown & ~np.isnan(window.actual))
            columns = {
                "unique_id": sales.items["unique_id"].gather(rows),
                "ds": dates[window.length + steps],
                "step": (steps + 1).astype(np.int16),
                "y": window.actual[rows, steps],
                **parameter_columns(forecast.take((rows, steps))),
                "scale": window.scales.absolute[rows],
            }
            labels = {"model": pl.lit(model), "cutoff": pl.lit(dates[window.length - 1].item())}
            parts.append(
                pl.DataFrame(columns, nan_to_null=True).with_columns(**labels).select(*Tables.backtest.columns)
            )
    return pl.concat(parts)


def score_table(sales: Sales, windows: list[Window], name: str, groups: Names) -> pl.DataFrame:
    """Score every model on the same series: overall, and by step ahead, seasonal group and cut-off."""
    if not windows:
        return pl.DataFrame(schema=Tables.scores.schema)
    rows, horizon = np.concatenate([window.compared for window in windows]), windows[0].actual.shape[1]
    dates = sales.panel.calendar.dates(sales.panel.length).astype(str)
    cutoff = np.concatenate([np.full(len(window.compared), dates[window.length - 1]) for window in windows])
    everyone, always = np.ones(len(rows), dtype=bool), slice(None)
    slices = [("all", "all", everyone, always)]
    slices += [("step", str(step + 1), everyone, slice(step, step + 1)) for step in range(horizon)]
    for by, keys in (("group", groups[rows]), ("cutoff", cutoff)):
        slices += [(by, str(key), keys == key, always) for key in np.unique(keys)]

    records = []
    for model, errors in _errors(windows, name).items():
        for by, key, chosen, steps in slices:
            if not np.isnan((part := errors.take(chosen, steps)).actual).all():
                records.append((model, by, key, *part.score().values()))
    return pl.DataFrame(records, schema=Tables.scores.schema, orient="row").fill_nan(None)


def overall_scores(windows: list[Window], name: str) -> dict[str, Scores]:
    if not windows:
        return {}
    scores = {model: errors.score() for model, errors in _errors(windows, name).items()}
    return {
        model: Scores(**{key: None if np.isnan(v) else v for key, v in own.items()}) for model, own in scores.items()
    }


def pooling_table(windows: list[Window], name: str) -> pl.DataFrame:
    """Return each pooled model's gain over its unpooled twin, and the gain of the model `name` over seasonal naive."""
    tested = _forecasts(windows[0], name) if windows else {}
    pairs = [(name, BENCHMARK), *((model, MODELS[model].twin) for model in tested if model in MODELS)]
    records = [
        (model, baseline, measure, *benefit(*(_losses(windows, name, m, measure) for m in (model, baseline))))
        for model, baseline in pairs
        if baseline in tested and baseline != model
        for measure in ("mape", "mase")
    ]
    return pl.DataFrame(records, schema=Tables.pooling.schema, orient="row").fill_nan(None)


def series_mase(windows: list[Window], name: str, model: str, size: int) -> Floats:
    """Return each series' MASE under `model`, averaged over the windows; NaN where it was not tested."""
    tested = [window for window in windows if model in _forecasts(window, name)]
    errors = [mase(window.actual, _forecasts(window, name)[model].mean, window.scales) for window in tested]
    return mean(np.reshape(errors, (-1, size)), axis=0)


def _forecasts(window: Window, name: str) -> dict[str, Forecast]:
    return {name: window.prediction.forecast} | window.candidates


def _errors(windows: list[Window], name: str) -> dict[str, Errors]:
    """Return each model's errors on the compared series, with the hold-outs stacked as rows."""
    by_model = zip(*(window.errors for window in windows), strict=True)
    return dict(zip(_forecasts(windows[0], name), map(Errors.concatenate, by_model), strict=True))


def _losses(windows: list[Window], name: str, model: str, measure: str) -> Floats:
    """Return a model's errors by `measure`, (series, steps of all hold-outs)."""
    losses = []
    for window in windows:
        predicted = _forecasts(window, name)[model].mean
        scaled = np.abs(window.actual - predicted) / window.scales.absolute[:, None]
        losses.append(percentage_errors(window.actual, predicted) if measure == "mape" else scaled)
    return np.concatenate(losses, axis=1)
