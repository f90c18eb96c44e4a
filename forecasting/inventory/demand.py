"""Demand over any run of periods, with the correlation between them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, divide, running_sums
from forecasting.core.distribution import Forecast


@dataclass(frozen=True, eq=False)
class CumulativeDemand:
    """Each item's demand by period, as running sums that start at zero, (items, periods + 1).

    An item's errors have one correlation between any two periods, as when the forecast misses its level.
    """

    mean: Floats
    std: Floats
    variance: Floats
    log_zero: Floats  # of the chance of no demand, where it comes in lumps
    correlation: Floats  # (items,)
    counts: Mask  # (items,)

    @classmethod
    def of(cls, forecast: Forecast, periods: Ints, variance: Floats) -> Self:
        """Take the correlation that gives the sum of each item's first `periods` this `variance`."""
        log_zero = np.log(np.maximum(forecast.zero, 1e-30)) * (forecast.mean > 0)
        parts = (np.maximum(forecast.mean, 0.0), forecast.std, forecast.variance, log_zero)
        mean, std, squares, log_zero = map(running_sums, parts)
        ends = np.arange(len(periods)), periods
        correlation = divide(variance - squares[ends], std[ends] ** 2 - squares[ends])
        least = -1 / np.maximum(periods, 2)  # much less is no covariance matrix
        return cls(mean, std, squares, log_zero, np.clip(correlation, least, 1.0), forecast.counts.all(1))

    def over(self, items: Ints, start: Ints, stop: Ints) -> list[Floats]:
        """Return the sums of `mean, std, variance, log_zero` over the periods after `start`, up to `stop`."""
        return [part[items, stop] - part[items, start] for part in (self.mean, self.std, self.variance, self.log_zero)]
