"""The hold-outs that the accuracy benchmarks take from a panel, whatever its dates, and their measure of error."""

from collections.abc import Iterator

import numpy as np

from forecasting.core.arrays import Floats, mean
from forecasting.core.calendar import Frequency
from forecasting.evaluation.metrics import Scales, mase, rmsse

HISTORIES = ((2, 0.9), (5, 0.7))  # years of history at most, and how far through the panel they end


def spans(length: int, frequency: Frequency) -> Iterator[tuple[int, int]]:
    """Yield the first period of each history and the one after its last."""
    for years, share in HISTORIES:
        stop = min(int(share * length), length - frequency.horizon)
        yield max(stop - round(years * frequency.year), 0), stop


def error(actual: Floats, predicted: Floats, scales: Scales) -> float:
    return float(np.sqrt(mean(mase(actual, predicted, scales)) * mean(rmsse(actual, predicted, scales))))
