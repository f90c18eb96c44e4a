"""The filter of `kalman` for one group with very many cohorts, in time linear in their number and in the history.

The cohorts' trend filters all follow the same path, so their states are combinations of its past values. The filter
carries those values instead, and now and then rotates them onto the directions that are still uncertain.
"""

import numpy as np
from scipy.linalg import block_diag

from forecasting.arrays import Floats
from forecasting.models.structural.kalman import Evidence, Filtered

SPELL = 16  # periods between rotations
NEGLIGIBLE = 1e-9  # a direction's standard deviation, as a ratio to that of the noise
MEMORY = 48  # the most directions kept, beyond one for each seasonal state


def filter_crowd(evidence: Evidence, smooth: bool) -> Filtered:
    length, _, cohorts, order = evidence.gain.shape
    seasonal = evidence.prior.shape[1]
    beta, covariance = np.zeros(seasonal), np.diag(evidence.prior[0])
    # The trend filters' states are `trends` plus `loadings` times the errors of the carried values.
    trends: Floats = np.zeros((order, cohorts))
    loadings: Floats = np.zeros((order, cohorts, 0))
    expected, variance = np.empty((2, length, 1, cohorts))
    season, (squares, log_determinant), history = np.empty((length, 1)), np.zeros((2, 1)), []

    for t, column in enumerate(evidence.columns[:, 0]):
        weights, step = evidence.weights[t, 0], evidence.gain[t, 0].T
        rows = np.hstack([np.broadcast_to(column, (cohorts, seasonal)), -loadings[0]])
        season[t] = column @ beta
        expected[t], variance[t] = season[t] - trends[0], np.vecdot(rows @ covariance, rows)
        errors = evidence.errors[t, 0] - expected[t, 0]
        information, score = (rows.T * weights) @ rows, (weights * errors) @ rows
        ratio = np.eye(len(score)) + covariance @ information
        covariance = np.linalg.solve(ratio, covariance)
        covariance = (covariance + covariance.T) / 2
        change = covariance @ score
        squares += weights @ errors**2 - score @ change
        log_determinant += np.linalg.slogdet(ratio)[1]
        beta, trends = beta + change[:seasonal], trends + loadings @ change[seasonal:]

        trends = evidence.transition @ (trends + step * (column @ beta - trends[0]))
        loadings = np.dstack([loadings - step[..., None] * loadings[0], step])
        loadings = np.tensordot(evidence.transition, loadings, 1) if order > 1 else loadings
        carry = np.vstack([np.eye(len(score)), np.pad(column, (0, len(score) - seasonal))])
        if t % SPELL == SPELL - 1:
            loadings, rotation = _rotated(loadings, carry[seasonal:] @ covariance @ carry[seasonal:].T, seasonal)
            carry = block_diag(np.eye(seasonal), rotation) @ carry
        if smooth:
            history.append((score - information @ change, carry.T - information @ covariance @ carry.T))
        covariance = carry @ covariance @ carry.T
        if evidence.shocks is None:
            covariance[:seasonal, :seasonal] += np.diag(evidence.drift[0])
        elif t + 1 < length:
            covariance[:seasonal, :seasonal] += evidence.drift[0] * np.outer(*[evidence.shocks[t + 1]] * 2)

    pulls, back = np.empty_like(evidence.columns), np.zeros(len(covariance))
    for t, (pull, carry_back) in reversed(list(enumerate(history))):
        back = pull + carry_back @ back
        pulls[t] = back[:seasonal]
    return Filtered(expected, variance, season, squares, log_determinant, pulls if smooth else None)


def _rotated(loadings: Floats, covariance: Floats, seasonal: int) -> tuple[Floats, Floats]:
    """Return the loadings on fewer values, and the map from the old values to the new."""
    flat = loadings.reshape(-1, loadings.shape[-1])
    variances, axes = np.linalg.eigh(covariance)
    directions, sizes, _ = np.linalg.svd(flat @ (axes * np.sqrt(abs(variances))), full_matrices=False)
    directions = directions[:, : min((sizes > NEGLIGIBLE).sum(), seasonal + MEMORY)]
    return directions.reshape(*loadings.shape[:2], -1), directions.T @ flat
