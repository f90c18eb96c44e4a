"""Sales times a weight, such as a price, and sums of those. A weight may be negative, as a margin may be."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from forecasting.core.arrays import Floats, Mask, divide
from forecasting.core.distribution import Forecast
from forecasting.hierarchy.sums.subsets import summed

MAX_BODY = 1000.0  # a gamma whose mean is this many standard deviations has no skew left


@dataclass(frozen=True, eq=False)
class Weighted:
    """The distribution of `offset + scale * body`. Where the scale is negative, the body's tails change places.

    >>> loss = Weighted(Forecast(np.array([[0.8]]), np.array([[1.2]]), counts=True), np.array([[-2.5]]))
    >>> loss.mean.item(), loss.quantile(0.1).item()
    (-2.0, -5.0)
    """

    body: Forecast
    scale: Floats
    offset: Floats | float = 0.0

    @classmethod
    def sum(cls, forecast: Forecast, weights: Floats, subsets: csr_array, spans: Floats, std: Floats) -> Self:
        """Return the distribution of weighted sums whose standard deviation is already known.

        A sum is its number of units times their average weight, so it keeps the zeros and the skew of a sum of units,
        and is exact if all the weights are equal. A sum of both gains and losses has no such bound at zero. It is a
        shifted gamma whose third moment is that of the gains less that of the losses.

        Args:
            forecast: The series' forecasts in units, (n, H).
            weights: The weight of one unit, (n, H).
            subsets: A one where a series belongs to a subset, (subsets, n).
            spans: The share of each step that lies in each span, (spans, H).
            std: The weighted sums' standard deviations, (subsets, spans).
        """

        def total(values: Floats) -> Floats:
            return subsets @ values @ spans.T

        amounts = forecast.mean * weights
        mean = total(amounts)
        if forecast.signed:
            return cls(Forecast(mean, std, signed=True), np.ones_like(mean))
        units = summed(forecast if weights.all() else forecast.scaled(weights != 0), subsets, spans, std)
        scale = divide(mean, units.mean)
        body = replace(units, std=divide(std, np.abs(scale)))
        if weights.min(initial=0.0) >= 0:
            return cls(body, scale)

        # A gamma has the third cumulant 2 variance^2 / mean. Gains and losses each take a share of the variance.
        gains, losses = total(amounts.clip(0)), total((-amounts).clip(0))
        variance = (forecast.std * weights) ** 2
        share = divide(total(variance * (weights > 0)), total(variance))
        skew = divide(share**2, gains) - divide((1 - share) ** 2, losses)
        centre = np.minimum(divide(1.0, np.abs(skew), np.inf), MAX_BODY * std)
        mixed, sign = (gains > 0) & (losses > 0), np.where(skew < 0, -1.0, 1.0)
        means, stds = np.where(mixed, centre, body.mean), np.where(mixed, std, body.std)
        body = Forecast(means, stds, body.out * ~mixed, body.counts & ~mixed, zero=body.zero * ~mixed)
        return cls(body, np.where(mixed, sign, scale), (mean - sign * centre) * mixed)

    @property
    def mean(self) -> Floats:
        """The expected value."""
        return self._placed(self.body.mean)

    @property
    def std(self) -> Floats:
        """The standard deviation."""
        return np.abs(self.scale) * self.body.std

    @property
    def signed(self) -> Mask:
        """Where the value may be negative."""
        return self.body.signed | (self.scale < 0) | (self.offset != 0)

    def quantile(self, share: float) -> Floats:
        """Return the quantile at `share` (0 to 1)."""
        values, mirrored = self.body.quantile(share), self.scale < 0
        if mirrored.any():
            values[mirrored] = self.body.take(mirrored).quantile(1 - share)
        return self._placed(values)

    def limits(self, level: float) -> tuple[Floats, Floats]:
        """Return the lower and the upper limits of the prediction interval of `level` percent."""
        one, other = map(self._placed, self.body.limits(level))
        return np.minimum(one, other), np.maximum(one, other)

    def _placed(self, values: Floats) -> Floats:
        return self.offset + self.scale * values
