"""Score reconciled forecasts at every level, and let the hold-outs choose the method."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from forecasting.core.arrays import Floats, divide, mean
from forecasting.evaluation.metrics import Scales, mase, rmsse
from forecasting.hierarchy.reconciliation.methods import BOTTOM_UP
from forecasting.hierarchy.sums.subsets import observed_sums

MEASURES = ("mase", "rmsse", "wape")
CLEAR_GAIN = 0.02
MIN_WINDOWS = 2


@dataclass(frozen=True, eq=False)
class LevelTest:
    """One level's sums on one hold-out. An item with no actual is left out of its sum's forecast too."""

    sums: csr_array
    actual: Floats  # (items, steps)
    scales: Scales  # of the sums

    @classmethod
    def of(cls, sums: csr_array, history: Floats, actual: Floats) -> Self:
        if sums.shape[0] == sums.shape[1]:  # each item alone, whose history need not be copied
            return cls(sums, actual, Scales.of(history).take(sums.indices))
        return cls(sums, actual, Scales.of(observed_sums(sums, history)))

    def errors(self, items: Floats) -> Floats:
        """Return the MEASURES of the items' forecasts, summed to this level."""
        actual = observed_sums(self.sums, self.actual)
        predicted = self.sums @ np.where(np.isnan(self.actual), 0.0, items)
        wape = divide(np.nansum(np.abs(actual - predicted)), np.nansum(np.abs(actual)), np.nan)
        return np.array([mean(mase(actual, predicted, self.scales)), mean(rmsse(actual, predicted, self.scales)), wape])


def clear_gains(errors: dict[str, Floats]) -> dict[str, float]:
    """Return the methods that clearly win one window, with their gains, from each one's (levels, MEASURES) errors.

    Such a method gains CLEAR_GAIN on bottom-up over the levels, and by no measure harms the items, which come last.
    """
    ratios = {method: divide(error, errors[BOTTOM_UP], 1.0) for method, error in errors.items()}
    gains = {method: float(1 - mean(ratio, None)) for method, ratio in ratios.items() if not (ratio[-1] > 1).any()}
    return {method: gain for method, gain in gains.items() if gain >= CLEAR_GAIN}


def choose(windows: Iterable[dict[str, Floats]]) -> tuple[str, str]:
    """Return the method to publish, and why. No more windows are drawn once the answer is known.

    It must clearly win them all. One lucky window is no evidence: there is only one total, and its errors persist.
    """
    gains: list[dict[str, float]] = []
    for errors in windows:
        gains.append(clear_gains(errors))
        if not (unbeaten := [method for method in errors if all(method in each for each in gains)]):
            return BOTTOM_UP, "no other method clearly won on every hold-out"
    if len(gains) < MIN_WINDOWS:
        return BOTTOM_UP, "there are too few hold-outs to choose by"
    gain, best = max((sum(each[method] for each in gains) / len(gains), method) for method in unbeaten)
    return best, f"it won on every hold-out, with {gain:.1%} less error than bottom-up over the levels"
