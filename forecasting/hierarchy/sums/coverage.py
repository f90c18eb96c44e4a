"""Size the prediction intervals of sums by how often they would have held on the hold-outs.

The evidence is each item's sum over the horizon, and the sums of small random subsets by period and over the horizon.
The whole panel's total is not tested: a hold-out shows it only once.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from forecasting.core.arrays import Floats, sample
from forecasting.core.distribution import Forecast
from forecasting.ensemble.calibration import coverage
from forecasting.hierarchy.sums.covariance import Correlation
from forecasting.hierarchy.sums.subsets import partition

SHARE = 0.8  # the coverage of the prediction interval that is calibrated
MAX_SERIES, SUBSET_SIZE = 1000, 10  # the largest sample of series that is tested, and the size of its random subsets
PRIOR_WINDOWS = 2.0  # the hold-outs that a factor of 1 is worth; the correlation was learnt from the same hold-outs
PRIOR_SERIES = 10  # a hold-out of m series counts as m / (m + PRIOR_SERIES) of one
LOG_WIDTHS = np.linspace(-0.9, 0.9, 7)  # the logs of the factors on the spread that are tried


def calibrated(correlation: Correlation, tests: Sequence[tuple[Floats, Forecast]]) -> Correlation:
    """Scale a correlation's `excess` so that the prediction intervals of sums hold as often as they claim.

    Args:
        correlation: The correlation of n series.
        tests: Each hold-out's actual sales, (n, H) with NaN where unknown, and its forecast.

    Returns:
        The correlation with all of `excess` multiplied by one factor, which is shrunk towards 1 if evidence is scarce.
    """
    rows = sample(np.arange(len(correlation.excess)), MAX_SERIES)
    factors = tuple(factor[rows] for factor in correlation.factors)
    some = Correlation(correlation.shares[rows], factors, correlation.excess[rows])
    items = partition(np.arange(len(rows)))
    subsets = partition(np.random.default_rng(0).permutation(len(rows)) // SUBSET_SIZE)

    curves = []
    for actual, forecast in tests:
        seen, horizon = ~np.isnan(actual[rows]), actual.shape[1]
        tested, whole = forecast.take(rows).scaled(seen), np.ones((1, horizon))
        for sums, spans in ((items, whole), (subsets, np.eye(horizon)), (subsets, whole)):
            total, sold = some.total(tested, sums, spans), sums @ np.nan_to_num(actual[rows]) @ spans.T
            if (cells := total.std > 0).any():
                total, sold = total.take(cells), sold[cells]
                curves.append([coverage(sold, total.widened(width), SHARE).mean() for width in np.exp(LOG_WIDTHS)])
    if not curves:
        return correlation
    windows = len(tests) * len(rows) / (len(rows) + PRIOR_SERIES)
    log_width = np.interp(SHARE, np.maximum.accumulate(np.mean(curves, 0)), LOG_WIDTHS)
    factor = float(np.exp(log_width * windows / (windows + PRIOR_WINDOWS)))
    return replace(correlation, excess=correlation.excess * factor)
