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

MEASURES = ("mase", "rmsse", "wape")  # the errors by which methods are compared
CLEAR_GAIN = 0.02  # the share of bottom-up's error that another method must save
MIN_WINDOWS = 2  # the fewest hold-outs on which another method can be chosen


@dataclass(frozen=True, eq=False)
class LevelTest:
    """One level's sums on one hold-out. An item with no actual is left out of its sum's forecast too.

    Attributes:
        sums: The matrix that adds the items up to this level, (sums, items).
        actual: The items' sales in the hold-out, (items, H).
        scales: The scales of the sums' errors.
    """

    sums: csr_array
    actual: Floats
    scales: Scales

    @classmethod
    def of(cls, sums: csr_array, history: Floats, actual: Floats) -> Self:
        """Return the test of the level `sums`, from the items' `history`, (items, T), and `actual`, (items, H)."""
        if sums.shape[0] == sums.shape[1]:  # each item alone, whose history need not be copied
            return cls(sums, actual, Scales.of(history).take(sums.indices))
        return cls(sums, actual, Scales.of(observed_sums(sums, history)))

    def errors(self, items: Floats) -> Floats:
        """Return the MEASURES, (3,), of the forecasts `items`, (items, H), once they are summed to this level."""
        actual = observed_sums(self.sums, self.actual)
        predicted = self.sums @ np.where(np.isnan(self.actual), 0.0, items)
        wape = divide(np.nansum(np.abs(actual - predicted)), np.nansum(np.abs(actual)), np.nan)
        return np.array([mean(mase(actual, predicted, self.scales)), mean(rmsse(actual, predicted, self.scales)), wape])


def clear_gains(errors: dict[str, Floats]) -> dict[str, float]:
    """Return the methods that clearly beat bottom-up on one hold-out.

    Such a method saves at least CLEAR_GAIN of the error on average over levels and measures, and is no worse for the
    items by any measure.

    Args:
        errors: Each method's errors, (levels, MEASURES), with the items as the last level. Bottom-up must be included.

    Returns:
        Each such method's gain, as a share of bottom-up's error.
    """
    ratios = {method: divide(error, errors[BOTTOM_UP], 1.0) for method, error in errors.items()}
    gains = {method: float(1 - mean(ratio, None)) for method, ratio in ratios.items() if not (ratio[-1] > 1).any()}
    return {method: gain for method, gain in gains.items() if gain >= CLEAR_GAIN}


def choose(windows: Iterable[dict[str, Floats]]) -> tuple[str, str]:
    """Choose the method with the largest mean gain among those that clearly win every hold-out, or else bottom-up.

    One lucky hold-out is no evidence: there is only one grand total, and its errors persist.

    Args:
        windows: The argument of `clear_gains` for each hold-out. It is read only until no method is left, so a
            generator saves work.

    Returns:
        The method's name, and the reason in words for the user.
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
