"""Forecasts from a system. A season that does not drift is a regression, which is far cheaper than its filter."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from forecasting.core.arrays import Floats, divide
from forecasting.core.codes import membership
from forecasting.models.classical import group_sums
from forecasting.models.structural.system import DIFFUSE, System

PIECE = 40_000  # observations whose groups are projected at once
CELLS = 2_000_000  # of whitened columns that are held at once
PRIOR_COUNT = 4  # how many observations its group's noise variance is worth in a series' own


class Projection(NamedTuple):
    predictions: Floats  # (n, horizon)
    variance: Floats  # (n, horizon) of their errors, as a ratio to the noise
    squares: Floats  # (n,) each series' sum of squared standardised errors over the history


def project(system: System, horizon: int) -> Projection:
    """Return the forecasts of the `horizon` periods after the system's history."""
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
    """Return each series' own noise variance, for its intervals. A short history borrows from its group."""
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
    """Generalised least squares, with each series' trend filter to whiten its data and the columns."""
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
    # In units of the prior's standard deviations, a column that is left out needs no case of its own.
    std = np.sqrt(system.prior)
    covariance = np.linalg.inv(gram.reshape(count, size, size) * std[:, None] * std[..., None] + np.eye(size))
    standardised = np.matvec(covariance, std * cross)
    path = ((std * standardised) @ columns.T)[groups].T
    predictions = path + gains.predict(values - path)

    ahead *= std[cohorts.group, None]
    seasonal_variance = np.vecdot(ahead @ covariance[cohorts.group], ahead)[cohorts.of]
    variance = gains.variance[known:].T / system.members.precision[:, None] + seasonal_variance
    # What the season took from the residuals is given back, in the share that each series had in it.
    penalty = (standardised**2).sum(1)[groups] * system.members.precision / group_sums(system.weights, groups)[groups]
    squares = system.members.precision * (gains.precision * (values - predictions) ** 2).sum(0) + penalty
    return Projection(predictions[known:].T, variance, squares)
