import numpy as np
import pytest
from scipy import stats

from forecasting.core.calendar import Calendar, Frequency
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel
from forecasting.evaluation.backtest import cutoffs
from forecasting.evaluation.bootstrap import benefit
from forecasting.evaluation.metrics import DECILES, Scales, score


def test_scores_match_a_worked_example():
    scales = Scales.of(np.array([[1, 3, np.nan, 1, 3, 1, 3, 1], [5, 5, 5, 5, 5, 5, 5, 5]]))
    actual = np.array([[10, 0, np.nan], [5, 5, 5]])
    forecast = Forecast(np.array([[13.0, 4, 99], [5, 5, 4]]), np.full((2, 3), 0.6), signed=True)
    assert score(actual, forecast, scales) == pytest.approx(
        {
            "mase": 3.5 / 2,  # the flat series has no scale
            "rmsse": 12.5**0.5 / 2,
            "mad": 8 / 5,
            "mse": 26 / 5,
            "mape": (0.3 + 0.2) / 4,
            "wape": 8 / 25,
            "bias": 6 / 25,
            "coverage_80": 2 / 5,
            "coverage_95": 3 / 5,
            "pinball": (3.5 - 2 * 0.6 * np.mean(stats.norm.ppf(DECILES) * DECILES)) / 2,
        }
    )


def test_the_benefit_is_the_share_of_error_saved():
    baseline = np.random.default_rng(0).random((5, 30))
    assert benefit(0.8 * baseline, baseline) == pytest.approx((20, 0, 20, 20), abs=1e-9)


def test_the_bootstrap_error_matches_the_spread_over_repeats():
    rng = np.random.default_rng(1)
    runs = np.array([benefit(*rng.gamma(4, size=(2, 3, 100)))[:2] for _ in range(150)])
    assert runs[:, 1].mean() == pytest.approx(runs[:, 0].std(), rel=0.2)


@pytest.mark.parametrize(("length", "expected"), [(143, [104, 117, 130]), (30, [15, 20, 25]), (4, [2, 3]), (2, [])])
def test_cutoffs_leave_half_the_history_to_learn_from(length, expected):
    panel = Panel(np.ones((1, length)), Calendar(Frequency.WEEKLY, np.datetime64("2022-01-03")))
    assert cutoffs(panel, 13, 3) == expected
