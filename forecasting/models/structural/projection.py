"""Forecasts from a system. A season that does not drift is forecast by regression, which is much cheaper."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from forecasting.core.arrays import Floats, divide
from forecasting.core.codes import membership
from forecasting.models.classical import group_sums
from forecasting.models.structural.system import DIFFUSE, System

PIECE = 40_000  # the number of observations whose groups are projected at once
CELLS = 2_000_000  # the most values of whitened columns that are held in memory at once
PRIOR_COUNT = 4  # the weight, in observations, of the group's noise variance in a series' own


class Projection(NamedTuple):
    """A system's forecasts, on the model's scale."""

    predictions: Floats  # (n, horizon)
    variance: Floats  # (n, horizon) the variance of their errors, as a ratio to the noise variance
    squares: Floats  # (n,) each series' sum of squared standardised errors over the history


def project(system: System, horizon: int) -> Projection:
    """Forecast every series of a system.

    Args:
        system: The groups, with their ratios and prior variances known.
        horizon: The number of periods to forecast. With 0, only the sums of squares are computed.

    Returns:
        The forecasts, their variance ratios, and the sums of squares for `noise_variances`.
    """
    size = len(system.y)
    whole = Projection(np.empty((size, horizon)), np.empty((size, horizon)), np.empty(size))
    system = replace(system, y=np.pad(system.y, ((0, 0), (0, horizon)), constant_values=np.nan))
    drifts = system.ratios[:, -1] > 0
    parts = [
        (np.flatnonzero(drifts), _by_filter),
        *((each[~drifts[each]], _by_regression) for each in system.pieces(PIECE)),
    ]
    for picks, method in parts:
        if len(picks):
            rows = system.rows_of(picks)[0]
            for values, part in zip(whole, method(system.take(picks), system.y.shape[1] - horizon), strict=True):
                values[rows] = part
    return whole


def noise_variances(system: System, squares: Floats) -> Floats:
    """Estimate the noise variance for each series' prediction intervals. A short series borrows from its group.

    Args:
        system: The groups.
        squares: Each series' sum of squared standardised errors, (n,), from `project`.

    Returns:
        The factor that turns each series' variance ratios into variances on the model's scale, (n,).
    """
    groups, power, count = system.groups, system.members.power, (~np.isnan(system.y)).sum(1) - 1
    total = group_sums(count * power, groups)
    dof = np.maximum(total - (system.prior == DIFFUSE).sum(1), 1)
    typical = group_sums(squares * power, groups) / dof
    return (squares + PRIOR_COUNT * typical[groups]) / (count * divide(dof, total)[groups] + PRIOR_COUNT)


def _by_filter(system: System, known: int) -> Projection:
    result = system.run()
    squares = np.nansum((system.y - result.predictions) ** 2 / result.variance, axis=1)
    return Projection(result.predictions[:, known:], result.variance[:, known:], squares)


def _by_regression(system: System, known: int) -> Projection:
    """Project by generalised least squares, whitening the data and the columns with each series' trend filter."""
    cohorts, groups, length = system.cohorts, system.groups, system.y.shape[1]
    gains = system.trend.gains(cohorts.seen, system.ratios[cohorts.group, :-1] * cohorts.trend_scale[:, None])
    columns, values = system.season.columns(length), np.nan_to_num(system.y).T.copy()
    count, size = system.prior.shape

    gram, ahead = np.zeros((count, size * size)), np.empty((len(cohorts.group), length - known, size))
    for some in np.array_split(np.arange(len(ahead)), -(-len(ahead) * columns.size // CELLS)):
        part = gains.take(some)
        white = (columns[:, None] - part.predict(columns[:, None])).swapaxes(0, 1)
        ahead[some] = white[:, known:]
        white *= np.sqrt(part.precision * cohorts.weight[some]).T[..., None]
        gram += membership(cohorts.group[some], count).T @ (white.mT @ white).reshape(len(some), -1)

    gains = gains.take(cohorts.of)
    cross = group_sums((gains.noise(values) * system.weights).T @ columns, groups)
    # Work in units of the prior's standard deviations, so that a dropped column needs no special case.
    std = np.sqrt(system.prior)
    covariance = np.linalg.inv(gram.reshape(count, size, size) * std[:, None] * std[..., None] + np.eye(size))
    standardised = np.matvec(covariance, std * cross)
    path = ((std * standardised) @ columns.T)[groups].T
    predictions = path + gains.predict(values - path)

    ahead *= std[cohorts.group, None]
    seasonal_variance = np.vecdot(ahead @ covariance[cohorts.group], ahead)[cohorts.of]
    variance = gains.variance[known:].T / system.members.precision[:, None] + seasonal_variance
    # Fitting the season lowered the residuals. Add the prior's penalty back, shared out by the series' weights.
    penalty = (standardised**2).sum(1)[groups] * system.members.precision / group_sums(system.weights, groups)[groups]
    squares = system.members.precision * (gains.precision * (values - predictions) ** 2).sum(0) + penalty
    return Projection(predictions[known:].T, variance, squares)
