"""The posterior of the `mhs` model, computed without a sampler.

Given theta and the three scales, the model is a Gaussian regression, so its coefficients integrate out exactly. The
remaining parameters form a point of D + 2 numbers: the log standard deviations of the offsets, the slopes and the
noise, and then theta's log odds against the first cycle. Fisher scoring finds the mode of that point, and importance
sampling around the mode gives theta's mean and spread.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import softmax

from forecasting.core.arrays import Floats, Ints

MEAN_PRIOR_VARIANCE = 5.0**2  # the paper's prior variance of the mean offset and slope, for sales scaled to a peak of 1
NOISE_SCALE = 0.5  # the scale of the half-normal prior on the noise's standard deviation
MIN_NOISE = 1e-3  # the prior falls steeply below this standard deviation, so that a perfect fit has a proper posterior
DRAWS = 128  # the number of draws in importance sampling


class Regression(NamedTuple):
    """The sufficient statistics of n series on p columns."""

    gram: Floats  # (n, p, p) X'X
    cross: Floats  # (n, p) X'y
    squares: Floats  # (n,) y'y
    observations: Floats  # (n,)
    blocks: Ints  # (p,) as in `CycleDesign.blocks`

    @classmethod
    def of(cls, y: Floats, columns: Floats, blocks: Ints) -> Self:
        """Return the statistics of the series `y`, (n, T), on `columns`, (T, p), skipping each series' gaps."""
        seen, values = ~np.isnan(y), np.nan_to_num(y)
        gram = np.stack([columns[row].T @ columns[row] for row in seen])
        return cls(gram, values @ columns, (values**2).sum(1), seen.sum(1).astype(float), blocks)

    def take(self, rows: Ints) -> Self:
        """Return the statistics of the series in `rows`."""
        return type(self)(self.gram[rows], self.cross[rows], self.squares[rows], self.observations[rows], self.blocks)

    def given(self, point: Floats) -> tuple[Floats, Floats]:
        """Return the coefficients' posterior mean, (n, p), and covariance, (n, p, p), at `point`, (n, D + 2)."""
        prior, noise = variances(point, self.blocks)
        covariance = np.linalg.inv(self.gram / noise[:, None, None] + np.eye(len(self.blocks)) / prior[:, None])
        return np.matvec(covariance, self.cross) / noise[:, None], covariance

    def log_density(self, point: Floats) -> Floats:
        """Return the joint log density of the data and `point`, (n, D + 2), up to a constant, (n,)."""
        prior, noise = variances(point, self.blocks)
        # The last row of this matrix's Cholesky factor holds what the columns explain.
        matrix = np.empty((len(point), len(self.blocks) + 1, len(self.blocks) + 1))
        matrix[:, :-1, :-1], matrix[:, -1, -1] = self.gram, 2 * self.squares + 1
        matrix[:, -1, :-1] = matrix[:, :-1, -1] = self.cross
        np.einsum("nii->ni", matrix)[:, :-1] += noise[:, None] / prior
        factor = np.linalg.cholesky(matrix)
        size = np.log(factor.diagonal(0, 1, 2)[:, :-1] ** 2 * prior / noise[:, None]).sum(1)
        residual_squares = (self.squares - (factor[:, -1, :-1] ** 2).sum(1)) / noise
        return _log_prior(point)[0] - (size + self.observations * np.log(noise) + residual_squares) / 2


def theta(point: Floats) -> Floats:
    """Return the cycles' weights, (..., D), which sum to 1, from the log odds in `point`, (..., D + 2)."""
    return softmax(np.insert(point[..., 3:], 0, 0.0, axis=-1), axis=-1)


def variances(point: Floats, blocks: Ints) -> tuple[Floats, Floats]:
    """Return the variances that a point implies.

    A coefficient of cycle d has the standard deviation theta_d times the scale of the offsets, or of the slopes.

    Args:
        point: Each series' parameters, (n, D + 2).
        blocks: The prior of each column, (p,), as in `CycleDesign.blocks`.

    Returns:
        The coefficients' prior variances, (n, p), and the noise variance, (n,).
    """
    pooled = (theta(point)[:, :, None] * np.exp(point[:, None, :2])).reshape(len(point), -1) ** 2
    return np.insert(pooled, 0, MEAN_PRIOR_VARIANCE, axis=1)[:, blocks], np.exp(2 * point[:, 2])


def mode(regression: Regression) -> tuple[Floats, Floats]:
    """Find each series' posterior mode by Fisher scoring.

    Args:
        regression: The sufficient statistics of n series.

    Returns:
        The mode, (n, D + 2), and the expected curvature of minus the log posterior there, (n, D + 2, D + 2).
    """
    count, size = len(regression.gram), max(regression.blocks.max() // 2, 1) + 2
    point, curvature = np.tile(np.pad([-2.0] * 3, (0, size - 3)), (count, 1)), np.empty((count, size, size))
    moving, step_size, last = np.arange(count), np.ones((count, 1)), np.zeros((count, size))
    for _ in range(60):
        score, curvature[moving] = _score(regression.take(moving), point[moving])
        step = np.linalg.solve(curvature[moving], score[..., None])[..., 0]
        # A step that turns back on the last one has overshot.
        step_size[moving] *= np.where(np.vecdot(score, last[moving]) < 0, 0.6, 1.0)[:, None]
        last[moving] = step_size[moving] * step / np.maximum(abs(step).max(1, keepdims=True), 1.0)
        point[moving] += last[moving]
        if not len(moving := moving[np.vecdot(score, step) > 1e-4]):
            break
    return point, curvature


def theta_moments(regression: Regression, point: Floats, curvature: Floats) -> tuple[Floats, Floats]:
    """Estimate theta's posterior moments by importance sampling from a widened Gaussian around the mode.

    Args:
        regression: The sufficient statistics of n series.
        point: The mode, from `mode`.
        curvature: The curvature at the mode, from `mode`.

    Returns:
        The mean and the standard deviation, each (n, D).
    """
    normal = np.random.default_rng(0).normal(size=(DRAWS // 2, point.shape[1]))
    normal = np.vstack([normal, -normal]) @ np.linalg.inv(np.linalg.cholesky(normal.T @ normal / len(normal))).T
    draws = point + 1.3 * np.matvec(np.linalg.cholesky(np.linalg.inv(curvature)), normal[:, None])
    log_weights = np.array([regression.log_density(draw) for draw in draws]) + (normal**2).sum(1)[:, None] / 2
    weights, shares = softmax(log_weights, axis=0)[..., None], theta(draws)
    centre = (weights * shares).sum(0)
    return centre, np.sqrt((weights * (shares - centre) ** 2).sum(0))


def _log_prior(point: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the log prior of the point, its gradient and its curvature.

    The two scales are Exp(1), the noise is half-normal and theta is uniform, as in the paper's appendix.
    """
    scales, shares = np.exp(point[:, :2]), theta(point)
    half_normal, barrier = np.exp(2 * point[:, 2]) / NOISE_SCALE**2, np.exp(-2 * point[:, 2]) * MIN_NOISE**2
    value = point[:, :3].sum(1) - scales.sum(1) - (half_normal + barrier) / 2 + np.log(shares).sum(1)
    cycles, rest = shares.shape[1], shares[:, 1:]
    gradient = np.column_stack([1 - scales, 1 - half_normal + barrier, 1 - cycles * rest])
    # The prior's curvature vanishes for a very small scale, so it is floored at its value at the prior's mode.
    diagonal = np.column_stack([np.maximum(scales, 1.0), 2 * (half_normal + barrier), cycles * rest + 0.5])
    curvature = diagonal[:, None] * np.eye(point.shape[1])
    curvature[:, 3:, 3:] -= cycles * rest[:, None] * rest[..., None]
    return value, gradient, curvature


def _score(regression: Regression, point: Floats) -> tuple[Floats, Floats]:
    """Return the gradient of `log_density` and its expected curvature, by way of the blocks' log variances."""
    (prior, noise), (centre, covariance) = variances(point, regression.blocks), regression.given(point)
    cycles, count = point.shape[1] - 2, regression.observations
    member = (regression.blocks[:, None] == np.arange(1, 2 * cycles + 1)).astype(float)
    hat = np.eye(len(member)) - covariance / np.sqrt(prior[:, None] * prior[..., None])
    effective_dof, overlap = hat.diagonal(0, 1, 2), hat**2
    residual_squares = regression.squares + np.vecdot(centre, np.matvec(regression.gram, centre) - 2 * regression.cross)
    gradient = (
        np.column_stack(
            [(centre**2 / prior - effective_dof) @ member, residual_squares / noise - count + effective_dof.sum(1)]
        )
        / 2
    )
    fisher = np.empty((len(point), 2 * cycles + 1, 2 * cycles + 1))
    fisher[:, :-1, :-1] = member.T @ overlap @ member
    fisher[:, -1, :-1] = fisher[:, :-1, -1] = (effective_dof - overlap.sum(1)) @ member
    fisher[:, -1, -1] = count - 2 * effective_dof.sum(1) + overlap.sum((1, 2))

    jacobian = np.zeros((len(point), 2 * cycles + 1, point.shape[1]))
    jacobian[:, 0:-1:2, 0] = jacobian[:, 1:-1:2, 1] = jacobian[:, -1, 2] = 2.0
    jacobian[:, :-1, 3:] = 2 * np.repeat(np.eye(cycles) - theta(point)[:, None], 2, axis=1)[..., 1:]
    _, prior_gradient, prior_curvature = _log_prior(point)
    return np.vecmat(gradient, jacobian) + prior_gradient, jacobian.mT @ fisher @ jacobian / 2 + prior_curvature
