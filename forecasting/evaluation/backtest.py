"""Rolling-origin hold-outs, as in Tashman, "Out-of-Sample Tests of Forecasting Accuracy"."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forecasting.core.arrays import Floats, Ints, sample
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel
from forecasting.ensemble.prediction import Prediction
from forecasting.evaluation.metrics import Errors, Scales
from forecasting.hierarchy.reconciliation.nodes import Nodes

COMPARED_SERIES = 4000  # the largest sample of series on which rival models are fitted and all models are scored
MANY_SERIES = 100  # a panel with fewer series is quick to refit, so its hold-outs always reach the last period


@dataclass(frozen=True, eq=False)
class Window:
    """One hold-out: what was forecast at a cut-off, and what then happened.

    Attributes:
        length: The cut-off, as the number of periods that the models saw.
        actual: The sales after the cut-off, (n, H). They are NaN at a gap, past the panel's end, and for a series that
            had not been seen by the cut-off.
        scales: The scales of the errors, from the history before the cut-off.
        prediction: The prediction of the model that the run publishes.
        candidates: The forecasts of that model's members and rivals, by name, each (n, H). A rival's forecast is NaN
            outside `sampled`.
        sampled: The rows that the rivals were fitted to.
        nodes: The totals of the history before the cut-off, if the forecasts are to be reconciled.
        unsized: The lead model's forecast with its stand-in std, if that model gave only means.
    """

    length: int
    actual: Floats
    scales: Scales
    prediction: Prediction
    candidates: dict[str, Forecast]
    sampled: Ints
    nodes: Nodes | None = None
    unsized: Forecast | None = None

    @property
    def forecasts(self) -> list[Forecast]:
        """The published model's forecast, followed by the candidates' forecasts."""
        return [self.prediction.forecast, *self.candidates.values()]

    @cached_property
    def compared(self) -> Ints:
        """The sampled rows for which every model has a forecast. All models are scored on these."""
        return self.sampled[~np.isnan(sum(forecast.mean[self.sampled, 0] for forecast in self.forecasts))]

    @cached_property
    def errors(self) -> list[Errors]:
        """The errors of each of the `forecasts` on the `compared` rows."""
        rows = self.compared
        return [Errors.of(self.actual[rows], each.take(rows), self.scales.take(rows)) for each in self.forecasts]


def sampled(known: Panel) -> Ints:
    """Return the rows to compare models on: a sample of the series that had sold by the cut-off.

    `known` is the panel up to the cut-off, so series that start later do not change the sample.
    """
    return sample(np.flatnonzero(known.has_sold), COMPARED_SERIES)


def cutoffs(panel: Panel, horizon: int, most: int) -> list[int]:
    """Return the cut-offs of the hold-outs, earliest first, each as the number of periods before it.

    Windows follow each other to the panel's end and leave at least half of it to learn from. Where that is too little
    for a whole horizon, the windows overlap and the later ones are cut short by the end.

    With many series and history to spare, the lengths are multiples of the horizon, so that next period's run has the
    same cut-offs and can reuse their fits. The last window then ends within half a horizon of the panel's end.

    Args:
        panel: The whole history.
        horizon: The periods in one hold-out.
        most: The number of hold-outs wanted. A short history gives fewer.
    """
    if panel.size >= MANY_SERIES and panel.length >= (2 * most + 1) * horizon:
        last = (panel.length - (horizon + 1) // 2) // horizon
        return [horizon * place for place in range(last - most + 1, last + 1)]
    step = min(horizon, panel.length // 2 // max(most, 1)) or 1
    lengths = [panel.length - step * back for back in range(most, 0, -1)]
    return [length for length in lengths if length >= max(2, panel.length / 2)]
