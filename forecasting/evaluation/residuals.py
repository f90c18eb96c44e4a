"""Autocorrelations of residuals, which show whether a model has left anything predictable.

Residuals are (n, T), with NaN at a gap.
"""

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
    """Test each series' residuals for autocorrelation.

    After Ljung and Box, "On a Measure of Lack of Fit in Time Series Models". With m observations, and m_k observed
    pairs and the autocorrelation r_k at lag k,

        Q = m (m + 2) sum_k r_k^2 / m_k

    Args:
        values: The residuals, (n, T).
        lags: The highest lag to test.
        parameters: The number of parameters that the model estimated, which is taken off the degrees of freedom.

    Returns:
        Q and its p-value, each (n,). A small p-value means that the residuals are autocorrelated.
    """
    seen = ~np.isnan(values)
    count, pairs = seen.sum(-1), _lagged_products(seen.astype(float), lags)
    statistic = count * (count + 2) * divide(acf(values, lags) ** 2, pairs).sum(-1)
    statistic = np.where(pairs.any(-1), statistic, np.nan)
    return statistic, chdtrc(np.maximum((pairs > 0).sum(-1) - parameters, 1), statistic)


def _lagged_products(values: Floats, lags: int) -> Floats:
    return np.stack([(values[..., lag:] * values[..., :-lag]).sum(-1) for lag in range(1, lags + 1)], axis=-1)
