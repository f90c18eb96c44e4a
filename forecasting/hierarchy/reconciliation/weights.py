"""The error covariances W by which MinT weighs forecasts. Rows are the nodes, then the items."""

from dataclasses import dataclass

import numpy as np

from forecasting.core.arrays import Floats, divide, mean
from forecasting.hierarchy.reconciliation.hierarchy import Hierarchy

MIN_SHRINKAGE = 1e-3  # keeps W invertible when series are copies of each other


@dataclass(frozen=True, eq=False)
class Weights:
    """The covariance W = diag(diagonal) + factor factor'. The full matrix is never formed.

    Attributes:
        diagonal: The diagonal part, (nodes + items,).
        factor: The low-rank part, (nodes + items, rank).
    """

    diagonal: Floats
    factor: Floats


def diagonal(values: Floats) -> Weights:
    """Return the covariance of uncorrelated errors whose variances are `values`, (nodes + items,)."""
    return Weights(values, np.zeros((len(values), 0)))


def structural(hierarchy: Hierarchy) -> Weights:
    """Return the diagonal covariance in which an item's variance is 1 and a node's is its number of items."""
    return diagonal(np.concatenate([hierarchy.sums.sum(1), np.ones(hierarchy.sums.shape[1])]))


def variances(residuals: Floats, otherwise: Floats) -> Floats:
    """Return each series' mean squared one-step error, (series,).

    Args:
        residuals: The errors, (series, periods), with NaN where there is none.
        otherwise: The variance to use for a series with fewer than three errors, (series,).
    """
    return np.where((~np.isnan(residuals)).sum(1) >= 3, mean(residuals**2), otherwise)


def shrunk(residuals: Floats, variance: Floats) -> Weights:
    """Return the sample covariance, shrunk towards its diagonal.

    The rule is that of Schafer and Strimmer, "A Shrinkage Approach to Large-Scale Covariance Matrix Estimation".

    A missing error adds nothing to any correlation, so a young series costs the others none of their sample. The
    rule's sums over all pairs of series come from the Gram matrix of the periods, which is small.

    Args:
        residuals: The one-step errors, (series, periods), with NaN where there is none.
        variance: The diagonal of the result, (series,).
    """
    unit = np.nan_to_num(residuals[:, ~np.isnan(residuals).all(0)], copy=False)
    norms = np.linalg.norm(unit, axis=1)
    unit *= divide(1.0, norms)[:, None]
    periods, squares = unit.shape[1], unit**2
    if periods < 3:
        return diagonal(variance)
    strength = ((unit.T @ unit) ** 2).sum() - (norms > 0).sum()  # the sum of squared correlations off the diagonal
    products = (squares.sum(0) ** 2).sum() - np.vdot(squares, squares)
    noise = (periods * products - strength) / (periods - 1)  # the sum of their sampling variances
    shrinkage = np.clip(divide(noise, strength, 1.0), MIN_SHRINKAGE, 1.0)
    unit *= np.sqrt((1 - shrinkage) * variance)[:, None]
    return Weights(np.where(norms > 0, shrinkage, 1.0) * variance, unit)
