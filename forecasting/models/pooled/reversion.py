"""Mean reversion of the level in the forecast.

The dynamics are chosen on one-step errors, which cannot tell a wave of some months from a permanent move. The forecast
therefore drifts part of the way back to the level's discounted mean.
"""

import numpy as np

from forecasting.core.arrays import Floats, Mask, divide

HALF_LIFE = 0.5  # the age in years at which a level has half the weight in the discounted mean
# The share of the gap that closes in the end, and the periods in which half of that share closes; tuned.
SHARE, HALF_STEPS = 0.4, 6.0
LASTING_MOVE = 2.0  # a gap of many more forecast standard deviations than this is permanent, and hardly closes


def reversion(levels: Floats, seen: Mask, variance: Floats, year: float) -> Floats:
    """Return the shift that moves the forecast back towards the level's discounted mean.

        shift_h = SHARE h / (h + HALF_STEPS) gap / (1 + gap^2 / (LASTING_MOVE^2 variance_h))

    The gap is the discounted mean less the last level, and h is the number of periods ahead.

    Args:
        levels: The past levels on the model's scale, (T, n).
        seen: Whether each period was observed, (T, n).
        variance: The forecast's variance, (horizon, n).
        year: The number of periods in a year.

    Returns:
        The shift on the model's scale, (horizon, n).
    """
    recency = 0.5 ** (np.arange(len(levels))[::-1] / (HALF_LIFE * year))
    gap = divide(recency @ (seen * (levels - levels[-1])), recency @ seen)
    steps = np.arange(1, len(variance) + 1)[:, None]
    return SHARE * steps / (steps + HALF_STEPS) * gap / (1 + gap**2 / (LASTING_MOVE**2 * variance))
