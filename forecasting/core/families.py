"""The distributions of non-negative demand, each given by its mean and standard deviation.

Continuous demand is gamma: nearly Gaussian when it is steady, skewed when it is not. Small counts are negative
binomial, Poisson or binomial, as their variance is above, at or below their mean: the (a, b, 0) class of Panjer,
"Recursive Evaluation of a Family of Compound Distributions". Large counts are a rounded gamma, which those approach.
"""

from functools import cache

import numpy as np
from scipy.special import betainc, gammainc, gammaincinv

from forecasting.core.arrays import Floats, Mask

MAX_SMALL = 50.0  # a count is small if neither its mean nor its standard deviation exceeds this
MIN_SPREAD, MAX_SPREAD = 1e-4, 30.0  # the range of std over mean for which gamma quantiles are tabulated
_SPREADS = np.geomspace(MIN_SPREAD, MAX_SPREAD, 2000)  # the grid of that table


def are_counts(y: Floats) -> Mask:
    """Return whether each series of `y`, (n, T), holds only whole numbers and gaps, (n,)."""
    return np.logical_not((np.abs(y - np.rint(y)) > 0).any(1))


def cdf(x: Floats | float, mean: Floats, std: Floats, counts: Mask) -> Floats:
    """Return P(demand <= x). The arguments broadcast to the shape of the result.

    Args:
        x: An amount of demand.
        mean: The mean of demand.
        std: Its standard deviation. With zero, demand is certain.
        counts: Whether demand is a whole number.
    """
    x, mean, std, counts = np.broadcast_arrays(x, mean, std, counts)
    x = np.where(counts, np.floor(x) + 0.5, x)
    chance = np.where(np.isnan(mean + x), np.nan, x >= mean)
    small = _is_small(mean, std, counts)
    cells = small & (x >= 0)
    chance[cells] = _count_cdf(x[cells] - 0.5, mean[cells], std[cells])
    cells = ~small & (mean > 0) & (std > 0) & (x >= 0)
    shape = np.maximum(mean[cells] / std[cells], 1 / MAX_SPREAD) ** 2
    chance[cells] = gammainc(shape, shape * x[cells] / mean[cells])
    return chance


def quantile(share: Floats | float, mean: Floats, std: Floats, counts: Mask) -> Floats:
    """Return the least demand whose `cdf` reaches `share`. The arguments broadcast to the shape of the result.

    Args:
        share: A probability. A single float is much faster than an array.
        mean: The mean of demand.
        std: Its standard deviation.
        counts: Whether demand is a whole number.
    """
    shares, mean, std, counts = np.broadcast_arrays(share, mean, std, counts)
    demand = np.where(shares > 0, mean, 0.0 * mean)
    small = _is_small(mean, std, counts)
    cells = ~small & (mean > 0) & (std > 0) & (shares > 0)
    spread = np.minimum(std[cells] / mean[cells], MAX_SPREAD)
    if isinstance(share, float):  # with one share for all cells, interpolating in a table is much faster
        demand[cells] *= np.exp(spread * np.interp(spread, _SPREADS, _gamma_scores(share)))
    else:
        demand[cells] *= gammaincinv(spread**-2, shares[cells]) * spread**2
    demand[small] = _count_quantile(shares[small], mean[small], std[small])
    return np.where(counts, np.round(demand), demand)


def tail(x: Floats, mean: Floats, std: Floats, counts: Mask) -> tuple[Floats, Floats, Floats]:
    """Return the partial moments of demand D above `x`. All arrays have the same shape.

    They are the loss functions of inventory theory, which in these families follow from the density at `x`.

    Args:
        x: The threshold, which is not negative.
        mean: The mean of demand.
        std: Its standard deviation.
        counts: Whether demand is a whole number.

    Returns:
        E[I], E[(D - mean) I] and E[(D - mean)^2 I], where I is 1 if D > x and 0 otherwise.
    """
    beyond, first = 1 - cdf(x, mean, std, counts), np.zeros(mean.shape)
    x, dispersion, small = np.where(counts, np.floor(x), x), np.zeros(mean.shape), _is_small(mean, std, counts)
    dispersion[small] = _dispersion(mean[small], std[small])
    mass = 1 - beyond[small] - cdf(x[small] - 1, mean[small], std[small], counts[small])
    first[small] = np.maximum(mean[small] + (dispersion[small] - 1) * x[small], 0.0) * mass

    cells = ~small & (mean > 0) & (std > 0)
    x[cells] += 0.5 * counts[cells]
    shape = np.maximum(mean[cells] / std[cells], 1 / MAX_SPREAD) ** 2
    dispersion[cells] = mean[cells] / shape
    first[cells] = mean[cells] * (1 - beyond[cells] - gammainc(shape + 1, x[cells] / dispersion[cells]))
    return beyond, first, dispersion * mean * beyond + first * (x + dispersion - mean)


def _is_small(mean: Floats, std: Floats, counts: Mask) -> Mask:
    return counts & (mean > 0) & (mean <= MAX_SMALL) & (std > 0) & (std <= MAX_SMALL)


def _dispersion(mean: Floats, std: Floats) -> Floats:
    """Return variance over mean, raised to the least that a count with this mean can have.

    Exactly 1, the Poisson case, is nudged upwards because the formulas divide by dispersion - 1.
    """
    fraction = mean % 1
    dispersion = np.maximum(np.maximum(std**2, fraction * (1 - fraction)) / mean, 1e-3)
    return np.where(np.abs(dispersion - 1) < 1e-6, 1 + 1e-6, np.minimum(dispersion, MAX_SMALL**2))


def _count_cdf(k: Floats, mean: Floats, std: Floats) -> Floats:
    """Return P(count <= k): negative binomial if the dispersion is above 1, and binomial if it is below."""
    dispersion = _dispersion(mean, std)
    size, over = mean / np.abs(dispersion - 1), dispersion > 1
    first = np.where(over, size, size - k)
    return np.where(first > 0, betainc(np.maximum(first, 1e-300), k + 1, np.minimum(dispersion, 1 / dispersion)), 1.0)


def _count_quantile(share: Floats, mean: Floats, std: Floats) -> Floats:
    """Add up Panjer's recursion p(k) = (a + b / k) p(k - 1) until it reaches `share`, and return that k."""
    dispersion = _dispersion(mean, std)
    a, b = 1 - 1 / dispersion, (mean + 1) / dispersion - 1
    mass = dispersion ** (mean / (1 - dispersion))
    lacking, cells, found, k = share - mass, np.arange(len(mean)), np.zeros(len(mean)), 0
    while len(cells):
        going = (lacking > 1e-12) & (mass > 0)
        if going.mean() < 0.7:
            a, b, mass, lacking = (each[going] for each in (a, b, mass, lacking))
            cells, going = cells[going], going[going]
        k += 1
        found[cells] += going
        mass *= np.maximum(a + b / k, 0.0)
        lacking -= mass
    return found


@cache
def _gamma_scores(share: float) -> Floats:
    """Return log(quantile / mean) / spread of a gamma, for each spread (std over mean) in _SPREADS."""
    shape = _SPREADS**-2
    return np.log(np.maximum(gammaincinv(shape, share) / shape, 1e-300)) / _SPREADS
