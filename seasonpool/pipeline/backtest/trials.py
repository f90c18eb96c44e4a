"""Test one model on the hold-outs, by the same evaluation that a run uses."""

from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, Names, sample
from forecasting.evaluation.backtest import COMPARED_SERIES
from forecasting.evaluation.metrics import Errors
from forecasting.hierarchy.reconciliation.methods import BOTTOM_UP
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.stages.evaluate import evaluate

AGAINST = "against"  # the name under which the company's own forecasts are ranked


@dataclass(frozen=True, eq=False)
class Holdouts:
    """What every model is tested on."""

    lengths: list[int]  # the number of periods before each cut-off, earliest first
    # The company's own forecasts, (hold-outs, series, horizon). If there are any, a cell that is NaN is not scored.
    against: Floats | None = None


@dataclass(frozen=True, eq=False)
class Trial:
    """How one model did. A row of each array is one series in one hold-out; all trials have the same rows."""

    model: str
    errors: Errors
    series: Ints  # each row's place in the panel
    lengths: Ints  # each row's cut-off, as the number of periods before it
    fallbacks: Names  # such as "level: too short" where another model stood in, and otherwise ""
    seconds: float | None

    @property
    def scored(self) -> Mask:
        """The cells that are scored, (rows, horizon)."""
        return ~np.isnan(self.errors.actual)

    @property
    def periods(self) -> Ints:
        """Each cell's period in the panel, (rows, horizon)."""
        return self.lengths[:, None] + np.arange(self.errors.actual.shape[1])

    def count_fallbacks(self, rows: Mask) -> int:
        """Return how many series among `rows` went to a fallback in at least one hold-out."""
        return len(np.unique(self.series[rows & (self.fallbacks != "") & self.scored.any(1)]))


def try_model(sales: Sales, settings: Settings, holdouts: Holdouts) -> Trial:
    """Test the model that `settings` name."""
    unreconciled = settings.model_copy(update={"reconcile": BOTTOM_UP})  # a run's scores too are before reconciling
    start = perf_counter()
    windows = evaluate(sales, unreconciled, compare=False, lengths=holdouts.lengths)
    seconds = perf_counter() - start

    errors, series, fallbacks = [], [], []
    for place, window in enumerate(windows):
        actual, rows = window.actual, window.sampled
        if holdouts.against is not None:
            actual = np.where(np.isnan(holdouts.against[place]), np.nan, actual)
            rows = sample(np.flatnonzero(~np.isnan(actual).all(1)), COMPARED_SERIES)
        prediction = window.prediction.take(rows)
        errors.append(Errors.of(actual[rows], prediction.forecast, window.scales.take(rows)))
        series.append(rows)
        # A series that needs no model, such as a constant one, has its state as both its model and its cause.
        replaced = (prediction.cause != "") & (prediction.cause != prediction.model)
        fallbacks.append(np.where(replaced, prediction.model + ": " + prediction.cause, ""))
    lengths = np.repeat(holdouts.lengths, [len(rows) for rows in series])
    return Trial(
        settings.model, Errors.concatenate(errors), np.concatenate(series), lengths, np.concatenate(fallbacks), seconds
    )


def trial_of_against(holdouts: Holdouts, like: Trial) -> Trial:
    """Return the company's own forecasts as a trial, on the cells of the trial `like`. They have no quantiles."""
    assert holdouts.against is not None
    predicted = holdouts.against[np.searchsorted(holdouts.lengths, like.lengths), like.series]
    errors = replace(like.errors, predicted=predicted, pinball=np.full(predicted.shape, np.nan))
    return replace(like, model=AGAINST, errors=errors, fallbacks=np.full(len(predicted), "", object), seconds=None)
