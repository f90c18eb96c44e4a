"""The ratio of what a new item sells to what its reference predicts, which is called the amount due.

This is the discounted gamma-Poisson filter of Harvey and Fernandes, "Time Series Models for Count or Qualitative
Observations", with sales counted in units of their dispersion, so that it serves amounts as well as counts:

    shape <- kept shape + sold / dispersion,    rate <- kept rate + due / dispersion,    ratio = shape / rate
"""

from typing import NamedTuple

import numpy as np

from forecasting.core.arrays import Floats, divide

PRIOR_PERIODS = 4  # the weight, in periods, of the reference's dispersion in the item's own
# If selling nothing so far is less likely than this, the launch is taken to be late and its zeros are ignored.
LATE = 1e-3


class Ratio(NamedTuple):
    """The posterior of each new item's ratio.

    Attributes:
        mean: Its mean, (n,).
        relative_variance: Its variance over its squared mean, (n,).
        dispersion: The variance of the item's sales over their mean, (n,).
        one_step: Each period's sales as predicted from the periods before it, (n, T).
    """

    mean: Floats
    relative_variance: Floats
    dispersion: Floats
    one_step: Floats


def filter_ratio(sold: Floats, due: Floats, kept: Floats, prior: Floats, dispersion: Floats, least: Floats) -> Ratio:
    """Estimate each item's ratio by running the filter over its sales.

    Args:
        sold: Sales, (n, T), with zero where there is no observation.
        due: The sales that a ratio of 1 would give, (n, T), with zero where there is no observation.
        kept: The share of the earlier evidence that is kept in each period, (n, T).
        prior: The ratio's prior variance, (n,). Its prior mean is 1.
        dispersion: The prior variance of sales over their mean, (n,).
        least: The lowest dispersion allowed, (n,).
    """
    waiting = sold.cumsum(1) == 0
    late = np.log1p(prior * (due * waiting).sum(1) / dispersion) / prior > -np.log(LATE)
    due = np.where(waiting & late[:, None], 0.0, due)

    total, periods = sold.sum(1), (due > 0).sum(1)
    overall = np.where(total > 0, divide(total, due.sum(1)), 1.0)
    own = divide(((sold - overall[:, None] * due) ** 2).sum(1), total)
    freedom = np.maximum(periods - 1, 0) * (total > 0)
    dispersion = np.maximum((PRIOR_PERIODS * overall * dispersion + periods * own) / (PRIOR_PERIODS + freedom), least)

    # Sales more than two standard errors from the prior widen it, which mimics a prior with heavy tails.
    conflict = np.log(overall) ** 2 - 4 * divide(dispersion, total)
    shape = rate = 1 / np.maximum(prior, np.expm1(np.minimum(conflict, 20)))
    one_step = np.empty_like(due)
    for t, (kept_t, sold_t, due_t) in enumerate(zip(kept.T, sold.T, due.T, strict=True)):
        one_step[:, t] = due_t * shape / rate
        shape, rate = kept_t * shape + sold_t / dispersion, kept_t * rate + due_t / dispersion
    return Ratio(shape / rate, np.minimum(1 / shape, np.maximum(prior, 1)), dispersion, one_step)
