"""A forecast is a distribution, held as its moments so that it can be mixed, summed and moved."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import ndtr, ndtri

from forecasting.core import families
from forecasting.core.arrays import Floats, Ints, Mask, divide

LEVELS = (80, 95)  # of the published prediction intervals, in percent
SHAPE = ("out", "counts", "zero")  # the fields of a Forecast that are broadcast to the shape of its mean
ARRAYS = ("mean", "std", *SHAPE)  # all of its fields that are arrays
MIN_SPREAD = 0.1  # the least std over mean that is left for positive demand once the chance of zero is split off
MAX_OUT = 0.999  # the highest chance of a stock-out. It is below 1, so that demand can be recovered from sales
PLANNED_SPREAD = 0.5  # std over mean of a planned number that replaces a forecast of zero


@dataclass(frozen=True, eq=False)
class Forecast:
    """The distribution of future sales, in the user's units. Every array is (n, H), or broadcasts to that.

    Sales are zero if the item is out of stock, and equal demand otherwise. Demand is zero with the chance `zero`.
    Otherwise it comes from one of the `families`, whose moments are set so that sales have the given `mean` and `std`.

    >>> sparse = Forecast(np.array([[0.8]]), np.array([[1.2]]), counts=True)
    >>> sparse.quantile(0.9).item(), sparse.cdf(0).round(2).item()
    (2.0, 0.56)

    Attributes:
        mean: Expected sales.
        std: The standard deviation of sales.
        out: The chance of a stock-out.
        counts: Whether sales are whole numbers.
        signed: Whether demand may be negative. If so, the distribution is Gaussian.
        zero: The chance of no demand while in stock, on top of the zeros that the family itself gives.
    """

    mean: Floats
    std: Floats
    out: Any = 0.0
    counts: Any = False
    signed: bool = False
    zero: Any = 0.0

    def __post_init__(self) -> None:
        for name in SHAPE:
            object.__setattr__(self, name, np.broadcast_to(getattr(self, name), np.shape(self.mean)))

    @classmethod
    def gather(cls, size: int, parts: Sequence[tuple[Ints, Self]]) -> Self:
        """Assemble one forecast from forecasts of some of its rows.

        Args:
            size: The number of rows of the result.
            parts: Pairs of row numbers and the forecast of those rows. Later parts overwrite earlier ones.

        Returns:
            The forecast, (size, H). A row that no part covers has a NaN mean and std.
        """
        whole = cls(*np.full((2, size, parts[0][1].mean.shape[1]), np.nan))
        arrays = {name: getattr(whole, name).copy() for name in ARRAYS}
        for rows, part in parts:
            for name, values in arrays.items():
                values[rows] = getattr(part, name)
        return cls(**arrays, signed=any(part.signed for _, part in parts))

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """Return one forecast with the rows of all the `parts`, which must have the same horizon."""
        arrays: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in parts]) for name in ARRAYS}
        return replace(parts[0], **arrays)

    @property
    def variance(self) -> Floats:
        """The variance of sales, (n, H)."""
        return self.std**2

    def take(self, index: Any) -> Self:
        """Return the forecast of the cells that a numpy index selects."""
        return replace(self, **{name: getattr(self, name)[index] for name in ARRAYS})

    def floored(self) -> Self:
        """Return the forecast with negative means raised to zero."""
        return replace(self, mean=np.maximum(self.mean, 0.0))

    def scaled(self, factor: Floats | Mask | float) -> Self:
        """Return the forecast with its mean and std multiplied by `factor`, which broadcasts to (n, H)."""
        return replace(self, mean=self.mean * factor, std=self.std * factor)

    def widened(self, factor: Floats | float) -> Self:
        """Return the forecast with the std of the demand family multiplied by `factor`.

        The mean and the chances `out` and `zero` stay as they are. `factor` broadcasts to (n, H).
        """
        nothing, mean, std = self._split_at_zero()
        return replace(self, std=np.sqrt((1 - nothing) * ((factor * std) ** 2 + nothing * mean**2)))

    def in_stock(self) -> Self:
        """Return the distribution of demand, which is the distribution of sales given no stock-out."""
        if not self.out.any():
            return self
        demand = self.mean / (1 - self.out)
        variance = self.variance / (1 - self.out) - self.out * demand**2
        return replace(self, mean=demand, std=np.sqrt(np.maximum(variance, 0.0)), out=0.0)

    def with_outages(self, out: Floats) -> Self:
        """Return the distribution of sales, given that this forecast is of demand. `in_stock` is the inverse.

            mean' = (1 - out) mean,    variance' = (1 - out) (variance + out mean^2)

        Args:
            out: The chance of a stock-out, (n, H). It is capped at MAX_OUT.
        """
        if not out.any():
            return self
        out = np.minimum(out, MAX_OUT)
        variance = (1 - out) * (self.variance + out * self.mean**2)
        return replace(self, mean=(1 - out) * self.mean, std=np.sqrt(variance), out=out)

    def moved(self, mean: Floats) -> Self:
        """Return the distribution moved to new expected sales, as an override asks.

        A cut lowers demand. A raise first lowers the chance of a stock-out, since a planner who expects the sales also
        expects the stock, and then raises demand. When demand is multiplied by r, the Poisson part of its variance is
        multiplied by r and the rest by r^2. A signed forecast keeps its std.

        Args:
            mean: The new expected sales, (n, H). A cell whose mean does not change keeps its whole distribution.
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
        std, out = np.where(same, self.std, after.std), np.where(same, self.out, after.out)
        zero = np.where(mean > self.mean, (1 - (1 - self.zero) * ratio).clip(0) * (before.mean > 0), self.zero)
        return replace(self, mean=mean, std=std, out=out, zero=zero)

    def cdf(self, sales: Floats | float) -> Floats:
        """Return P(y <= sales), (n, H), where y is what will be sold."""
        if self.signed:
            return np.where(self.std > 0, ndtr(divide(sales - self.mean, self.std)), sales >= self.mean)
        nothing, mean, std = self._split_at_zero()
        return (nothing + (1 - nothing) * families.cdf(sales, mean, std, self.counts)) * (sales >= 0)

    def pmf(self, sales: Floats | float) -> Floats:
        """Return P(sales - 1 < y <= sales), (n, H). For counts, that is the chance of selling exactly `sales`."""
        return self.cdf(sales) - self.cdf(sales - 1)

    def quantile(self, share: Floats | float) -> Floats:
        """Return the least sales whose `cdf` reaches `share`, (n, H). `share` lies between 0 and 1."""
        if self.signed:
            return self.mean + ndtri(share) * self.std
        nothing, mean, std = self._split_at_zero()
        rest = np.maximum(share - nothing, 0.0) / (1 - nothing)
        if not isinstance(share, float):
            return families.quantile(rest, mean, std, self.counts)
        found = np.empty(mean.shape)
        for cells, shares in ((nothing == 0, share), (nothing != 0, rest[nothing != 0])):  # one share for all is faster
            found[cells] = families.quantile(shares, mean[cells], std[cells], self.counts[cells])
        return found

    def tail(self, sales: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the partial moments of sales y above a threshold. The forecast must not be signed.

        Args:
            sales: The threshold, (n, H), which is not negative.

        Returns:
            E[I], E[(y - mean) I] and E[(y - mean)^2 I], each (n, H), where I is 1 if y > sales and 0 otherwise.
        """
        nothing, mean, std = self._split_at_zero()
        beyond, first, second = (part * (1 - nothing) for part in families.tail(sales, mean, std, self.counts))
        gap = mean - self.mean
        return beyond, first + gap * beyond, second + 2 * gap * first + gap**2 * beyond

    def limits(self, level: float) -> tuple[Floats, Floats]:
        """Return the central prediction interval, stretched where necessary to contain the mean.

        A gamma is never zero and sparse demand often is, so a continuous interval starts at zero wherever a Poisson
        count with the same relative spread would be zero more often than the tail allows.

        Args:
            level: The interval's coverage in percent, such as 80.

        Returns:
            The lower and the upper limits, each (n, H).
        """
        tail = (1 - level / 100) / 2
        low, high = self.quantile(tail), self.quantile(1 - tail)
        if self.signed:
            return low, high
        nothing, mean, std = self._split_at_zero()
        sparse = ~self.counts & (nothing == 0) & (std**2 * -np.log(tail) > mean**2)
        top = np.maximum(self.mean, self.std / families.MAX_SPREAD)  # only a certain zero gets the interval [0, 0]
        below = np.where(self.counts, np.floor(self.mean.round(9)), self.mean)
        above = np.where(self.counts, np.ceil(top.round(9)), top)
        return np.where(sparse, 0.0, np.minimum(low, below)), np.maximum(high, above)

    def _split_at_zero(self) -> tuple[Floats, Floats, Floats]:
        """Return the chance of a stock-out or of no demand, and the mean and std of sales in all other cases."""
        demand = self.in_stock()
        if not self.zero.any():
            return self.out, demand.mean, demand.std
        second = demand.variance + demand.mean**2
        zero = np.minimum(self.zero, 1 - divide((1 + MIN_SPREAD**2) * demand.mean**2, second, 1.0)).clip(0, 1 - 1e-9)
        mean = demand.mean / (1 - zero)
        std = np.sqrt(np.maximum(demand.variance / (1 - zero) - zero * mean**2, 0.0))
        return self.out + (1 - self.out) * zero, mean, std
