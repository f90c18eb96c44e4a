"""Run a model on series, hand those that it refuses to a named fallback, and keep what came of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Self

import numpy as np

from forecasting.cleaning.screening import Screening, SeriesState
from forecasting.core.arrays import Floats, Ints, Names, mean
from forecasting.core.distribution import Forecast
from forecasting.core.families import are_counts
from forecasting.core.intermittency import with_zeros
from forecasting.core.panel import Panel
from forecasting.models.base import Model
from forecasting.models.level import Level

FALLBACK = Level()
NOT_FINITE = "the fit was not finite"
RECENT_PERIODS = 120  # also the rank of the shrunk covariance in reconciliation, which bounds its memory


class Detail(IntEnum):
    """How much of the history a prediction keeps. The last two cost an array the size of the panel, or several."""

    FORECAST = 0
    RECENT = 1  # the fitted values of the last RECENT_PERIODS, which is all that reconciliation reads
    FITTED = 2
    COMPONENTS = 3  # and the diagnostics


@dataclass(frozen=True, eq=False)
class Prediction:
    forecast: Forecast
    model: Names  # (n,) what really produced each forecast
    cause: Names  # (n,) why that is not the model asked for; "" where it is
    history: dict[str, Floats] = field(default_factory=dict)  # (n, T) each: `fitted` one step ahead, then components
    diagnostics: dict[str, Floats] = field(default_factory=dict)  # (n,) each

    @classmethod
    def empty(cls, horizon: int) -> Self:
        """Return the prediction of no series."""
        return cls(Forecast(*np.zeros((2, 0, horizon))), np.empty(0, object), np.empty(0, object))

    def take(self, rows: Ints) -> Self:
        history, diagnostics = ({k: v[rows] for k, v in part.items()} for part in (self.history, self.diagnostics))
        return type(self)(self.forecast.take(rows), self.model[rows], self.cause[rows], history, diagnostics)

    @classmethod
    def gather(cls, size: int, parts: Sequence[tuple[Ints, Self]]) -> Self:
        """Put the predictions of separate rows together. Later parts overwrite earlier ones; absent values are NaN."""

        def stack(tables: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
            shapes = {name: values for table in tables for name, values in table.items()}
            whole = {name: np.full((size, *like.shape[1:]), np.nan, like.dtype) for name, like in shapes.items()}
            for (rows, _), table in zip(parts, tables, strict=True):
                for name, values in whole.items():
                    values[rows] = table.get(name, np.nan)
            return whole

        return cls(
            Forecast.gather(size, [(rows, part.forecast) for rows, part in parts]),
            **stack([{"model": part.model, "cause": part.cause} for _, part in parts]),
            history=stack([part.history for _, part in parts]),
            diagnostics=stack([part.diagnostics for _, part in parts]),
        )


def predict(model: Model, panel: Panel, horizon: int, detail: Detail = Detail.COMPONENTS) -> Prediction:
    """Forecast every series of `panel`."""
    cause = np.full(panel.size, "", dtype=object)
    for reason, refused in model.refusals(panel.evened()).items():
        cause[refused & (cause == "")] = reason

    parts = []
    if len(rows := np.flatnonzero(cause == "")):
        prediction = _fit_and_forecast(model, panel.take(rows), horizon, detail, cause[rows])
        parts.append((rows, prediction))
        cause[rows[~np.isfinite(prediction.forecast.mean + prediction.forecast.std).all(1)]] = NOT_FINITE
    if len(rows := np.flatnonzero(cause != "")):
        parts.append((rows, _fit_and_forecast(FALLBACK, panel.take(rows), horizon, detail, cause[rows])))
    return Prediction.gather(panel.size, parts)


def settle(screening: Screening, horizon: int) -> tuple[Ints, Prediction]:
    """Return the rows that need no model, and their forecasts: a constant stays, and the silent may return."""
    rows = np.flatnonzero(~screening.needs_model)
    states = screening.states[rows]
    level = np.where(states == SeriesState.CONSTANT, mean(screening.panel.y[rows]), 0.0)
    forecast = Forecast(np.repeat(level[:, None], horizon, axis=1), np.zeros((len(rows), horizon)))
    panel, awaited = screening.panel.take(rows), states == SeriesState.ONE_SEASON
    again = screening.first_seasons.forecast(panel.y[awaited], panel.calendar.frequency.year, horizon)
    parts = [(np.arange(len(rows)), forecast), (np.flatnonzero(awaited), again)]
    if len(silent := np.flatnonzero(states == SeriesState.DISCONTINUED)) and not panel.signed:
        parts.append((silent, screening.returns.forecast(panel.take(silent), horizon)))
    return rows, Prediction(_with_family(Forecast.gather(len(rows), parts), panel), states, states)


def close(prediction: Prediction, screening: Screening) -> Prediction:
    """Return the prediction with nothing on closed days, which no model has seen. Their loss is part of the season."""
    if not (screening.closures or screening.planned):
        return prediction
    past, future = screening.was_closed, screening.will_be_closed(prediction.forecast.mean.shape[1])
    history = dict(prediction.history)
    if "season" in history:
        usual = sum(np.nan_to_num(values) for name, values in history.items() if name != "fitted")
        history["season"] = history["season"] - past * usual
    if "fitted" in history:
        history["fitted"] = history["fitted"] * ~past[:, -history["fitted"].shape[1] :]
    return replace(prediction, forecast=prediction.forecast.scaled(~future), history=history)


def as_sales(prediction: Prediction, screening: Screening) -> Prediction:
    """Return the sales of a prediction of demand, which is what a model that saw no outage gives."""
    out = screening.outages.chance(prediction.forecast.mean.shape[1])
    return replace(prediction, forecast=prediction.forecast.with_outages(out))


def _with_family(forecast: Forecast, panel: Panel) -> Forecast:
    """Give a model's two moments the family that suits each series."""
    if panel.signed:
        return replace(forecast, signed=True)
    return replace(forecast.floored(), counts=are_counts(panel.y)[:, None])


def _fit_and_forecast(model: Model, panel: Panel, horizon: int, detail: Detail, cause: Names) -> Prediction:
    past, future = np.split(panel.calendar.sizes(panel.length + horizon), [panel.length])
    fitted = model.fit(panel.evened())
    forecast = fitted.forecast(horizon).scaled(future)
    history = {"fitted": fitted.one_step()} if detail >= Detail.RECENT else {}
    kept = slice(-RECENT_PERIODS if detail is Detail.RECENT else None, None)
    diagnostics = {}
    if detail >= Detail.COMPONENTS:
        history |= fitted.components()
        diagnostics = fitted.diagnostics()
    return Prediction(
        _with_family(forecast, panel) if panel.signed else with_zeros(_with_family(forecast, panel), panel),
        np.full(panel.size, model.name, dtype=object),
        cause,
        {name: (values[:, kept] * past[kept]).astype(np.float32) for name, values in history.items()},
        {name: values.astype(float) for name, values in diagnostics.items()},
    )
