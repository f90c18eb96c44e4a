"""Seasonal naive: the yardstick for every other model."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from forecasting.core.arrays import Floats, Mask, first_true, mean
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel
from forecasting.models.base import Fitted, Model


@dataclass(frozen=True)
class SeasonalNaive(Model):
    """Each period repeats the one a whole number of cycles before it, to the nearest period.

    Where that one is missing it looks a cycle further back, and failing that takes the mean of the history.
    """

    name: ClassVar[str] = "seasonal-naive"

    def refusals(self, panel: Panel) -> dict[str, Mask]:
        span = panel.length - first_true(panel.observed)
        return {"less than one cycle of history": span < panel.calendar.frequency.season}

    def fit(self, panel: Panel) -> "FittedNaive":
        return FittedNaive(panel)


@dataclass(frozen=True, eq=False)
class FittedNaive(Fitted):
    def forecast(self, horizon: int) -> Forecast:
        y = self.panel.y
        repeated = self._repeat(horizon)[:, -horizon:]
        average = mean(y)[:, None]
        variance = mean(self.residuals() ** 2)
        # Within its first cycle a series has no seasonal errors yet; two draws of its own spread stand in.
        variance = np.where(np.isnan(variance), 2 * mean((y - average) ** 2), variance)
        cycles = 1 + np.arange(horizon) // self.panel.calendar.frequency.season
        return Forecast(np.where(np.isnan(repeated), average, repeated), np.sqrt(variance[:, None] * cycles))

    def one_step(self) -> Floats:
        return self._repeat(0)

    def update(self, panel: Panel) -> "FittedNaive":
        return FittedNaive(panel)

    def _repeat(self, horizon: int) -> Floats:
        y, cycle = self.panel.y, self.panel.calendar.frequency.cycle
        length = y.shape[1] + horizon
        repeated = np.full((len(y), length), np.nan)
        for cycles in range(1, int(length / cycle) + 2):
            lag = round(cycles * cycle)
            target = repeated[:, lag : lag + y.shape[1]]
            np.copyto(target, y[:, : target.shape[1]], where=np.isnan(target))
            if not np.isnan(repeated[:, lag:]).any():
                break
        return repeated
