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

    A window may begin or end within a period. Demand then accrues evenly: a share f of a period has f of its mean and
    f of its shared error, and its own noise has independent increments, so f of that variance. All four running sums
    are therefore interpolated linearly.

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

    def over(self, items: Ints, start: Floats, stop: Floats) -> list[Floats]:
        """Return the sums of `mean`, `std`, `variance` and `log_zero` over a window of periods.

        Args:
            items: The item of each window, (m,).
            start: The periods that pass before it begins, (m,). They need not be whole.
            stop: The periods that pass before it ends, (m,).

        Returns:
            The four sums, each (m,).
        """
        parts = (self.mean, self.std, self.variance, self.log_zero)
        return [_at(part, items, stop) - _at(part, items, start) for part in parts]

    def cover(self, stock: Floats) -> Floats:
        """Return the periods that each item's `stock` lasts at its expected demand, (items,); inf with no demand.

        Beyond the forecast, demand goes on at its mean rate.
        """
        items, horizon = np.arange(len(stock)), self.mean.shape[1] - 1
        whole = (self.mean[:, 1:] <= stock[:, None]).sum(1)
        next_demand = self.mean[items, np.minimum(whole + 1, horizon)] - self.mean[items, whole]
        rate = np.where(whole < horizon, next_demand, self.mean[:, -1] / horizon)
        return np.where(stock > 0, whole + divide(stock - self.mean[items, whole], rate, np.inf), 0.0)


def _at(sums: Floats, items: Ints, time: Floats) -> Floats:
    """Return running sums at times that need not be whole periods."""
    before = sums[items, np.floor(time).astype(int)]
    share = time % 1
    return before + share * (sums[items, np.ceil(time).astype(int)] - before) if share.any() else before
