import numpy as np
import pytest
from scipy import stats

from forecasting import arrays
from forecasting.distribution import Forecast


@pytest.mark.parametrize("spread", [0.001, 0.1, 0.45])
def test_limits_are_those_of_a_gamma_with_the_same_moments(spread):
    forecast = Forecast(np.array([[50.0]]), np.array([[50 * spread]]))
    expected = stats.gamma(spread**-2, scale=50 * spread**2).interval(0.95)
    np.testing.assert_allclose(np.ravel(forecast.limits(95)), expected, rtol=1e-4)


def test_signed_limits_are_gaussian():
    limits = Forecast(np.array([[-3.0]]), np.array([[2.0]])).limits(80, signed=True)
    np.testing.assert_allclose(np.ravel(limits), stats.norm(-3, 2).interval(0.8))


def test_limits_are_ordered_and_never_negative():
    rng = np.random.default_rng(0)
    mean, std = rng.lognormal(0, 4, (2, 500, 4)) * (rng.random((2, 500, 4)) < 0.9)
    (lo_80, hi_80), (lo_95, hi_95) = (Forecast(mean, std).limits(level) for level in (80, 95))
    assert (np.diff([0 * mean, lo_95, lo_80, mean, hi_80, hi_95], axis=0) >= 0).all()


def test_the_limits_of_sparse_counts_hold_the_zeros():
    low, high = Forecast(np.array([[0.5]]), np.array([[0.5**0.5]])).limits(80)
    assert low == 0 and 1 <= high < 2


@pytest.mark.parametrize("share", [0, 0.3, 0.5, 1])
def test_quantiles_skip_gaps_as_numpy_does(share):
    rng = np.random.default_rng(1)
    values = np.where(rng.random((20, 15)) < 0.3, np.nan, rng.normal(size=(20, 15)))
    np.testing.assert_allclose(arrays.quantile(values, share), np.nanquantile(values, share, axis=1))
