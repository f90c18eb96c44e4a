from dataclasses import replace

import numpy as np
import pytest

from forecasting.core.distribution import Forecast
from forecasting.ensemble.calibration import coverage
from forecasting.hierarchy.sums.covariance import Correlation
from forecasting.hierarchy.sums.coverage import calibrated
from forecasting.hierarchy.sums.subsets import partition


@pytest.mark.parametrize("wrong", [0.6, 1.7])
def test_the_intervals_of_sums_come_to_hold(wrong):
    rng, forecast = np.random.default_rng(0), Forecast(np.full((400, 10), 100.0), np.ones((400, 10)))
    *actuals, later = 100 + 0.8 * rng.normal(size=(13, 400, 10)) + 0.6 * rng.normal(size=(13, 400, 1))
    learnt = Correlation.learn(forecast, later, None, [(actual, forecast.mean) for actual in actuals])
    learnt = replace(learnt, excess=learnt.excess * wrong)

    def held(correlation):
        total = correlation.total(forecast, partition(np.arange(400)), np.ones((1, 10)))
        return coverage(later.sum(1, keepdims=True), total, 0.8).mean()

    after = held(calibrated(learnt, [(actual, forecast) for actual in actuals]))
    assert abs(after - 0.8) < min(0.09, 0.7 * abs(held(learnt) - 0.8))
