"""A forecast is a distribution, held as its moments so that it can be mixed, summed and moved."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import ndtr, ndtri

from forecasting import families
from forecasting.arrays import Floats, Ints, Mask, divide

LEVELS = (80, 95)  # of the published prediction intervals, in percent
MAX_OUT = 0.999  # so that demand can always be had back from sales
PLANNED_SPREAD = 0.5  # std over mean of a number put where the forecast was zero


@dataclass(frozen=True, eq=False)
class Forecast:
    """The distribution of future sales, in the user's units. Every array is (series, periods).

    Sales are zero with the chance `out` that the item is out of stock, and otherwise they are demand. Demand takes its
    two moments from those of sales, and its shape from `forecasting.families`; `signed` demand is Gaussian.

    >>> sparse = Forecast(np.array([[0.8]]), np.array([[1.2]]), counts=True)
    >>> sparse.quantile(0.9).item(), sparse.cdf(0).round(2).item()
    (2.0, 0.56)
    """

    mean: Floats
    std: Floats
    out: Any = 0.0  # anything that broadcasts to the mean
    counts: Any = False  # likewise: whether sales are whole numbers
    signed: bool = False

    def __post_init__(self) -> None:
        for name in ("out", "counts"):
            object.__setattr__(self, name, np.broadcast_to(getattr(self, name), np.shape(self.mean)))

    @classmethod
    def gather(cls, size: int, parts: Sequence[tuple[Ints, Self]]) -> Self:
        """Put separate rows together. Later parts overwrite earlier ones; an absent row has NaN moments."""
        shape = (size, parts[0][1].mean.shape[1])
        mean, std = np.full((2, *shape), np.nan)
        out, counts = np.zeros(shape), np.zeros(shape, dtype=bool)
        for rows, part in parts:
            mean[rows], std[rows], out[rows], counts[rows] = part.mean, part.std, part.out, part.counts
        return cls(mean, std, out, counts, any(part.signed for _, part in parts))

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """Put the parts' rows below each other."""
        arrays = zip(*((part.mean, part.std, part.out, part.counts) for part in parts), strict=True)
        mean, std, out, counts = map(np.concatenate, arrays)
        return cls(mean, std, out, counts, parts[0].signed)

    @property
    def variance(self) -> Floats:
        return self.std**2

    def take(self, index: Any) -> Self:
        """Return the part that any numpy index picks."""
        return type(self)(self.mean[index], self.std[index], self.out[index], self.counts[index], self.signed)

    def floored(self) -> Self:
        return replace(self, mean=np.maximum(self.mean, 0.0))

    def scaled(self, factor: Floats | Mask | float) -> Self:
        return replace(self, mean=self.mean * factor, std=self.std * factor)

    def in_stock(self) -> Self:
        """Return the distribution of demand: of sales, if the item is in stock."""
        if not self.out.any():
            return self
        demand = self.mean / (1 - self.out)
        variance = self.variance / (1 - self.out) - self.out * demand**2
        return replace(self, mean=demand, std=np.sqrt(np.maximum(variance, 0.0)), out=0.0)

    def with_outages(self, out: Floats) -> Self:
        """Return the sales of this demand, given the chance of being out of stock."""
        if not out.any():
            return self
        out = np.minimum(out, MAX_OUT)
        variance = (1 - out) * (self.variance + out * self.mean**2)
        return replace(self, mean=(1 - out) * self.mean, std=np.sqrt(variance), out=out)

    def moved(self, mean: Floats) -> Self:
        """Return the distribution with these expected sales. Where they are as before, so is all the rest.

        A cut lowers demand. A raise first uses up the chance of being out, since whoever expects the sales expects the
        stock, and then raises demand. The spread keeps its proportion, but for the part that is the noise of counting.
        """
        if self.signed:
            return replace(self, mean=mean)
        before = self.in_stock()
        demand = np.where(mean < self.mean, mean / (1 - self.out), np.maximum(mean, before.mean))
        ratio = divide(demand, before.mean)
        counting = self.counts * np.minimum(before.variance, before.mean)
        std = np.sqrt(ratio * counting + ratio**2 * (before.variance - counting))
        # A slow item's spread is many times its mean, which says nothing about a large planned number.
        std = np.minimum(std, np.maximum(before.std, np.sqrt(self.counts * demand + demand**2)))
        std = np.where(before.mean > 0, std, np.sqrt(self.counts * demand + (PLANNED_SPREAD * demand) ** 2))
        after = Forecast(demand, std).with_outages(np.maximum(1 - divide(mean, demand, 1.0), 0.0))
        same = mean == self.mean
        return replace(
            self, mean=mean, std=np.where(same, self.std, after.std), out=np.where(same, self.out, after.out)
        )

    def cdf(self, sales: Floats | float) -> Floats:
        """Return the chance of selling no more than `sales`."""
        if self.signed:
            return np.where(self.std > 0, ndtr(divide(sales - self.mean, self.std)), sales >= self.mean)
        demand = self.in_stock()
        return (self.out + (1 - self.out) * families.cdf(sales, demand.mean, demand.std, self.counts)) * (sales >= 0)

    def pmf(self, sales: Floats | float) -> Floats:
        """Return the chance of selling more than `sales - 1` and no more than `sales`: for counts, exactly that."""
        return self.cdf(sales) - self.cdf(sales - 1)

    def quantile(self, share: Floats | float) -> Floats:
        """Return the least sales that are not exceeded with the chance `share`, which lies between 0 and 1."""
        if self.signed:
            return self.mean + ndtri(share) * self.std
        demand = self.in_stock()
        if self.out.any():
            share = np.maximum(share - self.out, 0.0) / (1 - self.out)
        return families.quantile(share, demand.mean, demand.std, self.counts)

    def limits(self, level: float) -> tuple[Floats, Floats]:
        """Return the central prediction interval of `level` percent, stretched where it must be to hold the mean.

        A gamma is never zero and sparse demand often is, so a continuous interval starts at zero wherever a Poisson
        count with the same relative spread would be zero more often than the tail allows.
        """
        tail = (1 - level / 100) / 2
        low, high = self.quantile(tail), self.quantile(1 - tail)
        if self.signed:
            return low, high
        demand = self.in_stock()
        sparse = ~self.counts & (demand.variance * -np.log(tail) > demand.mean**2)
        below, above = (np.where(self.counts, whole(self.mean.round(9)), self.mean) for whole in (np.floor, np.ceil))
        return np.where(sparse, 0.0, np.minimum(low, below)), np.maximum(high, above)
