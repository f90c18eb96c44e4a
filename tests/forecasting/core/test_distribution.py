import numpy as np
import pytest
from scipy import stats

from forecasting.core import arrays
from forecasting.core.distribution import Forecast


@pytest.mark.parametrize("spread", [0.001, 0.1, 0.45])
def test_limits_are_those_of_a_gamma_with_the_same_moments(spread):
    forecast = Forecast(np.array([[50.0]]), np.array([[50 * spread]]))
    expected = stats.gamma(spread**-2, scale=50 * spread**2).interval(0.95)
    np.testing.assert_allclose(np.ravel(forecast.limits(95)), expected, rtol=1e-4)


def test_signed_limits_are_gaussian():
    limits = Forecast(np.array([[-3.0]]), np.array([[2.0]]), signed=True).limits(80)
    np.testing.assert_allclose(np.ravel(limits), stats.norm(-3, 2).interval(0.8))


def random_forecast(seed, counts):
    rng = np.random.default_rng(seed)
    mean = rng.lognormal(1, 2.5, (300, 4)) * (rng.random((300, 4)) < 0.95)
    std = mean * rng.lognormal(-0.5, 1, mean.shape) * (rng.random(mean.shape) < 0.95)
    return Forecast(mean, std, counts=counts).with_outages(rng.random(mean.shape) * (rng.random(mean.shape) < 0.5))


@pytest.mark.parametrize("counts", [False, True])
def test_limits_are_ordered_and_never_negative(counts):
    forecast = random_forecast(0, counts)
    (lo_80, hi_80), (lo_95, hi_95) = (forecast.limits(level) for level in (80, 95))
    assert (np.diff([0 * lo_95, lo_95, lo_80, forecast.mean, hi_80, hi_95], axis=0) >= -1e-9).all()
    assert (hi_80[forecast.mean > 1e-6] > 0).all()
    assert (hi_80 % 1 == 0).all() == counts


@pytest.mark.parametrize("twin", [stats.nbinom(0.3, 0.2), stats.nbinom(40, 0.6), stats.poisson(3), stats.binom(9, 0.7)])
def test_small_counts_are_those_of_scipy(twin):
    forecast = Forecast(np.array([[twin.mean()]]), np.array([[twin.std()]]), counts=True)
    shares, values = np.linspace(0.001, 0.999, 99), np.arange(-1.0, 60)
    np.testing.assert_array_equal(forecast.quantile(shares)[0], twin.ppf(shares))
    np.testing.assert_allclose(forecast.pmf(values)[0], twin.pmf(values), atol=1e-6)


def test_large_counts_are_near_the_negative_binomial():
    twin, shares = stats.nbinom(10, 0.1), np.array([0.025, 0.5, 0.975])
    forecast = Forecast(np.array([[twin.mean()]]), np.array([[twin.std()]]), counts=True)
    np.testing.assert_allclose(forecast.quantile(shares)[0], twin.ppf(shares), atol=1)


@pytest.mark.parametrize("share", [0.02, 0.5, 0.9])
def test_a_quantile_is_the_least_value_whose_cdf_reaches_it(share):
    counts, amounts = random_forecast(1, True), random_forecast(1, False)
    found = counts.quantile(share)
    assert (counts.cdf(found) >= share - 1e-9).all() and (counts.cdf(found - 1) < share).all()
    found = amounts.quantile(share)
    smooth = (found > 1e-9) & (amounts.in_stock().std > 1e-4 * amounts.mean)
    np.testing.assert_allclose(amounts.cdf(found)[smooth], share, atol=1e-4)


def test_outages_are_a_mass_at_zero_as_a_simulation_has_it():
    rng, demand = np.random.default_rng(0), Forecast(np.array([[6.0]]), np.array([[12**0.5]]), counts=True)
    drawn = rng.negative_binomial(6, 0.5, 200_000) * (rng.random(200_000) > 0.3)
    sales = demand.with_outages(np.array([[0.3]]))
    found = [sales.mean, sales.std, sales.cdf(0), sales.quantile(0.8)]
    expected = [drawn.mean(), drawn.std(), (drawn == 0).mean(), np.quantile(drawn, 0.8)]
    np.testing.assert_allclose(np.ravel(found), expected, rtol=0.01)
    np.testing.assert_allclose([sales.in_stock().mean, sales.in_stock().std], [demand.mean, demand.std])


@pytest.mark.parametrize("counts", [False, True])
def test_moving_the_mean_by_nothing_changes_nothing_and_to_zero_leaves_no_demand(counts):
    forecast = random_forecast(2, counts)
    np.testing.assert_array_equal(forecast.moved(forecast.mean).limits(80), forecast.limits(80))
    assert not np.any(forecast.moved(0 * forecast.mean).in_stock().limits(95))


def test_the_spread_follows_a_moved_mean():
    forecast = Forecast(np.array([[100.0, 4, 0]]), np.array([[20.0, 2, 0]]), counts=np.array([False, True, False]))
    np.testing.assert_allclose(forecast.moved(np.array([[150.0, 9, 10]])).std, [[30, 3, 5]])


def test_a_raise_first_uses_up_the_chance_of_being_out():
    sales = Forecast(np.full((1, 3), 100.0), np.full((1, 3), 10.0)).with_outages(np.full((1, 3), 0.8))
    moved = sales.moved(np.array([[10.0, 50, 120]]))
    np.testing.assert_allclose(moved.out, [[0.8, 0.5, 0]], atol=1e-12)
    np.testing.assert_allclose(moved.in_stock().mean, [[50, 100, 120]])


def test_the_limits_of_sparse_counts_hold_the_zeros():
    low, high = Forecast(np.array([[0.5]]), np.array([[0.5**0.5]])).limits(80)
    assert low == 0 and 1 <= high < 2


@pytest.mark.parametrize("share", [0, 0.3, 0.5, 1])
def test_quantiles_skip_gaps_as_numpy_does(share):
    rng = np.random.default_rng(1)
    values = np.where(rng.random((20, 15)) < 0.3, np.nan, rng.normal(size=(20, 15)))
    np.testing.assert_allclose(arrays.quantile(values, share), np.nanquantile(values, share, axis=1))
