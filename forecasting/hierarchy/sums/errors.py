"""Sample paths of each series' forecast errors over one horizon, (n, paths, H).

A given path covers the same dates in every series, so series that err together have similar paths. A zero means that no
error was recorded.
"""

from collections.abc import Sequence

import numpy as np

from forecasting.core.arrays import Floats, divide
from forecasting.core.distribution import Forecast

HoldOut = tuple[Floats, Floats]  # one hold-out's actuals, with NaN where unknown, and its forecast means, each (n, H)

MAX_TESTS = 6  # the most hold-outs that give a path
RECENCY = 0.4  # the weight of a hold-out relative to the next later one
# The hold-outs' share of the weight. They are out of sample but few; one-step errors are many but in sample.
TEST_SHARE = 0.6
# One-step errors are replayed over about the last REPLAYED_PERIODS, but at least MIN_REPLAYS horizons.
REPLAYED_PERIODS, MIN_REPLAYS = 104, 4
MAX_EXCESS = 3.0  # `excess` is kept between this and its inverse


def error_paths(y: Floats, fitted: Floats | None, tests: Sequence[HoldOut], horizon: int) -> Floats:
    """Return the hold-outs' errors, latest first, followed by paths replayed from the one-step errors.

    Args:
        y: The sales history, (n, T).
        fitted: The one-step predictions of `y`, or None if there are none.
        tests: The hold-outs, earliest first.
        horizon: The number of steps in a path, H.

    Returns:
        The paths, (n, paths, H). A series' squared errors add up to TEST_SHARE over its hold-outs, and to the rest of 1
        over its replayed paths.
    """
    tested = np.zeros((len(y), len(tests[-MAX_TESTS:]), horizon), np.float32)
    for age, (actual, predicted) in enumerate(tests[::-1][:MAX_TESTS]):
        tested[:, age] = np.nan_to_num(actual - predicted) * RECENCY ** (age / 2)
    replayed = tested[:, :0] if fitted is None else _replay(y, fitted, horizon)
    return np.hstack([scaled_to(TEST_SHARE, tested), scaled_to(1 - TEST_SHARE, replayed)])


def excess(forecast: Forecast, tests: Sequence[HoldOut]) -> Floats:
    """Return each series' root mean square error on the hold-outs over its present std, (n,).

    Args:
        forecast: The present forecast, (n, H). Its std is rescaled to the size of the forecast at each hold-out.
        tests: The hold-outs, earliest first. Later ones weigh more.
    """
    made, expected = np.zeros((2, len(forecast.mean)))
    for age, (actual, predicted) in enumerate(tests[::-1]):
        size_then = divide(np.abs(predicted).sum(1), np.abs(forecast.mean).sum(1), 1.0).clip(0.5, 2)
        made += RECENCY**age * np.nansum((actual - predicted) ** 2, axis=1)
        expected += RECENCY**age * size_then**2 * (forecast.std**2 * ~np.isnan(actual)).sum(1)
    return np.sqrt(divide(made, expected, 1.0)).clip(1 / MAX_EXCESS, MAX_EXCESS)


def scaled_to(power: Floats | float, values: Floats) -> Floats:
    """Scale each series' `values`, (n, paths, steps), so that their squares add up to `power`, unless all are zero."""
    present = np.einsum("ijk,ijk->i", values, values, dtype=float)
    return values * np.sqrt(divide(power, present)).astype(np.float32)[:, None, None]


def _replay(y: Floats, fitted: Floats, horizon: int) -> Floats:
    """Return the errors that forecasts from past cut-offs would have made, had they not been updated each period.

    An update moves the next prediction by about `gain` times the error. Without the update, that part of each error
    carries over to all later steps.
    """
    periods = min(y.shape[1], horizon * max(REPLAYED_PERIODS // horizon, MIN_REPLAYS))
    fitted = fitted[:, -periods:]
    errors = np.nan_to_num((y[:, -periods:] - fitted).astype(np.float32), copy=False)
    moved = np.einsum("ij,ij->i", np.nan_to_num(np.diff(fitted), copy=False), errors[:, :-1], dtype=float)
    gain = divide(moved, np.einsum("ij,ij->i", errors, errors, dtype=float)).clip(0, 1).astype(np.float32)
    paths = np.pad(errors, ((0, 0), (-periods % horizon, 0))).reshape(len(y), -1, horizon)
    paths += gain[:, None, None] * (paths.cumsum(2) - paths)
    paths /= np.sqrt(1 + gain[:, None, None] ** 2 * np.arange(horizon))
    return paths
