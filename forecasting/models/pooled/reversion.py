"""Part of a level's recent move does not last.

The dynamics are chosen on errors one step ahead, which cannot tell a wave of some months from a move for good. So the
forecast drifts part of the way back to the level's discounted mean, as temporal aggregation would have it do.
"""

import numpy as np

from forecasting.core.arrays import Floats, Mask, divide

HALF_LIFE = 0.5  # years, of the discounted mean
SHARE, HALF_STEPS = 0.4, 6.0  # of the gap that closes in the end, and the steps in which half of that does; tuned
LASTING_MOVE = 2.0  # standard deviations of the forecast: a move far beyond these is no wave, and stays


def reversion(levels: Floats, seen: Mask, variance: Floats, year: float) -> Floats:
    """Return the shift of each future period, (H, n), from the past `levels`, (T, n), and the forecast's `variance`."""
    recency = 0.5 ** (np.arange(len(levels))[::-1] / (HALF_LIFE * year))
    gap = divide(recency @ (seen * (levels - levels[-1])), recency @ seen)
    steps = np.arange(1, len(variance) + 1)[:, None]
    return SHARE * steps / (steps + HALF_STEPS) * gap / (1 + gap**2 / (LASTING_MOVE**2 * variance))
