"""The second stage of estimation: the rates, from a grid that all items share, then refined item by item."""

from itertools import product

import numpy as np
from scipy.special import expit

from forecasting.arrays import Floats
from forecasting.models.classical import group_sums
from forecasting.models.holt_winters.recursion import Rates, Smoother

# The logits of alpha, beta and gamma: where the search starts, and a weak normal prior about that point.
PRIOR_MEAN = np.array([-1.4, -4.5, -1.7])
PRIOR_STD = np.array([1.0, 1.0, 0.7])
TYPICAL = Rates(*expit(PRIOR_MEAN)[:, None, None])


def best_rates(smoother: Smoother, scored: Floats, out_of_sample: Floats, shrink: bool) -> Rates:
    """Return the rates of least squared error. Alpha and beta are judged on `scored`, gamma on `out_of_sample`.

    Every item tries the same move at once and keeps its own best. A group's loss is the sum of its items' log errors,
    so that no item counts for more because of its units.
    """
    logits = np.repeat(PRIOR_MEAN[:, None], len(scored), axis=1)
    for step, reach in ((1.5, 2), (0.75, 1), (0.3, 1)):
        moves = step * np.array(sorted(range(-reach, reach + 1), key=abs))
        pairs = np.array([(alpha, 1.5 * beta, 0.0) for alpha, beta in product(moves, moves)])
        logits = _best_move(smoother, logits, pairs, scored, shrink, jointly=False)
        logits = _best_move(smoother, logits, np.outer(moves, [0, 0, 1]), out_of_sample, shrink, jointly=True)
    return Rates(*expit(logits)[:, None])


def _best_move(
    smoother: Smoother, logits: Floats, moves: Floats, scored: Floats, shrink: bool, jointly: bool
) -> Floats:
    candidates = logits[:, None] + moves.T[..., None]
    errors = smoother.squared_errors(Rates(*expit(candidates)), scored)
    loss = scored.sum(1) * np.log(errors + 1e-12)
    if jointly:
        loss = group_sums(loss.T, smoother.groups)[smoother.groups].T
    if shrink:
        loss += (((candidates.T - PRIOR_MEAN) / PRIOR_STD) ** 2).sum(-1).T
    # Losses that tie up to rounding must pick the same move in any units.
    return logits + moves[np.argmax(loss <= loss.min(0) + 1e-6, axis=0)].T
