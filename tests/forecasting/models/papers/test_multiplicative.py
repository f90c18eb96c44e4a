from dataclasses import replace

import numpy as np
import pytest
from statsmodels.tsa.statespace.structural import UnobservedComponents

from forecasting.evaluation.residuals import ljung_box
from forecasting.models.structural.multiplicative import Multiplicative


def test_a_season_that_grows_with_the_trend_favours_the_multiplicative_form(seasonal):
    panel, truth = seasonal(3, 108, noise=0.02)
    growth = np.linspace(1, 5, 108)
    panel, truth = replace(panel, y=panel.y * growth).until(96), truth * growth
    times, plus = (Multiplicative(additive=additive).fit(panel) for additive in (False, True))
    errors = [abs(each.forecast(12).mean / truth[:, 96:] - 1).mean() for each in (times, plus)]
    assert errors[0] < min(errors[1], 0.02)
    assert (times.diagnostics()["season_ratio"] < plus.diagnostics()["season_ratio"]).all()
    assert ljung_box(times.residuals()[:, 24:], 24)[0].sum() < ljung_box(plus.residuals()[:, 24:], 24)[0].sum()
    # At the fixed point the smoothed trend is the one that scales the season.
    np.testing.assert_allclose(times.components()["level"], times.system.amplitude * times.size, rtol=1e-3)


def test_the_additive_form_matches_statsmodels(seasonal):
    panel = seasonal(1, 80)[0]
    panel.y[0, 30:33] = np.nan
    fitted = Multiplicative(additive=True, harmonics=(1, 3)).fit(panel)
    seasons = [{"period": 12 / r, "harmonics": 1} for r in (1, 3)]
    reference = UnobservedComponents(
        panel.y[0] / fitted.size[0], "lltrend", freq_seasonal=seasons, use_exact_diffuse=True
    )
    theirs = reference.smooth([1.0, *fitted.system.ratios[0], fitted.system.ratios[0, -1]])
    np.testing.assert_allclose(fitted.forecast(12).mean[0], theirs.forecast(12) * fitted.size[0], rtol=1e-5)
    np.testing.assert_allclose(fitted.components()["level"][0], theirs.level.smoothed * fitted.size[0], rtol=1e-5)
    assert fitted.diagnostics()["harmonics"] == 2


@pytest.mark.parametrize("order", range(5))
def test_without_a_season_it_continues_a_polynomial_of_its_order(seasonal, order):
    curve = 100 + 50 * np.linspace(-1, 1.2, 66) ** order
    panel = replace(seasonal(1, 60)[0], y=curve[None, :60] + np.random.default_rng(0).normal(0, 0.1, 60))
    fitted = Multiplicative(order=order, seasonal=False).fit(panel)
    np.testing.assert_allclose(fitted.forecast(6).mean[0], curve[60:], rtol=0.01)
    assert not fitted.components()["season"].any()


def test_harmonics_that_the_frequency_lacks_are_a_named_cause(seasonal):
    assert Multiplicative(harmonics=(1, 7)).refusals(seasonal(2, 40)[0])["monthly data has only 6 harmonics"].all()
