"""Seasonal naive: the benchmark for every other model."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from forecasting.core.arrays import Floats, Mask, first_true, mean
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel
from forecasting.models.base import Fitted, Model


@dataclass(frozen=True)
class SeasonalNaive(Model):
    """Each period repeats the latest observed one that is a whole number of cycles before it.

    The lag is rounded to the nearest period. If no such period was observed, the forecast is the mean of the history.
    The model has no options.
    """

    name: ClassVar[str] = "seasonal-naive"

    def refusals(self, panel: Panel) -> dict[str, Mask]:
        """Refuse the series whose first observation is less than a cycle old."""
        span = panel.length - first_true(panel.observed)
        return {"less than one cycle of history": span < panel.calendar.frequency.season}

    def fit(self, panel: Panel) -> "FittedNaive":
        """Keep the panel, as there is nothing to estimate."""
        return FittedNaive(panel)


@dataclass(frozen=True, eq=False)
class FittedNaive(Fitted):
    """Seasonal naive forecasts of a panel."""

    def forecast(self, horizon: int) -> Forecast:
        """Repeat the last cycle. The variance grows in proportion to the number of cycles ahead."""
        y = self.panel.y
        repeated = self._repeat(horizon)[:, -horizon:]
        average = mean(y)[:, None]
        variance = mean(self.residuals() ** 2)
        # A series in its first cycle has no errors yet. Use the variance of the difference of two of its values.
        variance = np.where(np.isnan(variance), 2 * mean((y - average) ** 2), variance)
        cycles = 1 + np.arange(horizon) // self.panel.calendar.frequency.season
        return Forecast(np.where(np.isnan(repeated), average, repeated), np.sqrt(variance[:, None] * cycles))

    def one_step(self) -> Floats:
        """Return the latest value from the same place in an earlier cycle."""
        return self._repeat(0)

    def update(self, panel: Panel) -> "FittedNaive":
        """Replace the panel."""
        return FittedNaive(panel)

    def _repeat(self, horizon: int) -> Floats:
        """Return each period's value in the latest earlier cycle that has one, or NaN, (n, T + horizon)."""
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
