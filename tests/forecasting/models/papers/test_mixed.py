from dataclasses import replace

import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import multivariate_normal, norm

from forecasting.core.calendar import Calendar, Frequency, day_of_month, days_to_month_end, weekday
from forecasting.core.panel import Panel
from forecasting.models.mixed import posterior
from forecasting.models.mixed.model import MixedPooling

DAYS = Calendar(Frequency.DAILY, np.datetime64("2021-01-01"))


def daily(length, week=1.0, month=1.0, spike=0.0, noise=0.3):
    rng, days = np.random.default_rng(0), DAYS.dates(length)
    y = 10 + week * rng.normal(size=7)[weekday(days)] + month * rng.normal(size=31)[day_of_month(days)]
    return Panel((y + spike * (days_to_month_end(days) == 0) + rng.normal(0, noise, length))[None], DAYS)


def covariance(lines, point, length):
    """Write the paper's model out: each period mixes the lines of its weekday and its day of the month."""
    days, t = DAYS.dates(length), np.arange(length) / (lines.y.shape[1] - 1)
    (offset, slope, noise), shares = np.exp(point[:3]), posterior.theta(point)
    same = sum(
        share**2 * (j[:, None] == j) for share, j in zip(shares, (weekday(days), day_of_month(days)), strict=True)
    )
    return 25 * (1 + np.outer(t, t)) + same * (offset**2 + slope**2 * np.outer(t, t)) + noise**2 * np.eye(length)


@pytest.fixture(scope="module")
def fitted():
    panel = daily(90)
    panel.y[0, [4, 50, 51]] = np.nan
    return MixedPooling(month_end=0).fit(panel)


def test_forecasts_one_steps_and_elpd_match_the_joint_gaussian(fitted):
    lines = fitted.parts[0][1]
    joint, y = covariance(lines, lines.point[0], 95), lines.y[0]
    seen = np.flatnonzero(~np.isnan(y))

    def given(known, t):
        weights = np.linalg.solve(joint[np.ix_(known, known)], joint[known, t])
        return weights @ y[known], np.sqrt(joint[t, t] - weights @ joint[known, t])

    forecast, expected = fitted.forecast(5), np.transpose([given(seen, t) for t in range(90, 95)])
    np.testing.assert_allclose([forecast.mean[0], forecast.std[0]], expected * fitted.peak, rtol=1e-6)
    assert fitted.one_step()[0, 60] == pytest.approx(given(seen[seen < 60], 60)[0] * fitted.peak.item())
    assert lines.elpd()[0] == pytest.approx(sum(norm.logpdf(y[t], *given(seen[seen != t], t)) for t in seen))


def test_the_mode_is_that_of_the_joint_gaussian_under_the_papers_priors(fitted):
    lines = fitted.parts[0][1]
    seen, point = ~np.isnan(lines.y[0]), lines.point[0]

    def density(at):
        scales, shares = np.exp(at[:3]), posterior.theta(at)
        prior = -scales[:2].sum() + norm.logpdf(scales[2], 0, 0.5) + at[:3].sum() + np.log(shares).sum()
        return prior + multivariate_normal.logpdf(lines.y[0, seen], cov=covariance(lines, at, 90)[np.ix_(seen, seen)])

    for step in 0.1 * np.vstack([np.eye(4), -np.eye(4)]):
        ours = lines.regression().log_density((point + step)[None]) - lines.regression().log_density(point[None])
        assert ours[0] == pytest.approx(density(point + step) - density(point), abs=1e-3)
        assert ours[0] < 0


def test_thetas_spread_matches_a_grid_over_the_posterior(fitted):
    lines, axis = fitted.parts[0][1], np.linspace(-1, 1, 9)
    axes = np.meshgrid(1.2 * axis, 3.5 * axis - 1.5, 0.2 * axis[::2], 1.5 * axis)
    grid = lines.point + np.reshape(axes, (4, -1)).T
    regression = lines.regression()
    density = [regression.take(np.zeros(len(part), int)).log_density(part) for part in np.array_split(grid, 20)]
    weights, share = softmax(np.concatenate(density)), posterior.theta(grid)[:, 0]
    found = fitted.diagnostics()
    assert found["theta_weekday"][0] == pytest.approx(weights @ share, abs=0.02)
    assert found["theta_weekday_sd"][0] == pytest.approx(np.sqrt(weights @ (share - weights @ share) ** 2), rel=0.25)


@pytest.mark.parametrize("pooling", ["mixed", "partial"])
def test_theta_finds_the_cycle_that_matters(pooling):
    panel = replace(daily(300), y=np.vstack([daily(300, month=0).y, daily(300, week=0).y]))
    found = MixedPooling(pooling).fit(panel).diagnostics()
    assert found["theta_weekday"][0] > 0.8 and found["theta_weekday"][1] < 0.2
    np.testing.assert_allclose(found["theta_weekday"] + found["theta_day_of_month"], 1)


def test_the_data_chooses_to_count_from_the_months_end():
    panel = replace(daily(365), y=np.vstack([daily(365, month=0, spike=8).y, daily(365, month=3).y]))
    fitted = MixedPooling().fit(panel)
    assert fitted.diagnostics()["month_end_days"].tolist() == [3, 0]
    assert np.argmax(fitted.forecast(59).mean[0, 31:]) == 27  # 28 February


def test_elpd_ranks_the_poolings_and_any_cycles_can_mix():
    panel = daily(400)
    models = [MixedPooling(pooling) for pooling in ("complete", "fourier", "mixed")]
    assert np.all(np.diff([model.fit(panel).diagnostics()["elpd"][0] for model in models]) > 50)
    found = MixedPooling(cycles=("month", "weekday", "day-of-month")).fit(panel).diagnostics()
    assert found["theta_month"] < 0.1 < min(found["theta_weekday"], found["theta_day_of_month"])


def test_a_cycle_that_the_frequency_cannot_show_is_a_named_cause(seasonal):
    assert MixedPooling(cycles=("weekday",)).refusals(seasonal(2, 30)[0])["monthly data has no weekday"].all()
