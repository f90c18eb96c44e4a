import numpy as np
import pytest

from forecasting.core.calendar import Calendar, Frequency
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel
from forecasting.ensemble.blending import Blend
from forecasting.ensemble.prediction import Prediction
from forecasting.evaluation.backtest import Window
from forecasting.evaluation.metrics import Scales
from forecasting.models.level import Level
from forecasting.models.naive import SeasonalNaive

SHAPE = (200, 5)
BLEND = Blend("auto", (Level(), SeasonalNaive()), (0.75, 0.25))
PANEL = Panel(np.ones((200, 500)), Calendar(Frequency.WEEKLY, np.datetime64("2015-01-05")))


def blended(means, windows=0, noise=5.0, refused=()):
    """Blend two members that always forecast `means` with a standard deviation of 5, where sales are around 100."""
    forecasts = {
        m.name: Forecast(np.full(SHAPE, v), np.full(SHAPE, 5.0)) for m, v in zip(BLEND.members, means, strict=True)
    }
    rng, scales = np.random.default_rng(0), Scales(np.ones(200), np.ones(200))
    evidence = [Window(5 * w, rng.normal(100, noise, SHAPE), scales, None, forecasts, None) for w in range(windows)]
    predictions = {
        name: Prediction(f, np.full(200, name, object), np.full(200, "", object)) for name, f in forecasts.items()
    }
    predictions["seasonal-naive"].cause[list(refused)] = "too short"
    return BLEND.combine(predictions, evidence, PANEL)


def test_with_no_evidence_the_prior_decides_and_disagreement_widens_the_limits():
    forecast = blended((100.0, 108.0)).forecast
    np.testing.assert_allclose(forecast.mean, 102)
    np.testing.assert_allclose(forecast.std**2, 25 + 0.75 * 2**2 + 0.25 * 6**2)


def test_a_member_far_from_the_first_counts_as_two_of_its_deviations_away():
    np.testing.assert_allclose(blended((100.0, 0.0)).forecast.mean, 100 - 0.25 * 10)


def test_the_weights_move_to_the_better_member_as_windows_add_up():
    weights = [blended((130.0, 100.0), windows).diagnostics["weight_seasonal-naive"][0] for windows in (0, 1, 3, 90)]
    assert weights == sorted(weights) and weights[1] < 0.6 and weights[-1] > 0.95


def test_a_member_has_no_say_in_a_series_that_it_refused():
    assert blended((100.0, 108.0), refused=[1]).forecast.mean[:2, 0].tolist() == [102, 100]


@pytest.mark.parametrize("noise", [3.0, 12.0])
def test_the_limits_are_sized_by_the_errors(noise):
    assert blended((100.0, 100.0), 20, noise).forecast.std[0, 0] == pytest.approx(noise, rel=0.08)
