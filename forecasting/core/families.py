"""The distributions of non-negative demand, each given by its mean and standard deviation.

Continuous demand is gamma: nearly Gaussian when it is steady, skewed when it is not. Small counts are negative
binomial, Poisson or binomial, as their variance is above, at or below their mean: the (a, b, 0) class of Panjer,
"Recursive Evaluation of a Family of Compound Distributions". Large counts are a rounded gamma, which those approach.
"""

from functools import cache

import numpy as np
from scipy.special import betainc, gammainc, gammaincinv

from forecasting.core.arrays import Floats, Mask

MAX_SMALL = 50.0  # the mean and the standard deviation of a small count
MIN_SPREAD, MAX_SPREAD = 1e-4, 30.0  # std over mean, of the tabulated gammas
_SPREADS = np.geomspace(MIN_SPREAD, MAX_SPREAD, 2000)


def are_counts(y: Floats) -> Mask:
    """Return the series whose every figure is a whole number."""
    return np.logical_not((np.abs(y - np.rint(y)) > 0).any(1))


def cdf(x: Floats | float, mean: Floats, std: Floats, counts: Mask) -> Floats:
    """Return the chance that demand is at most `x`."""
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
    """Return the least demand whose `cdf` reaches `share`."""
    shares, mean, std, counts = np.broadcast_arrays(share, mean, std, counts)
    demand = np.where(shares > 0, mean, 0.0 * mean)
    small = _is_small(mean, std, counts)
    cells = ~small & (mean > 0) & (std > 0) & (shares > 0)
    spread = np.minimum(std[cells] / mean[cells], MAX_SPREAD)
    if isinstance(share, float):  # a table is many times faster, where all can use the same one
        demand[cells] *= np.exp(spread * np.interp(spread, _SPREADS, _gamma_scores(share)))
    else:
        demand[cells] *= gammaincinv(spread**-2, shares[cells]) * spread**2
    demand[small] = _count_quantile(shares[small], mean[small], std[small])
    return np.where(counts, np.round(demand), demand)


def tail(x: Floats, mean: Floats, std: Floats, counts: Mask) -> tuple[Floats, Floats, Floats]:
    """Return the expectations of 1, D - mean and (D - mean)^2 over demand D above `x`, for arrays of one shape.

    They are the loss functions of inventory theory, which in these families follow from the density at `x`.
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
    """Return variance over mean: no less than whole numbers allow, and just off the Poisson, which is a limit."""
    fraction = mean % 1
    dispersion = np.maximum(np.maximum(std**2, fraction * (1 - fraction)) / mean, 1e-3)
    return np.where(np.abs(dispersion - 1) < 1e-6, 1 + 1e-6, np.minimum(dispersion, MAX_SMALL**2))


def _count_cdf(k: Floats, mean: Floats, std: Floats) -> Floats:
    dispersion = _dispersion(mean, std)
    size, over = mean / np.abs(dispersion - 1), dispersion > 1
    first = np.where(over, size, size - k)
    return np.where(first > 0, betainc(np.maximum(first, 1e-300), k + 1, np.minimum(dispersion, 1 / dispersion)), 1.0)


def _count_quantile(share: Floats, mean: Floats, std: Floats) -> Floats:
    """Add up p_k = (a + b / k) p_k-1 until the share is reached. Cells drop out as they are done."""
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
    """Return a gamma's log quantile over its mean, in units of its relative spread, for each spread in the table."""
    shape = _SPREADS**-2
    return np.log(np.maximum(gammaincinv(shape, share) / shape, 1e-300)) / _SPREADS
