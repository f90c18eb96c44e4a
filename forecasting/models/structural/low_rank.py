"""The filter of `structural.kalman` for one group with very many cohorts, in time linear in their number.

All the cohorts' trend filters follow the same seasonal path, so their states are linear combinations of its past
values. This filter carries those values in place of the trend states, and regularly projects them onto the directions
that are still uncertain, which makes it a reduced-rank Kalman filter. With q carried values the state has m = s + q
entries. The other symbols are those of `structural.kalman`.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from forecasting.core.arrays import Floats
from forecasting.models.kalman import condition_mean, predict_mean
from forecasting.models.structural.kalman import CohortObservations, Filtered, add_drift

ROTATION_INTERVAL = 16  # the periods between two reductions of the rank
NEGLIGIBLE = 1e-9  # a direction is dropped if its standard deviation, relative to the noise's, is below this
MAX_EXTRA_RANK = 48  # the most directions kept, beyond one for each seasonal state


class LowRankBelief(NamedTuple):
    """The belief about the state. The trend filters' states are `trends` + `loadings` @ the carried values' errors."""

    beta: Floats  # (s,) the mean of the seasonal coefficients
    trends: Floats  # (d, k) the mean of the trend filters' states
    loadings: Floats  # (d, k, q)
    covariance: Floats  # (m, m) P


def filter_low_rank(observations: CohortObservations, smooth: bool) -> Filtered:
    """Run the filter over every period. The arguments and the result are those of `filter_path`, with b = 1."""
    length, _, cohorts, order = observations.gain.shape
    seasonal = observations.prior.shape[1]
    trends = np.zeros((order, cohorts))
    state = LowRankBelief(np.zeros(seasonal), trends, np.zeros((order, cohorts, 0)), np.diag(observations.prior[0]))

    expected, variance = np.empty((2, length, 1, cohorts))
    season = np.empty((length, 1))
    squares, log_determinant = np.zeros((2, 1))
    history = []
    for t, column in enumerate(observations.columns[:, 0]):
        design = np.hstack([np.broadcast_to(column, (cohorts, seasonal)), -state.loadings[0]])
        season[t] = column @ state.beta
        expected[t] = season[t] - state.trends[0]
        variance[t] = np.vecdot(design @ state.covariance, design)
        precision = observations.weights[t, 0]
        innovation = observations.errors[t, 0] - expected[t, 0]
        information = (design.T * precision) @ design
        score = (precision * innovation) @ design

        updated, change, log_ratio = condition(state, information, score)
        state, transition = predict(updated, observations, t)

        squares += precision @ innovation**2 - score @ change
        log_determinant += log_ratio
        if smooth:
            backward = transition.T - information @ updated.covariance @ transition.T
            history.append((score - information @ change, backward))

    smoother_r = np.empty_like(observations.columns)
    r = np.zeros(len(state.covariance))
    for t, (weighted_innovation, backward) in reversed(list(enumerate(history))):
        r = weighted_innovation + backward @ r
        smoother_r[t] = r[:seasonal]
    return Filtered(expected, variance, season, squares, log_determinant, smoother_r if smooth else None)


def condition(state: LowRankBelief, information: Floats, score: Floats) -> tuple[LowRankBelief, Floats, float]:
    """Condition the belief on one period, in information form.

        P <- (I + P J)^-1 P        a <- a + P Z' H^-1 v

    This is a different algorithm from the usual step, which inverts the k by k matrix F. Here the system is m by m,
    however many cohorts there are.

    Args:
        state: The belief before the period.
        information: J = Z' H^-1 Z, (m, m).
        score: Z' H^-1 v, (m,).

    Returns:
        The new belief, the change in a, (m,), and log det(I + P J).
    """
    seasonal = len(state.beta)
    ratio = np.eye(len(score)) + state.covariance @ information
    covariance = np.linalg.solve(ratio, state.covariance)
    covariance = (covariance + covariance.T) / 2
    change = covariance @ score
    beta = state.beta + change[:seasonal]
    trends = state.trends + state.loadings @ change[seasonal:]
    return LowRankBelief(beta, trends, state.loadings, covariance), change, np.linalg.slogdet(ratio)[1]


def predict(state: LowRankBelief, observations: CohortObservations, t: int) -> tuple[LowRankBelief, Floats]:
    """Move the belief one period on, adding this period's value of the path to the carried values.

        P <- A P A' + Q

    A appends x_t' beta to the state and, every `ROTATION_INTERVAL` periods, reduces the rank.

    Args:
        state: The belief after `condition`. Its `trends` are overwritten.
        observations: The group's cohorts.
        t: The period that has just been observed.

    Returns:
        The belief before period t + 1, and A, (new m, m).
    """
    beta, trends, loadings, covariance = state
    seasonal, size = len(beta), len(covariance)
    column, trend_gain = observations.columns[t, 0], observations.gain[t, 0].T
    condition_mean(trends, trend_gain, column @ beta - trends[0])
    trends = predict_mean(trends, observations.transition)
    loadings = np.dstack([loadings - trend_gain[..., None] * loadings[0], trend_gain])
    loadings = predict_mean(loadings, observations.transition)
    transition = np.vstack([np.eye(size), np.pad(column, (0, size - seasonal))])
    if (t + 1) % ROTATION_INTERVAL == 0:
        carried = transition[seasonal:] @ covariance @ transition[seasonal:].T
        loadings, rotation = _reduce_rank(loadings, carried, seasonal + MAX_EXTRA_RANK)
        transition = block_diag(np.eye(seasonal), rotation) @ transition
    covariance = transition @ covariance @ transition.T
    add_drift(covariance[None], observations, t)
    return LowRankBelief(beta, trends, loadings, covariance), transition


def _reduce_rank(loadings: Floats, covariance: Floats, max_rank: int) -> tuple[Floats, Floats]:
    """Return the loadings on fewer values, and the map from the old values to the new."""
    flat = loadings.reshape(-1, loadings.shape[-1])
    variances, axes = np.linalg.eigh(covariance)
    directions, sizes, _ = np.linalg.svd(flat @ (axes * np.sqrt(abs(variances))), full_matrices=False)
    directions = directions[:, : min((sizes > NEGLIGIBLE).sum(), max_rank)]
    return directions.reshape(*loadings.shape[:2], -1), directions.T @ flat
