import numpy as np
import pytest

from forecasting.core.distribution import Forecast
from forecasting.ensemble.calibration import Calibration, coverage


def test_the_randomised_coverage_of_true_counts_is_what_it_claims():
    actual = np.random.default_rng(0).poisson(0.6, (5000, 4)).astype(float)
    forecast = Forecast(np.full(actual.shape, 0.6), np.full(actual.shape, 0.6**0.5), counts=True)
    low, high = forecast.limits(80)
    assert ((low <= actual) & (actual <= high)).mean() > 0.95
    assert coverage(actual, forecast, 0.8).mean() == pytest.approx(0.8, abs=0.01)


def test_intervals_come_to_hold_at_every_step_and_volume():
    rng, mean = np.random.default_rng(0), np.geomspace(1000, 1e5, 2000)[:, None] * np.ones(8)
    true = 0.02 * mean * np.arange(1, 9) ** 0.5 * np.geomspace(2, 0.7, 2000)[:, None]
    tested, later = rng.normal(mean, true, (2, *mean.shape))
    forecast = Forecast(mean, 0.03 * mean)
    before = coverage(later, forecast, 0.8)
    after = coverage(later, Calibration.learn(tested, forecast, 100).applied(forecast), 0.8)
    assert np.ptp(before.mean(0)) > 0.3
    np.testing.assert_allclose([*after.mean(0), *after.reshape(5, -1).mean(1)], 0.8, atol=0.03)


def test_no_usable_evidence_changes_nothing():
    forecast = Forecast(np.ones((3, 2)), np.ones((3, 2)))
    np.testing.assert_allclose(Calibration.learn(np.full((3, 2), np.nan), forecast, 1).applied(forecast).std, 1)
