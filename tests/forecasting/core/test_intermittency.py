import numpy as np
import pytest

from forecasting.core.calendar import Calendar, Frequency
from forecasting.core.panel import Panel
from forecasting.ensemble.prediction import predict
from forecasting.hierarchy.sums.rules import independent_sum
from forecasting.models.level import Level


def forecast_of(y):
    return predict(Level(), Panel(y, Calendar(Frequency.WEEKLY, np.datetime64("2022-01-03"))), 4).forecast


@pytest.mark.parametrize("whole", [False, True])
def test_lumpy_demand_has_its_share_of_zeros_in_a_period_and_in_a_sum(whole):
    rng = np.random.default_rng(0)
    y = rng.gamma(9, 10, (200, 150)) * (rng.random((200, 150)) < 0.3)
    forecast = forecast_of(y.round() if whole else y)
    assert forecast.cdf(0).mean() == pytest.approx(0.7, abs=0.03)
    assert np.median(forecast.quantile(0.9)) == pytest.approx(np.quantile(y, 0.9), rel=0.1)
    assert independent_sum(forecast, np.ones((1, 4))).cdf(0).mean() == pytest.approx(0.7**4, abs=0.04)


def test_small_counts_keep_the_zeros_of_their_family():
    forecast = forecast_of(np.random.default_rng(0).poisson(0.7, (200, 150)).astype(float))
    assert not forecast.zero.any()
    assert forecast.cdf(0).mean() == pytest.approx(np.exp(-0.7), abs=0.03)
