"""Score reconciled forecasts at every level, and let the hold-outs choose the method."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from forecasting.aggregation.subsets import observed_sums
from forecasting.arrays import Floats, divide, mean
from forecasting.evaluation.metrics import Scales, mase, rmsse
from forecasting.reconciliation.methods import BOTTOM_UP

MEASURES = ("mase", "rmsse", "wape")
CLEAR_GAIN = 0.02
FEWEST_WINDOWS = 2


@dataclass(frozen=True, eq=False)
class LevelTest:
    """One level's sums on one hold-out. An item with no actual is left out of its sum's forecast too."""

    sums: csr_array
    actual: Floats  # (items, steps)
    scales: Scales  # of the sums

    @classmethod
    def of(cls, sums: csr_array, history: Floats, actual: Floats) -> Self:
        return cls(sums, actual, Scales.of(observed_sums(sums, history)))

    def errors(self, items: Floats) -> Floats:
        """Return the MEASURES of the items' forecasts, summed to this level."""
        actual = observed_sums(self.sums, self.actual)
        predicted = self.sums @ np.where(np.isnan(self.actual), 0.0, items)
        wape = divide(np.nansum(np.abs(actual - predicted)), np.nansum(np.abs(actual)), np.nan)
        return np.array([mean(mase(actual, predicted, self.scales)), mean(rmsse(actual, predicted, self.scales)), wape])


def choose(errors: dict[str, Floats]) -> tuple[str, str]:
    """Return the method to publish and why, from each one's (windows, levels, MEASURES) errors; items come last.

    A method clearly wins if, in every window, it harms the items by no measure and gains CLEAR_GAIN on bottom-up over
    the levels. One lucky window is no evidence: there is only one total, and its errors persist.
    """
    reference = errors[BOTTOM_UP]
    if len(reference) < FEWEST_WINDOWS:
        return BOTTOM_UP, "there are too few hold-outs to choose by"
    gains = {}
    for method, own in errors.items():
        ratios = divide(own, reference, 1.0)
        gain = 1 - mean(ratios, axis=(1, 2))
        if (gain >= CLEAR_GAIN).all() and not (ratios[:, -1] > 1).any():
            gains[method] = gain.mean()
    if not gains:
        return BOTTOM_UP, "no other method clearly won on the hold-outs"
    best = max(gains, key=gains.__getitem__)
    return best, f"it won on every hold-out, with {gains[best]:.1%} less error than bottom-up over the levels"
