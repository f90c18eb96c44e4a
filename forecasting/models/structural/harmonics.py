"""The first stage of estimation, which assumes a fixed season: the level's noise ratio, and the harmonics to keep.

The trend filter whitens the s seasonal columns X and the data y, which reduces a group to the matrix [X y]' V^-1 [X y].
One Cholesky factor of that matrix then gives the exact likelihood of every leading set of columns at once.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from forecasting.core.arrays import Floats, Ints, batch_width, divide
from forecasting.models.classical import group_sums
from forecasting.models.structural.system import TINY, System, deviance

LEVEL_RATIOS = np.linspace(-3.5, 1.75, 8)  # the grid of log10 of the level's noise ratio
SIZES = np.linspace(-3.0, 3.0, 7)  # the grid of log10 of the first harmonic's prior variance
DECAYS = np.array([1.5, 0.5, 2.5])  # the grid of d, where harmonic r has the first one's variance over r^d
PIECE = 40_000  # the number of observations that are filtered at once, under every level ratio


class Reduced(NamedTuple):
    """The sufficient statistics of each group, under each level ratio of the grid."""

    gram: Floats  # (grid, kinds, s, s) X' V^-1 X
    kind: Ints  # (groups,) the index into `gram`, which groups with the same weights and filters share
    cross: Floats  # (grid, groups, s) X' V^-1 y
    squares: Floats  # (grid, groups) y' V^-1 y
    log_determinant: Floats  # (grid, groups) log det V
    dof: Floats  # (groups,) the number of observations, less one for each series' level

    def deviances(self, point: Ints, prior: Floats, order: Ints | None = None) -> Floats:
        """Return each group's deviance with the first 0, 1, ..., s seasonal columns.

        Args:
            point: Each group's index in `LEVEL_RATIOS`, (groups,).
            prior: The prior variances of the columns' coefficients, (groups, s), all positive.
            order: The order in which each group adds its columns, (groups, s). By default it is their own.

        Returns:
            Minus twice the log marginal likelihood, (s + 1, groups).
        """
        groups, size = np.arange(len(point)), prior.shape[1]
        matrix = np.empty((len(point), size + 1, size + 1))
        matrix[:, :-1, :-1] = self.gram[point, self.kind]
        matrix[:, -1, :-1] = matrix[:, :-1, -1] = self.cross[point, groups]
        matrix[:, -1, -1] = 2 * self.squares[point, groups] + 1  # any corner that keeps the matrix positive will do
        np.einsum("gii->gi", matrix)[:, :-1] += 1 / prior
        if order is not None:
            prior, order = np.take_along_axis(prior, order, 1), np.pad(order, ((0, 0), (0, 1)), constant_values=size)
            matrix = matrix[groups[:, None, None], order[..., None], order[:, None]]
        factor = np.linalg.cholesky(matrix)
        terms = np.zeros((2, size + 1, len(point)))
        terms[:, 1:] = factor[:, -1, :-1].T ** 2, np.log(factor.diagonal(0, 1, 2)[:, :-1] ** 2 * prior).T
        explained, penalty = terms.cumsum(1)
        return deviance(
            self.squares[point, groups] - explained, self.log_determinant[point, groups] + penalty, self.dof
        )

    def coefficients(self, point: Ints, prior: Floats) -> Floats:
        """Return the posterior mean of the seasonal coefficients, (groups, s). The arguments are as for `deviances`."""
        matrix = self.gram[point, self.kind] + np.eye(prior.shape[1]) / prior[:, None]
        return np.linalg.solve(matrix, self.cross[point, np.arange(len(point)), :, None])[..., 0]


def with_static_season(system: System, truncate: bool, harmonics: int | None = None) -> System:
    """Estimate the level's noise ratio and the harmonics' prior variances by maximum likelihood.

    Args:
        system: The groups to estimate.
        truncate: Whether to keep only the harmonics of largest amplitude.
        harmonics: How many to keep if so. By default it is the number with the greatest likelihood.

    Returns:
        The system with its new `ratios` and `prior`. A harmonic that is dropped has a prior variance of zero.
    """
    ratios, prior = system.ratios.copy(), system.prior.copy()
    for picks in system.pieces(PIECE):
        reduced = _reduce(system.take(picks))
        point, ratios[picks, 0], prior[picks] = _search_grids(reduced, system.season.harmonic)
        if truncate:
            prior[picks] *= _columns_to_keep(reduced, point, prior[picks], system.season.harmonic, harmonics)
    return replace(system, ratios=ratios, prior=prior)


def static_seasons(system: System) -> tuple[Floats, Floats]:
    """Fit a fixed season with every harmonic to each group of `system`.

    Returns:
        The likeliest noise ratio of the level, (groups,), and the fitted season on the model's scale, (groups, T).
    """
    ratios, coefficients = np.empty(len(system.prior)), np.empty_like(system.prior)
    for picks in system.pieces(PIECE):
        reduced = _reduce(system.take(picks))
        point, ratios[picks], prior = _search_grids(reduced, system.season.harmonic)
        coefficients[picks] = reduced.coefficients(point, prior)
    return ratios, coefficients @ system.season.columns(system.y.shape[1]).T


def first_minimum(losses: Floats) -> Ints:
    """Return for each column of `losses`, (candidates, n), the first candidate with the least loss, (n,).

    Losses within rounding of each other count as tied, so that the choice does not depend on the units of the sales.
    """
    return np.argmax(losses <= losses.min(0) + 1e-5, axis=0)


def _search_grids(reduced: Reduced, harmonic: Ints) -> tuple[Ints, Floats, Floats]:
    """Search the three grids in turn. Return the best index in `LEVEL_RATIOS`, the level ratio and the prior."""
    ones = np.ones(len(reduced.kind), dtype=int)

    def prior(size: Floats, decay: Floats) -> Floats:
        return 10.0 ** size[:, None] / harmonic ** decay[:, None]

    def losses(*trials: tuple[Ints, Floats, Floats]) -> Floats:
        return np.array([reduced.deviances(point, prior(size, decay))[-1] for point, size, decay in trials])

    size: Floats = 0.0 * ones
    decay, points = DECAYS[0] * ones, np.arange(len(LEVEL_RATIOS))
    point: Ints = points[1::2][first_minimum(losses(*((at * ones, size, decay) for at in points[1::2])))]
    size = _parabola_minimum(SIZES, losses(*((point, at * ones, decay) for at in SIZES)))
    # A change of decay tilts the variances about the middle harmonic, so that their geometric mean stays the same.
    pivot = np.log10(harmonic).mean()
    decay = DECAYS[first_minimum(losses(*((point, size + (at - decay) * pivot, at * ones) for at in DECAYS)))]
    size += (decay - DECAYS[0]) * pivot
    profile = losses(*((at * ones, size, decay) for at in points))
    point, shifts = first_minimum(profile), np.array([-0.5, 0.0, 0.5])
    size += _parabola_minimum(shifts, losses(*((point, size + at, decay) for at in shifts)))
    return point, 10 ** _parabola_minimum(LEVEL_RATIOS, profile), prior(size, decay)


def _parabola_minimum(grid: Floats, losses: Floats) -> Floats:
    """Return where the parabola through the best point of an even grid and its two neighbours is lowest."""
    best = first_minimum(losses)
    inner = np.clip(best, 1, len(grid) - 2)
    left, middle, right = (losses[inner + side, np.arange(len(best))] for side in (-1, 0, 1))
    curvature = left - 2 * middle + right
    return grid[best] + (grid[1] - grid[0]) * divide(
        left - right, 2 * curvature * ((best == inner) & (curvature > 1e-3))
    )


def _columns_to_keep(reduced: Reduced, point: Ints, prior: Floats, harmonic: Ints, number: int | None) -> Floats:
    """Return 1 for the columns of the largest harmonics and 0 for the others, (groups, s)."""
    belongs = harmonic[:, None] == np.unique(harmonic)
    power = reduced.coefficients(point, prior) ** 2 @ belongs
    power = np.round(power / (power.max(1, keepdims=True) + TINY), 9)
    rank = np.argsort(np.argsort(-power, axis=1, kind="stable"), axis=1)[:, harmonic - 1]
    if number is not None:
        return (rank < number).astype(float)
    losses = reduced.deviances(point, prior, np.argsort(rank, axis=1, kind="stable"))
    widths = (rank < np.arange(belongs.shape[1] + 1)[:, None, None]).sum(-1)
    return (rank < first_minimum(np.take_along_axis(losses, widths, 0))[:, None]).astype(float)


def _reduce(system: System) -> Reduced:
    """Return the sufficient statistics of every group, under every level ratio of the grid."""
    cohorts, points, length = system.cohorts, len(LEVEL_RATIOS), system.y.shape[1]
    # Cohorts with the same pattern share a filter even across groups, since all slopes have one ratio in this stage.
    _, examples, filter_of = np.unique(cohorts.pattern, return_index=True, return_inverse=True)
    ratios = np.tile(system.ratios[cohorts.group[examples], :-1], (points, 1))
    ratios[:, 0] = np.repeat(10**LEVEL_RATIOS, len(examples))
    ratios *= np.tile(cohorts.trend_scale[examples], points)[:, None]
    gains = system.trend.gains(np.tile(cohorts.seen[examples], (points, 1)), ratios)
    offsets = len(examples) * np.arange(points)[:, None]
    columns, values = system.season.columns(length), np.nan_to_num(system.y).T.copy()
    weights, power, filters = system.weights, system.members.power, filter_of[cohorts.of]
    log_variances = (np.log(gains.variance) * (gains.precision > 0)).sum(0).reshape(points, -1)
    log_determinant = group_sums((log_variances[:, filters] * power).T, system.groups).T

    cross, squares = np.zeros((points, *system.prior.shape)), np.zeros((points, len(system.prior)))
    for rows in np.array_split(np.arange(len(system.y)), -(-len(system.y) // batch_width(2 * PIECE, length))):
        noise = gains.take((offsets + filters[rows]).ravel()).noise(np.tile(values[:, rows], points))
        noise, owners = noise.reshape(length, points, -1) * weights[rows], system.groups[rows]
        np.add.at(cross.swapaxes(0, 1), owners, np.tensordot(noise, columns, (0, 0)).swapaxes(0, 1))
        np.add.at(squares.T, owners, np.einsum("tgn,tn->ng", noise, values[:, rows]))

    # A group's X' V^-1 X is the weighted sum of those of its filters.
    mixtures = np.zeros((len(system.prior), len(examples)))
    mixtures[cohorts.group, filter_of] = cohorts.weight
    _, distinct, kind = np.unique(mixtures.view(f"V{mixtures[0].nbytes}")[:, 0], return_index=True, return_inverse=True)
    size = columns.shape[1]
    gram = np.zeros((points, len(distinct), size * size))
    for some in np.array_split(np.arange(len(examples)), -(-len(examples) * size // 800)):
        part = gains.take((offsets + some).ravel())
        white = part.predict(columns[:, None])
        white -= columns[:, None]
        white *= np.sqrt(part.precision)[..., None]
        products = (white.transpose(1, 2, 0) @ white.transpose(1, 0, 2)).reshape(points, len(some), -1)
        mixture = mixtures[distinct][:, some]
        users = np.flatnonzero(mixture.any(1))
        gram[:, users] += mixture[users] @ products
    count = group_sums(((~np.isnan(system.y)).sum(1) - 1.0) * power, system.groups)
    return Reduced(gram.reshape(points, -1, size, size), kind, cross, np.maximum(squares, 0.0), log_determinant, count)
