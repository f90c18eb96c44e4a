"""Run a model on a panel, pass the series that it refuses to a named fallback, and record which was used."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Self

import numpy as np

from forecasting.cleaning.screening import Screening, SeriesState
from forecasting.core.arrays import Floats, Ints, Mask, Names, mean
from forecasting.core.distribution import Forecast
from forecasting.core.families import are_counts
from forecasting.core.intermittency import with_zeros
from forecasting.core.panel import Panel
from forecasting.models.base import Model
from forecasting.models.level import Level

FALLBACK = Level()  # the model for a series that the chosen model refuses or fails on
NOT_FINITE = "the fit was not finite"  # the cause that is recorded when a model's forecast holds NaN or infinity
LACKS_STD = "std_not_from_model"  # a diagnostic that is 1 for the series for which the model gave only means
# The periods of fitted values that reconciliation reads. This bounds the rank of its covariance, and so its memory.
RECENT_PERIODS = 120


class Detail(IntEnum):
    """How much a prediction keeps besides the forecast. FITTED and COMPONENTS cost arrays the size of the panel."""

    FORECAST = 0
    RECENT = 1  # the fitted values of the last RECENT_PERIODS, which is all that reconciliation reads
    FITTED = 2
    COMPONENTS = 3  # the fitted values, the components and the diagnostics


@dataclass(frozen=True, eq=False)
class Prediction:
    """A forecast of n series, with where it came from and how it fits the history.

    Attributes:
        forecast: The distribution of future sales, (n, H).
        model: The name of the model or rule that produced each series' forecast, (n,).
        cause: Why that is not the model that was asked for, or "" where it is, (n,).
        history: The one-step-ahead predictions under "fitted", then the model's components, each (n, T). With
            `Detail.RECENT`, only the last RECENT_PERIODS of "fitted" are kept.
        diagnostics: The model's diagnostics by name, each (n,).
    """

    forecast: Forecast
    model: Names
    cause: Names
    history: dict[str, Floats] = field(default_factory=dict)
    diagnostics: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def empty(cls, horizon: int) -> Self:
        """Return a prediction of no series, `horizon` periods ahead."""
        return cls(Forecast(*np.zeros((2, 0, horizon))), np.empty(0, object), np.empty(0, object))

    @property
    def lacks_std(self) -> Mask:
        """The series for which the model gave only means, (n,)."""
        return self.diagnostics.get(LACKS_STD, np.zeros(len(self.model))) == 1

    def take(self, rows: Ints) -> Self:
        """Return the prediction of the series in `rows`."""
        history, diagnostics = ({k: v[rows] for k, v in part.items()} for part in (self.history, self.diagnostics))
        return type(self)(self.forecast.take(rows), self.model[rows], self.cause[rows], history, diagnostics)

    @classmethod
    def gather(cls, size: int, parts: Sequence[tuple[Ints, Self]]) -> Self:
        """Assemble one prediction from predictions of some of its rows.

        Args:
            size: The number of series of the result.
            parts: Pairs of row numbers and the prediction of those rows. Later parts overwrite earlier ones.

        Returns:
            The prediction, with NaN for whatever no part supplies.
        """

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
    """Fit a model and forecast every series. FALLBACK takes those that it refuses or gives no finite forecast.

    Args:
        model: The model to fit.
        panel: The cleaned history of the series that need a model.
        horizon: The number of periods to forecast, H.
        detail: How much to keep besides the forecast.

    Returns:
        The prediction of demand. `close` and `as_sales` turn it into a prediction of sales.
    """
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
    """Forecast the series that need no model.

    A constant series stays constant, and one that never sold stays at zero. A discontinued or one-season series is
    forecast by its chance of selling again.

    Args:
        screening: The screened panel.
        horizon: The number of periods to forecast, H.

    Returns:
        The rows of those series, and their prediction. Its `model` and `cause` are each series' state.
    """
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
    """Set the forecast and the fitted values to zero on closed days, which no model has seen.

    Args:
        prediction: The prediction of every series of the screened panel.
        screening: The source of the closures.

    Returns:
        The prediction. The sales lost on past closed days are taken off its "season" component.
    """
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
    """Turn a prediction of demand into one of sales, by adding each series' chance of a stock-out.

    The models predict demand, because past stock-outs are hidden from them.

    Args:
        prediction: The prediction of every series of the screened panel.
        screening: The source of the stock-outs.
    """
    out = screening.outages.chance(prediction.forecast.mean.shape[1])
    return replace(prediction, forecast=prediction.forecast.with_outages(out))


def _with_family(forecast: Forecast, panel: Panel) -> Forecast:
    """Give a model's mean and std the family that suits each series: Gaussian, counts or gamma."""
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
    if fitted.lacks_std():
        diagnostics = diagnostics | {LACKS_STD: np.ones(panel.size)}
    return Prediction(
        _with_family(forecast, panel) if panel.signed else with_zeros(_with_family(forecast, panel), panel),
        np.full(panel.size, model.name, dtype=object),
        cause,
        {name: (values[:, kept] * past[kept]).astype(np.float32) for name, values in history.items()},
        {name: values.astype(float) for name, values in diagnostics.items()},
    )
