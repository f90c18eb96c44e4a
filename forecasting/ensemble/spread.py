"""Give a standard deviation to a model that forecasts only means.

The model first gets a stand-in: the std of a simple benchmark, which sets how the spread grows with the step ahead.
Each series' stand-in is then scaled by the model's own errors on the hold-outs, and the result is calibrated.
"""

from collections.abc import Sequence

import numpy as np

from forecasting.core.arrays import Floats, divide, mean
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel
from forecasting.ensemble.calibration import Calibration
from forecasting.models.level import Level
from forecasting.models.naive import SeasonalNaive

PRIOR_WINDOWS = 1.0  # the number of hold-outs that the whole panel's ratio is worth in one series' ratio


def stand_in_std(panel: Panel, horizon: int) -> Floats:
    """Return the std of `level` or of seasonal naive, whichever is smaller for the series, (n, horizon)."""
    level, naive = (model.fit(panel).forecast(horizon).std for model in (Level(), SeasonalNaive()))
    has_two_cycles = panel.observed.sum(1) >= 2 * panel.calendar.frequency.season
    return np.where((has_two_cycles & (naive.mean(1) < level.mean(1)) & naive.all(1))[:, None], naive, level)


def sized_by_errors(forecast: Forecast, tests: Sequence[tuple[Floats, Forecast]]) -> Forecast:
    """Scale a forecast's stand-in std by the errors that the same model made on the hold-outs.

    A series' variance is multiplied by its mean of (error / stand-in std)^2, shrunk towards the panel's median.

    Args:
        forecast: The forecast with its stand-in std, (n, H).
        tests: For each hold-out, what was sold, with NaN where that is unknown, and its forecast with the stand-in.

    Returns:
        The forecast with the same mean. It is unchanged if the hold-outs show nothing.
    """
    squares = np.array([divide(actual - tested.mean, tested.std, np.nan) ** 2 for actual, tested in tests])
    if np.isnan(squares).all():
        return forecast
    sums, seen = np.nansum(squares, axis=2) / squares.shape[2], (~np.isnan(squares)).mean(2)  # (hold-outs, n)
    typical = np.nanmedian(mean(squares.reshape(-1, squares.shape[2])))

    def factor(total: Floats, windows: Floats) -> Floats:
        return np.sqrt((total + PRIOR_WINDOWS * typical) / (windows + PRIOR_WINDOWS))[:, None]

    # Each hold-out is scaled by the others alone, so that the calibration sees errors that the factor has not.
    scaled = [
        tested.widened(factor(sums.sum(0) - sums[index], seen.sum(0) - seen[index]))
        for index, (_, tested) in enumerate(tests)
    ]
    actuals = np.concatenate([actual for actual, _ in tests])
    calibration = Calibration.learn(actuals, Forecast.concatenate(scaled), seen.max(1).sum())
    return calibration.applied(forecast.widened(factor(sums.sum(0), seen.sum(0))))
