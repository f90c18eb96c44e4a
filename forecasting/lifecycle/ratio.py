"""The ratio of what a new item sells to what was due from its reference.

This is the discounted gamma-Poisson filter of Harvey and Fernandes, "Time Series Models for Count or Qualitative
Observations", with sales counted in units of their dispersion, so that it serves amounts as well as counts:

    shape <- kept shape + sold / dispersion,    rate <- kept rate + due / dispersion,    ratio = shape / rate
"""

from typing import NamedTuple

import numpy as np

from forecasting.core.arrays import Floats, divide

PRIOR_PERIODS = 4  # what the reference's dispersion counts for beside the item's own
LATE = 1e-3  # a launch is late if the chance of having sold nothing yet is smaller


class Ratio(NamedTuple):
    mean: Floats  # (n,)
    relative_variance: Floats  # (n,) over the square of the mean
    dispersion: Floats  # (n,) of the sales: variance over mean
    one_step: Floats  # (n, T) each period's sales as predicted from those before


def filter_ratio(sold: Floats, due: Floats, kept: Floats, prior: Floats, dispersion: Floats, least: Floats) -> Ratio:
    """Filter (n, T) sales. The ratio starts at 1 with the variance `prior`, and the dispersion is at `least` that."""
    waiting = sold.cumsum(1) == 0
    late = np.log1p(prior * (due * waiting).sum(1) / dispersion) / prior > -np.log(LATE)
    due = np.where(waiting & late[:, None], 0.0, due)

    total, periods = sold.sum(1), (due > 0).sum(1)
    overall = np.where(total > 0, divide(total, due.sum(1)), 1.0)
    own = divide(((sold - overall[:, None] * due) ** 2).sum(1), total)
    freedom = np.maximum(periods - 1, 0) * (total > 0)
    dispersion = np.maximum((PRIOR_PERIODS * overall * dispersion + periods * own) / (PRIOR_PERIODS + freedom), least)

    # Sales that contradict the prior by more than two standard errors widen it, as a heavy tail would give way.
    conflict = np.log(overall) ** 2 - 4 * divide(dispersion, total)
    shape = rate = 1 / np.maximum(prior, np.expm1(np.minimum(conflict, 20)))
    one_step = np.empty_like(due)
    for t, (kept_t, sold_t, due_t) in enumerate(zip(kept.T, sold.T, due.T, strict=True)):
        one_step[:, t] = due_t * shape / rate
        shape, rate = kept_t * shape + sold_t / dispersion, kept_t * rate + due_t / dispersion
    return Ratio(shape / rate, np.minimum(1 / shape, np.maximum(prior, 1)), dispersion, one_step)
