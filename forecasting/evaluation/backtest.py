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

COMPARED_SERIES = 4000  # on a large panel, rivals are tried and models are scored on a sample
MANY_SERIES = 100  # fewer are fitted in a moment, and give so little evidence that none of the latest can be spared


@dataclass(frozen=True, eq=False)
class Window:
    """One hold-out: what was forecast from the first `length` periods alone, and what then happened."""

    length: int
    actual: Floats  # (n, H); NaN where missing, past the panel's end, or for a series not yet seen at the cut-off
    scales: Scales
    prediction: Prediction  # of the model that the run publishes
    candidates: dict[str, Forecast]  # its members and rivals; NaN for the series that a rival was not tried on
    sampled: Ints  # the series that rivals were tried on
    nodes: Nodes | None = None  # of that history, if it is to be reconciled

    @property
    def forecasts(self) -> list[Forecast]:
        return [self.prediction.forecast, *self.candidates.values()]

    @cached_property
    def compared(self) -> Ints:
        """The series that every model is scored on."""
        return self.sampled[~np.isnan(sum(forecast.mean[self.sampled, 0] for forecast in self.forecasts))]

    @cached_property
    def errors(self) -> list[Errors]:
        """Those of each of the `forecasts`, on the compared series."""
        rows = self.compared
        return [Errors.of(self.actual[rows], each.take(rows), self.scales.take(rows)) for each in self.forecasts]


def sampled(known: Panel) -> Ints:
    """Return the series to compare models on. Those that come after the cut-off do not change the choice."""
    return sample(np.flatnonzero(known.has_sold), COMPARED_SERIES)


def cutoffs(panel: Panel, horizon: int, most: int) -> list[int]:
    """Return the lengths of history to test from, earliest first.

    Windows follow each other to the panel's end and leave at least half of it to learn from. Where that is too little
    for a whole horizon, the windows overlap and the later ones are cut short by the end.

    With many series and history to spare, the lengths are multiples of the horizon, so that next period's run has the
    same cut-offs and can reuse their fits. The last window then ends within half a horizon of the panel's end.
    """
    if panel.size >= MANY_SERIES and panel.length >= (2 * most + 1) * horizon:
        last = (panel.length - (horizon + 1) // 2) // horizon
        return [horizon * place for place in range(last - most + 1, last + 1)]
    step = min(horizon, panel.length // 2 // max(most, 1)) or 1
    lengths = [panel.length - step * back for back in range(most, 0, -1)]
    return [length for length in lengths if length >= max(2, panel.length / 2)]
