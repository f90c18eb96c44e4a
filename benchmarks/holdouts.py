"""The two hold-outs that the accuracy benchmarks take from any panel, and how they measure error."""

from collections.abc import Iterator

import numpy as np

from forecasting.core.arrays import Floats, mean
from forecasting.core.calendar import Frequency
from forecasting.evaluation.metrics import Scales, mase, rmsse

HISTORIES = ((2, 0.9), (5, 0.7))  # the most years of history, and how far through the panel the cut-off lies


def spans(length: int, frequency: Frequency) -> Iterator[tuple[int, int]]:
    """Yield the start and stop of each hold-out's history, as for a slice of the periods."""
    for years, share in HISTORIES:
        stop = min(int(share * length), length - frequency.horizon)
        yield max(stop - round(years * frequency.year), 0), stop


def error(actual: Floats, predicted: Floats, scales: Scales) -> float:
    """Return the geometric mean of the panel's MASE and RMSSE."""
    return float(np.sqrt(mean(mase(actual, predicted, scales)) * mean(rmsse(actual, predicted, scales))))
