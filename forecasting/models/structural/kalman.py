"""The Kalman filter of the shared seasonal path, for many groups at once.

Given the path, the errors of a series' trend filter are independent. That filter is linear, so its errors on the data
equal its errors on the path plus white noise. Series with the same gaps and trend ratios form a cohort: they share a
trend filter, and enter through their mean error. The state consists of the seasonal coefficients beta and, for each
cohort, the state that its trend filter would reach if it were run on the path.

The notation is that of Durbin and Koopman, "Time Series Analysis by State Space Methods", chapter 4. There are b groups
of k cohorts, with s seasonal states and d trend states to a cohort, so the state has m = s + k d entries.
"""

from typing import NamedTuple

import numpy as np

from forecasting.core.arrays import Floats
from forecasting.models.kalman import condition_covariance


class CohortObservations(NamedTuple):
    """The input of the filter: what the cohorts observe of the seasonal states, and how those states move."""

    errors: Floats  # (T, b, k) each cohort's mean error under its trend filter
    weights: Floats  # (T, b, k) the precision of that mean; zero at a gap
    gain: Floats  # (T, b, k, d) the trend filter's gain
    transition: Floats  # (d, d) the trend's transition matrix
    columns: Floats  # (T, b, s) the seasonal columns x_t
    prior: Floats  # (b, s) the variances of beta at the start
    drift: Floats  # (b, s) the variance of beta's step, or (b, 1) if the step lies along `shocks`
    shocks: Floats | None  # (T, s) for a dummy season, the direction in which beta moves before each period


class Filtered(NamedTuple):
    """The output of the filter over the whole history. Variances are ratios to the noise variance."""

    expected: Floats  # (T, b, k) the one-step prediction of the cohorts' `errors`
    variance: Floats  # (T, b, k) the part of that prediction's error variance that is due to the path
    season: Floats  # (T, b) the prediction of the path
    squares: Floats  # (b,) the sum of squared standardised errors
    log_determinant: Floats  # (b,) the sum over periods of log det F - log det H
    smoother_r: Floats | None  # (T, b, s) the smoother's r_t, if asked for; a smoothed step of beta is Q r_t


class PathBelief(NamedTuple):
    """The Gaussian belief about the state. `condition` and `predict` change it in place, since it is large."""

    mean: Floats  # (b, 1, m) a'
    covariance: Floats  # (b, m, m) P


class Conditioned(NamedTuple):
    """What conditioning on one period gives, besides the new belief."""

    expected: Floats  # (b, k) Z a, before the update
    variance: Floats  # (b, k) the diagonal of Z P Z', before the update
    squares: Floats  # (b,) v' F^-1 v
    log_determinant: Floats  # (b,) log det F - log det H
    scaled_innovation: Floats  # (b, 1, k) v' F^-1
    gain: Floats  # (b, k, m) K'
    cross_covariance: Floats  # (b, k, m) Z P, after the update


def filter_path(observations: CohortObservations, smooth: bool) -> Filtered:
    """Run the filter over every period.

    Args:
        observations: The cohorts of b groups.
        smooth: Whether to run the disturbance smoother afterwards.

    Returns:
        The one-step predictions, the terms of the likelihood and, if asked for, the smoother's r_t.
    """
    length, groups, cohorts, order = observations.gain.shape
    seasonal = observations.prior.shape[1]
    size = seasonal + cohorts * order
    state = PathBelief(np.zeros((groups, 1, size)), np.zeros((groups, size, size)))
    _diagonal(state.covariance)[:, :seasonal] = observations.prior
    transition = np.kron(np.eye(cohorts), observations.transition)
    design = np.zeros((groups, cohorts, size))
    design[:, np.arange(cohorts), seasonal + order * np.arange(cohorts)] = -1.0

    expected, variance = np.empty((2, length, groups, cohorts))
    season = np.empty((length, groups))
    squares, log_determinant = np.zeros((2, groups))
    history = []
    for t in range(length):
        design[:, :, :seasonal] = observations.columns[t][:, None]
        first_level = state.mean[:, 0, seasonal].copy()
        step = condition(state, design, observations.errors[t], observations.weights[t])
        predict(state, design, step.cross_covariance, observations.gain[t], transition)
        add_drift(state.covariance, observations, t)

        expected[t], variance[t] = step.expected, step.variance
        season[t] = step.expected[:, 0] + first_level
        squares += step.squares
        log_determinant += step.log_determinant
        if smooth:
            history.append((step.scaled_innovation, step.gain))

    smoother_r = _smoother_r(observations, history, design, transition) if smooth else None
    return Filtered(expected, variance, season, squares, log_determinant, smoother_r)


def condition(state: PathBelief, design: Floats, observed: Floats, precision: Floats) -> Conditioned:
    """Condition the belief on one period's observations of all k cohorts, in place.

        v = y - Z a         F = Z P Z' + H         K = P Z' F^-1
        a <- a + K v        P <- P - K Z P

    This is the vector form of the scalar step in `forecasting.models.kalman`. One matrix product is much faster than k
    scalar steps.

    Args:
        state: The belief before the period.
        design: Z, (b, k, m).
        observed: y, (b, k).
        precision: The diagonal of H^-1, (b, k); zero at a gap.

    Returns:
        The prediction, the terms of the likelihood, and what `predict` and the smoother need.
    """
    mean, covariance = state
    cross = design @ covariance
    projected = _symmetric(cross @ design.mT)
    expected = np.vecdot(design, mean)
    inverse, log_determinant = _innovation_precision(projected, precision)
    innovation = (observed - expected)[:, None]
    scaled = _times(innovation, inverse)
    gain = _times(inverse, cross)
    mean += _times(scaled, cross)
    if design.shape[1] == 1:
        condition_covariance(covariance.transpose(1, 2, 0), gain[:, 0].T, cross[:, 0].T)
    else:
        covariance -= cross.mT @ gain
    squares = np.vecdot(scaled, innovation)[:, 0]
    remaining = cross - _times(projected, gain)
    return Conditioned(expected, projected.diagonal(0, 1, 2), squares, log_determinant, scaled, gain, remaining)


def predict(
    state: PathBelief, design: Floats, cross_covariance: Floats, trend_gain: Floats, transition: Floats
) -> None:
    """Move the belief one period on, in place, by running each cohort's trend filter one step along the path.

        A = T (I + G Z)        a <- A a        P <- A P A'

    A changes only the trend states, so it is never formed. Beta is a random walk, whose variance `add_drift` adds.

    Args:
        state: The belief after `condition`.
        design: Z, (b, k, m).
        cross_covariance: Z P, (b, k, m), after `condition`.
        trend_gain: G, the gains of the trend filters, (b, k, d).
        transition: T, the transition of all the trend states, (k d, k d).
    """
    mean, covariance = state
    groups, size = covariance.shape[:2]
    trends = slice(size - len(transition), None)
    mean[:, 0, trends] += (trend_gain * np.vecdot(design, mean)[..., None]).reshape(groups, -1)
    moved = (trend_gain[..., None] * cross_covariance[:, :, None]).reshape(groups, -1, size)
    covariance[:, trends] += moved
    covariance[:, :, trends] += moved.mT
    corner = ((moved @ design.mT)[..., None] * trend_gain[:, None]).reshape(groups, -1, len(transition))
    covariance[:, trends, trends] = _symmetric(covariance[:, trends, trends] + corner)
    if trend_gain.shape[-1] > 1:
        mean[:, 0, trends] = mean[:, 0, trends] @ transition.T
        covariance[:, trends] = transition @ covariance[:, trends]
        covariance[:, :, trends] = covariance[:, :, trends] @ transition.T


def add_drift(covariance: Floats, observations: CohortObservations, t: int) -> None:
    """Add to P, (b, m, m), the variance Q of beta's step after period t."""
    seasonal = observations.prior.shape[1]
    if observations.shocks is None:
        _diagonal(covariance)[:, :seasonal] += observations.drift
    elif t + 1 < len(observations.shocks) and observations.drift.any():
        shock = observations.shocks[t + 1]
        covariance[:, :seasonal, :seasonal] += observations.drift[..., None] * np.outer(shock, shock)


def _smoother_r(
    observations: CohortObservations, history: list[tuple[Floats, Floats]], design: Floats, transition: Floats
) -> Floats:
    """Return the part that acts on beta of the backward recursion r <- Z' F^-1 v + (I - K Z)' A' r."""
    seasonal = observations.prior.shape[1]
    smoother_r = np.empty_like(observations.columns)
    r = np.zeros((len(design), 1, design.shape[2]))
    for t, (scaled_innovation, gain) in reversed(list(enumerate(history))):
        design[:, :, :seasonal] = observations.columns[t][:, None]
        r[:, 0, seasonal:] = r[:, 0, seasonal:] @ transition
        trend_gain = observations.gain[t]
        r += _times((trend_gain * r[:, 0, seasonal:].reshape(trend_gain.shape)).sum(-1)[:, None], design)
        r += _times(scaled_innovation - np.vecdot(gain, r)[:, None], design)
        smoother_r[t] = r[:, 0, :seasonal]
    return smoother_r


def _innovation_precision(projected: Floats, precision: Floats) -> tuple[Floats, Floats]:
    """Return F^-1 and log det F - log det H, given Z P Z' and the diagonal of H^-1, which may hold zeros."""
    if precision.shape[1] == 1:
        ratio = 1 + projected * precision[..., None]
        return precision[..., None] / ratio, np.log(ratio[:, 0, 0])
    roots = np.sqrt(precision[:, None] * precision[..., None])
    ratio = np.eye(precision.shape[1]) + projected * roots
    return np.linalg.inv(ratio) * roots, np.linalg.slogdet(ratio)[1]


def _diagonal(matrices: Floats) -> Floats:
    """Return a writable view of the diagonal of each matrix."""
    return np.einsum("bii->bi", matrices)


def _symmetric(matrix: Floats) -> Floats:
    """Remove the asymmetry that rounding leaves, which would otherwise grow from period to period."""
    return matrix if matrix.shape[-1] == 1 else (matrix + matrix.mT) / 2


def _times(left: Floats, right: Floats) -> Floats:
    """Return left @ right; a product over one term is much faster elementwise."""
    return left * right if left.shape[-1] == 1 else left @ right
