"""The second stage of estimation: the rates, from a grid that all items share, then refined item by item."""

from itertools import product

import numpy as np
from scipy.special import expit

from forecasting.core.arrays import Floats, Ints
from forecasting.models.classical import group_means, group_sums
from forecasting.models.holt_winters.recursion import Rates, Smoother

# The logits of alpha, beta and gamma: where the search starts, and a weak normal prior about that point.
PRIOR_MEAN = np.array([-1.4, -4.5, -1.7])
PRIOR_STD = np.array([1.0, 1.0, 0.7])
# The steps that each round tries in those logits, up and down.
ROUNDS = (((1.5, 3.0), (3.0,), (1.5, 3.0)), ((0.75,), (1.5,), (0.75,)), ((0.3,), (), ()))
SCORED_PERIODS = 730  # the latest periods, which are enough to tell the rates apart
TYPICAL = Rates(*expit(PRIOR_MEAN)[:, None, None])


def prior_logits(selling: Floats, groups: Ints) -> Floats:
    """Return each item's prior mean, (3, n), given the share of its periods in which it sells.

    As in Croston's (1972) method, an item learns once for each sale, not once for each period. An index needs sales in
    the same slot of two cycles.
    """
    in_group = group_means(selling, np.ones(len(groups)), groups)
    return PRIOR_MEAN[:, None] + np.log([selling, selling, in_group**2])


def best_rates(smoother: Smoother, prior: Floats, scored: Floats, out_of_sample: Floats, shrink: bool) -> Rates:
    """Return the rates of least squared error. Alpha and beta are judged on `scored`, gamma on `out_of_sample`.

    Every item tries the same move at once and keeps its own best. A group's loss is the sum of its items' log errors,
    so that no item counts for more because of its units.
    """
    smoother = smoother.since(len(smoother.slots) - SCORED_PERIODS, Rates(*expit(prior)[:, None]))
    groups, scored, out_of_sample = smoother.groups, scored[:, -SCORED_PERIODS:], out_of_sample[:, -SCORED_PERIODS:]
    peers = np.bincount(groups)[groups] - 1

    def best_move(logits: Floats, moves: Floats, periods: Floats, jointly: bool) -> Floats:
        candidates = logits[:, None] + moves.T[..., None]
        with np.errstate(over="ignore"):  # single precision is twice as fast, and ample to compare candidates
            errors = smoother.squared_errors(Rates(*expit(candidates).astype(np.float32, order="C")), periods).astype(
                float
            )
        loss = periods.sum(1) * np.log(errors + 1e-12)
        if jointly:
            loss = group_sums(loss.T, groups)[groups].T
        if shrink:
            loss += (((candidates - centre[:, None]) / std[:, None]) ** 2).sum(0)
        # Losses that tie up to rounding must pick the same move in any units.
        return logits + moves[np.argmax(loss <= loss.min(0) + 1e-6, axis=0)].T

    logits, centre, std = prior, prior.copy(), PRIOR_STD[:, None] * np.ones_like(prior)
    for alphas, betas, gammas in ROUNDS:
        pairs = np.array([(alpha, beta, 0.0) for alpha, beta in product(_both_ways(alphas), _both_ways(betas))])
        logits = best_move(logits, pairs, scored, jointly=False)
        # The more peers an item has, the more its prior for alpha and beta is what they found.
        found = (logits - prior)[:2]
        centre[:2] = prior[:2] + (group_sums(found.T, groups)[groups].T - found) / (peers + 2)
        std[:2] = PRIOR_STD[:2, None] * (1 - 0.5 * peers / (peers + 2))
        if gammas and out_of_sample.any():
            logits = best_move(logits, np.outer(_both_ways(gammas), [0, 0, 1]), out_of_sample, jointly=True)
    return Rates(*expit(logits)[:, None])


def _both_ways(steps: tuple[float, ...]) -> list[float]:
    """Staying put comes first, so that it wins a tie."""
    return [0.0, *(sign * step for step in steps for sign in (-1, 1))]
