"""Demand over any run of periods, with the correlation between them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, divide, running_sums
from forecasting.core.distribution import Forecast


@dataclass(frozen=True, eq=False)
class CumulativeDemand:
    """Each item's demand as running sums over the periods. Each sum starts at zero and is (items, periods + 1).

    An item's errors have the same correlation between any two periods, as when the forecast misses its level.

    Attributes:
        mean: The running sum of expected demand.
        std: The running sum of the periods' standard deviations.
        variance: The running sum of their variances.
        log_zero: The running sum of the log chance of zero demand, for demand that comes in lumps.
        correlation: The correlation between two periods' errors, (items,).
        counts: Whether demand is a whole number, (items,).
    """

    mean: Floats
    std: Floats
    variance: Floats
    log_zero: Floats
    correlation: Floats
    counts: Mask

    @classmethod
    def of(cls, forecast: Forecast, periods: Ints, variance: Floats) -> Self:
        """Accumulate a forecast, and choose the correlation that reproduces the known variance of one sum.

            correlation = (variance - sum std^2) / ((sum std)^2 - sum std^2)

        Args:
            forecast: The demand of each item while it is in stock, (items, H).
            periods: How many of each item's first periods that sum covers, (items,).
            variance: The variance of that sum, (items,).
        """
        log_zero = np.log(np.maximum(forecast.zero, 1e-30)) * (forecast.mean > 0)
        parts = (np.maximum(forecast.mean, 0.0), forecast.std, forecast.variance, log_zero)
        mean, std, squares, log_zero = map(running_sums, parts)
        ends = np.arange(len(periods)), periods
        correlation = divide(variance - squares[ends], std[ends] ** 2 - squares[ends])
        least = -1 / np.maximum(periods, 2)  # a correlation much below this is not a valid covariance
        return cls(mean, std, squares, log_zero, np.clip(correlation, least, 1.0), forecast.counts.all(1))

    def over(self, items: Ints, start: Ints, stop: Ints) -> list[Floats]:
        """Return the sums of `mean`, `std`, `variance` and `log_zero` over a window of periods.

        Args:
            items: The item of each window, (m,).
            start: Its first period, (m,), counted from 0.
            stop: The period after its last, (m,).

        Returns:
            The four sums, each (m,).
        """
        return [part[items, stop] - part[items, start] for part in (self.mean, self.std, self.variance, self.log_zero)]
