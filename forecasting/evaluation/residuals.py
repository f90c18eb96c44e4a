"""Is anything left to predict? Autocorrelations of residuals, one row to a series, with NaN for a gap."""

import numpy as np
from scipy.special import chdtrc

from forecasting.core.arrays import Floats, divide, mean


def acf(values: Floats, lags: int) -> Floats:
    """Return the autocorrelations at lags 1 to `lags`, (n, lags); NaN for a series that does not vary.

    A pair with a gap adds nothing, which keeps the sequence positive definite.
    """
    centred = np.nan_to_num(values - mean(values)[..., None])
    power = (centred**2).sum(-1, keepdims=True)
    varies = power > 1e-24 * np.nansum(values**2, axis=-1, keepdims=True)
    return divide(_lagged_products(centred, lags), power * varies, np.nan)


def pacf(values: Floats, lags: int) -> Floats:
    """Return the partial autocorrelations at lags 1 to `lags`, (n, lags), by the Durbin-Levinson recursion."""
    correlation = acf(values, lags)
    partial, weights = np.zeros((2, *correlation.shape))
    for lag in range(lags):
        known, earlier = weights[..., :lag], correlation[..., :lag]
        unexplained = correlation[..., lag] - (known * earlier[..., ::-1]).sum(-1)
        partial[..., lag] = weights[..., lag] = divide(unexplained, 1 - (known * earlier).sum(-1))
        weights[..., :lag] = known - partial[..., lag, None] * known[..., ::-1]
    return partial


def ljung_box(values: Floats, lags: int, parameters: int = 0) -> tuple[Floats, Floats]:
    """Return the Ljung-Box statistic and its p-value, each (n,). A small p-value means that the residuals correlate.

    After Ljung and Box, "On a Measure of Lack of Fit in Time Series Models", with each lag weighed by the pairs that
    were observed. `parameters` is the number estimated by the model.
    """
    seen = ~np.isnan(values)
    count, pairs = seen.sum(-1), _lagged_products(seen.astype(float), lags)
    statistic = count * (count + 2) * divide(acf(values, lags) ** 2, pairs).sum(-1)
    statistic = np.where(pairs.any(-1), statistic, np.nan)
    return statistic, chdtrc(np.maximum((pairs > 0).sum(-1) - parameters, 1), statistic)


def _lagged_products(values: Floats, lags: int) -> Floats:
    return np.stack([(values[..., lag:] * values[..., :-lag]).sum(-1) for lag in range(1, lags + 1)], axis=-1)
