"""Samples of how each series' errors unfold over one horizon, (series, samples, steps).

Every series has the same samples in the same places, so those that err together look alike. Zero is no record.
"""

from collections.abc import Sequence

import numpy as np

from forecasting.core.arrays import Floats, divide
from forecasting.core.distribution import Forecast

HoldOut = tuple[Floats, Floats]  # one hold-out's actuals, NaN where there is none, and their forecasts

MAX_TESTS = 6
RECENCY = 0.4  # the weight of a hold-out beside the next one
TEST_SHARE = 0.6  # hold-outs are honest but few; one-step errors are many, but were fitted to
REPLAYED_PERIODS, MIN_REPLAYS = 104, 4
MAX_EXCESS = 3.0


def error_paths(y: Floats, fitted: Floats | None, tests: Sequence[HoldOut], horizon: int) -> Floats:
    """Return the hold-outs' errors, then paths replayed from the one-step errors. Each source has a set weight."""
    tested = np.zeros((len(y), len(tests[-MAX_TESTS:]), horizon), np.float32)
    for age, (actual, predicted) in enumerate(tests[::-1][:MAX_TESTS]):
        tested[:, age] = np.nan_to_num(actual - predicted) * RECENCY ** (age / 2)
    replayed = tested[:, :0] if fitted is None else _replay(y, fitted, horizon)
    return np.hstack([scaled_to(TEST_SHARE, tested), scaled_to(1 - TEST_SHARE, replayed)])


def excess(forecast: Forecast, tests: Sequence[HoldOut]) -> Floats:
    """Return each series' root mean square error on the hold-outs over its present std, allowing for growth since."""
    made, expected = np.zeros((2, len(forecast.mean)))
    for age, (actual, predicted) in enumerate(tests[::-1]):
        size_then = divide(np.abs(predicted).sum(1), np.abs(forecast.mean).sum(1), 1.0).clip(0.5, 2)
        made += RECENCY**age * np.nansum((actual - predicted) ** 2, axis=1)
        expected += RECENCY**age * size_then**2 * (forecast.std**2 * ~np.isnan(actual)).sum(1)
    return np.sqrt(divide(made, expected, 1.0)).clip(1 / MAX_EXCESS, MAX_EXCESS)


def scaled_to(power: Floats | float, values: Floats) -> Floats:
    """Scale each series' values so that their squares add up to `power`, unless they are all zero."""
    present = np.einsum("ijk,ijk->i", values, values, dtype=float)
    return values * np.sqrt(divide(power, present)).astype(np.float32)[:, None, None]


def _replay(y: Floats, fitted: Floats, horizon: int) -> Floats:
    """Return the errors that forecasts from past origins would have made, had they not been updated.

    An update moves the next prediction by about `gain` times the error. Without it, that much of the error stays.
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
