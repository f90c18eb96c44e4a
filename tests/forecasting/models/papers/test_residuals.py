import numpy as np
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa import stattools

from forecasting.evaluation.residuals import acf, ljung_box, pacf

NOISE = np.random.default_rng(0).normal(size=(2000, 101))


def test_the_statistics_match_statsmodels():
    values = NOISE[:3, 1:] + 0.5 * NOISE[:3, :-1]
    for row, series in enumerate(values):
        np.testing.assert_allclose(acf(values, 12)[row], stattools.acf(series, nlags=12)[1:])
        np.testing.assert_allclose(pacf(values, 12)[row], stattools.pacf(series, 12, "ldb")[1:])
        theirs = acorr_ljungbox(series, [12], model_df=2).to_numpy()[0]
        np.testing.assert_allclose(np.array(ljung_box(values, 12, parameters=2))[:, row], theirs)


def test_white_noise_with_gaps_is_rejected_as_often_as_it_should_be():
    values = np.where(np.random.default_rng(1).random(NOISE.shape) < 0.3, np.nan, NOISE)
    assert 0.035 < (ljung_box(values, 10)[1] < 0.05).mean() < 0.075


def test_a_flat_or_empty_series_has_no_autocorrelation():
    values = np.array([[0.1] * 6, [np.nan] * 6])
    assert np.isnan([acf(values, 8), pacf(values, 8)]).all()
    assert np.isnan(ljung_box(values, 8)).all()
