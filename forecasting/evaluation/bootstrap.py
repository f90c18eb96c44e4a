"""How much one model gains on another, and how sure that is."""

from typing import NamedTuple

import numpy as np

from forecasting.core.arrays import Floats, divide

DRAWS = 1000  # bootstrap samples
MIN_PERIODS = 4  # the fewest periods for which a confidence interval is worth showing


class Benefit(NamedTuple):
    """One model's reduction of another's loss, in percent.

    Attributes:
        percent: The reduction. It is negative if the model is worse.
        error: Its standard error.
        low: The lower limit of its 95% confidence interval.
        high: The upper limit.
    """

    percent: float
    error: float
    low: float
    high: float


def benefit(loss: Floats, benchmark: Floats) -> Benefit:
    """Return 100 (benchmark - loss) / benchmark, summed over the cells that have both losses.

    With percentage errors this is the benefit of aggregation of Djajasaputra, Heskes and Ouwehand. Series err together
    and errors persist, so the bootstrap draws whole periods, in circular blocks (Politis and Romano, "A Circular
    Block-Resampling Procedure for Stationary Data").

    Args:
        loss: The model's losses, (series, periods in time order), with NaN where there is none.
        benchmark: The losses of the model that it is compared with, in the same shape.

    Returns:
        The benefit. With fewer than two periods, its standard error and limits are NaN.
    """
    both = ~np.isnan(loss + benchmark)
    model, other = (np.where(both, values, 0.0).sum(0)[both.any(0)] for values in (loss, benchmark))
    percent = float(100 * (1 - divide(model.sum(), other.sum(), np.nan)))
    periods = len(model)
    if periods < 2:
        return Benefit(percent, np.nan, np.nan, np.nan)
    block = min(int(np.ceil(periods ** (1 / 3))), periods - 1)
    starts = np.random.default_rng(0).integers(periods, size=(DRAWS, -(-periods // block), 1))
    drawn = ((starts + np.arange(block)) % periods).reshape(DRAWS, -1)[:, :periods]
    draws = 100 * (1 - divide(model[drawn].sum(1), other[drawn].sum(1), 1.0))
    low, high = np.quantile(draws, [0.025, 0.975])
    return Benefit(percent, float(draws.std()), float(low), float(high))
