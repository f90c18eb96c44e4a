"""Simple exponential smoothing: the fallback that can take any series."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from forecasting.core.arrays import Floats, divide, mean
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel
from forecasting.models.base import Fitted, Model

RATES = np.array([0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9])  # the smoothing rates that are tried


@dataclass(frozen=True)
class Level(Model):
    """Simple exponential smoothing, level <- level + rate (y - level). It has no options."""

    name: ClassVar[str] = "level"

    def fit(self, panel: Panel) -> "FittedLevel":
        """Choose for each series the one of `RATES` with the least squared one-step error."""
        errors = [np.nansum((panel.y - _smooth(panel.y, rate)[:, :-1]) ** 2, axis=1) for rate in RATES]
        # Errors that tie up to rounding must pick the same rate in any units.
        rounding = 1e-9 * np.min(errors, axis=0) + 1e-20 * np.nansum(panel.y**2, axis=1)
        best = np.argmax(errors <= np.min(errors, axis=0) + rounding, axis=0)
        return FittedLevel(panel, RATES[best])


@dataclass(frozen=True, eq=False)
class FittedLevel(Fitted):
    """Simple exponential smoothing with each series' smoothing `rate`, (n,)."""

    rate: Floats

    def forecast(self, horizon: int) -> Forecast:
        """Repeat the last level. The variance h periods ahead is the one-step variance times 1 + (h - 1) rate^2."""
        path = _smooth(self.panel.y, self.rate)
        errors = self.panel.y - path[:, :-1]
        count = (~np.isnan(errors)).sum(1)
        # One imagined error of half the level keeps the intervals wide until there is evidence.
        variance = mean(errors**2, otherwise=0.0) + (path[:, -1] / 2) ** 2 / (1 + count) ** 2
        growth = 1 + np.arange(horizon) * self.rate[:, None] ** 2
        return Forecast(np.repeat(path[:, -1:], horizon, axis=1), np.sqrt(variance[:, None] * growth))

    def one_step(self) -> Floats:
        """Return the level before each period."""
        return _smooth(self.panel.y, self.rate)[:, :-1]

    def update(self, panel: Panel) -> "FittedLevel":
        """Keep the rates."""
        return replace(self, panel=panel)

    def components(self) -> dict[str, Floats]:
        """Return the level after each period, and a season of zero."""
        level = _smooth(self.panel.y, self.rate)[:, 1:]
        return {"level": level, "season": np.zeros_like(level)}

    def diagnostics(self) -> dict[str, Floats]:
        """Return the smoothing `rate`."""
        return {"rate": self.rate}


def _smooth(y: Floats, rate: Floats | float) -> Floats:
    """Return the level before each period and after the last, (n, T + 1), as a discounted mean of the past."""
    total, weight = np.zeros((2, y.shape[1] + 1, len(y)))
    for t, values in enumerate(y.T):
        seen = ~np.isnan(values)
        keep = np.where(seen, 1 - rate, 1.0)
        total[t + 1] = keep * total[t] + np.where(seen, values, 0.0)
        weight[t + 1] = keep * weight[t] + seen
    return divide(total, weight, np.nan).T
