"""The Kalman filter of the shared seasonal path, for many groups at once.

Given the path, a series' trend filter makes independent errors. That filter is linear, so its errors on the data
equal its errors on the path plus white noise. Series with the same gaps, a cohort, share a filter and enter through
their mean error. The state is beta and, for each cohort, the state that its trend filter would reach on the path.
"""

from typing import NamedTuple

import numpy as np

from forecasting.arrays import Floats


class Evidence(NamedTuple):
    """What b groups of k cohorts say about s seasonal states."""

    errors: Floats  # (T, b, k) each cohort's mean error under its trend filter
    weights: Floats  # (T, b, k) the precision of that mean
    gain: Floats  # (T, b, k, d) of the trend filter
    transition: Floats  # (d, d) of the trend
    columns: Floats  # (T, b, s) x_t
    prior: Floats  # (b, s) the variances of beta at the start
    drift: Floats  # (b, s) what each period adds to them, or (b, 1) if it comes along `shocks`
    shocks: Floats | None  # (T, s) the one direction in which beta moves before each period


class Filtered(NamedTuple):
    expected: Floats  # (T, b, k) the prediction of `errors`
    variance: Floats  # (T, b, k) the part of its error variance that is due to the path
    season: Floats  # (T, b) the prediction of the path
    squares: Floats  # (b,) the sum of squared standardised errors
    log_determinant: Floats  # (b,)
    pulls: Floats | None  # (T, b, s) the smoother's r_t: smoothed drift is its variance times this


def filter_path(evidence: Evidence, smooth: bool) -> Filtered:
    length, groups, cohorts, order = evidence.gain.shape
    seasonal = evidence.prior.shape[1]
    size, own = seasonal + cohorts * order, slice(seasonal, None)
    advance = np.kron(np.eye(cohorts), evidence.transition)
    state, covariance = np.zeros((groups, 1, size)), np.zeros((groups, size, size))
    diagonal = np.einsum("bii->bi", covariance)[:, :seasonal]
    diagonal += evidence.prior
    rows, change = np.zeros((groups, cohorts, size)), np.empty_like(covariance)
    rows[:, np.arange(cohorts), seasonal + order * np.arange(cohorts)] = -1.0
    expected, variance = np.empty((2, length, groups, cohorts))
    season, (squares, log_determinant), history = np.empty((length, groups)), np.zeros((2, groups)), []

    for t in range(length):
        rows[:, :, :seasonal] = evidence.columns[t][:, None]
        link = rows @ covariance
        joint = _symmetric(link @ rows.mT)
        expected[t], variance[t] = np.vecdot(rows, state), joint.diagonal(0, 1, 2)
        season[t] = expected[t, :, 0] + state[:, 0, seasonal]
        inverse, log_size = _inverse(joint, evidence.weights[t])
        errors = (evidence.errors[t] - expected[t])[:, None]
        pull, gain = _times(errors, inverse), _times(inverse, link)
        squares += np.vecdot(pull, errors)[:, 0]
        log_determinant += log_size
        state += _times(pull, link)
        covariance -= np.einsum("bki,bkj->bij", link, gain, out=change) if cohorts == 1 else link.mT @ gain
        if smooth:
            history.append((pull, gain))

        # Each cohort's trend filter takes one step along the path.
        step = evidence.gain[t]
        state[:, 0, own] += (step * np.vecdot(rows, state)[..., None]).reshape(groups, -1)
        moved = (step[..., None] * (link - _times(joint, gain))[:, :, None]).reshape(groups, -1, size)
        covariance[:, own] += moved
        covariance[:, :, own] += moved.mT
        corner = ((moved @ rows.mT)[..., None] * step[:, None]).reshape(groups, -1, cohorts * order)
        covariance[:, own, own] = _symmetric(covariance[:, own, own] + corner)
        if order > 1:
            state[:, 0, own] = state[:, 0, own] @ advance.T
            covariance[:, own] = advance @ covariance[:, own]
            covariance[:, :, own] = covariance[:, :, own] @ advance.T
        if evidence.shocks is None:
            diagonal += evidence.drift
        elif t + 1 < length and evidence.drift.any():
            shock = evidence.shocks[t + 1]
            covariance[:, :seasonal, :seasonal] += evidence.drift[..., None] * np.outer(shock, shock)

    pulls = _pulls(evidence, history, rows, advance) if smooth else None
    return Filtered(expected, variance, season, squares, log_determinant, pulls)


def _inverse(joint: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return (joint + 1 / weights)^-1, where a weight may be zero, and log det(I + joint * weights)."""
    if weights.shape[1] == 1:
        ratio = 1 + joint * weights[..., None]
        return weights[..., None] / ratio, np.log(ratio[:, 0, 0])
    roots = np.sqrt(weights[:, None] * weights[..., None])
    ratio = np.eye(weights.shape[1]) + joint * roots
    return np.linalg.inv(ratio) * roots, np.linalg.slogdet(ratio)[1]


def _symmetric(matrix: Floats) -> Floats:
    """Remove the asymmetry that rounding leaves, which would otherwise grow from period to period."""
    return matrix if matrix.shape[-1] == 1 else (matrix + matrix.mT) / 2


def _times(left: Floats, right: Floats) -> Floats:
    """Return left @ right; a product over one term is much faster elementwise."""
    return left * right if left.shape[-1] == 1 else left @ right


def _pulls(evidence: Evidence, history: list[tuple[Floats, Floats]], rows: Floats, advance: Floats) -> Floats:
    """Run the smoother's backward recursion, and keep the part that acts on beta."""
    seasonal, pulls = evidence.prior.shape[1], np.empty_like(evidence.columns)
    back = np.zeros((len(rows), 1, rows.shape[2]))
    for t, (pull, gain) in reversed(list(enumerate(history))):
        rows[:, :, :seasonal] = evidence.columns[t][:, None]
        back[:, 0, seasonal:] = back[:, 0, seasonal:] @ advance
        step = evidence.gain[t]
        back += _times((step * back[:, 0, seasonal:].reshape(step.shape)).sum(-1)[:, None], rows)
        back += _times(pull - np.vecdot(gain, back)[:, None], rows)
        pulls[t] = back[:, 0, :seasonal]
    return pulls
