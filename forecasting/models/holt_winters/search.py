"""The second stage of estimation: a search for the smoothing rates, in ever smaller steps."""

from itertools import product

import numpy as np
from scipy.special import expit

from forecasting.core.arrays import Floats, Ints
from forecasting.models.classical import group_means, group_sums
from forecasting.models.holt_winters.recursion import Rates, Smoother

# The logits of alpha, beta and gamma: where the search starts, and a weak normal prior about that point.
PRIOR_MEAN = np.array([-1.4, -4.5, -1.7])
PRIOR_STD = np.array([1.0, 1.0, 0.7])
# For each round, the steps that are tried up and down in the logits of alpha, beta and gamma.
ROUNDS = (((1.5, 3.0), (3.0,), (1.5, 3.0)), ((0.75,), (1.5,), (0.75,)), ((0.3,), (), ()))
SCORED_PERIODS = 730  # the number of latest periods on which rates are compared
TYPICAL = Rates(*expit(PRIOR_MEAN)[:, None, None])  # the rates at the prior mean


def prior_logits(selling: Floats, groups: Ints) -> Floats:
    """Return the prior means of the logits of alpha, beta and gamma.

    An intermittent series should learn once for each sale and not once for each period, as in Croston, "Forecasting and
    Stock Control for Intermittent Demands". The odds of alpha and beta are therefore multiplied by the share of periods
    with sales. Gamma's are multiplied by the group's share squared, as an index needs sales in two cycles.

    Args:
        selling: The share of periods in which each series sells, (n,).
        groups: Each series' seasonal group, (n,).

    Returns:
        The prior means, (3, n).
    """
    in_group = group_means(selling, np.ones(len(groups)), groups)
    return PRIOR_MEAN[:, None] + np.log([selling, selling, in_group**2])


def best_rates(smoother: Smoother, prior: Floats, scored: Floats, out_of_sample: Floats, shrink: bool) -> Rates:
    """Find the smoothing rates with the least squared one-step error.

    All series try the same moves at once, and each keeps its own best. Gamma minimises the sum over a group of its
    members' log squared errors, so that no member counts for more because of its units.

    Args:
        smoother: The series and their starting states.
        prior: The logits from which the search starts, (3, n), from `prior_logits`.
        scored: 1 for the observations on which alpha and beta are judged, otherwise 0, (n, T).
        out_of_sample: The same for gamma.
        shrink: Whether the loss includes the normal prior on the logits.

    Returns:
        The rates, each (1, n).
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
        # The more peers a series has, the closer its prior for alpha and beta moves to their mean result.
        found = (logits - prior)[:2]
        centre[:2] = prior[:2] + (group_sums(found.T, groups)[groups].T - found) / (peers + 2)
        std[:2] = PRIOR_STD[:2, None] * (1 - 0.5 * peers / (peers + 2))
        if gammas and out_of_sample.any():
            logits = best_move(logits, np.outer(_both_ways(gammas), [0, 0, 1]), out_of_sample, jointly=True)
    return Rates(*expit(logits)[:, None])


def _both_ways(steps: tuple[float, ...]) -> list[float]:
    """Return zero and each step with both signs. Zero comes first, so that staying put wins a tie."""
    return [0.0, *(sign * step for step in steps for sign in (-1, 1))]
