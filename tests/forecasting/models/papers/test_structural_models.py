from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from forecasting.core.calendar import Frequency
from forecasting.models.registry import MODELS
from forecasting.models.structural import harmonics
from forecasting.models.structural.model import FA, FS, HS, TA, TS


def error(model, panel, truth, horizon):
    forecast = model.fit(panel.until(panel.length - horizon)).forecast(horizon)
    return abs(forecast.mean / truth[:, -horizon:] - 1).mean()


@pytest.mark.parametrize("name", ["ha", "fa", "ta", "gsi"])
def test_each_pooled_model_beats_its_twin_on_a_shared_pattern(seasonal, name):
    panel, truth = seasonal(24, 157 + 13, Frequency.WEEKLY, noise=0.15, waves={1: 0.3, 2: 0.15, 4: 0.1, 9: 0.05})
    pooled, alone = MODELS[name], MODELS[MODELS[name].twin]
    assert error(pooled, panel, truth, 13) < 0.9 * error(alone, panel, truth, 13)
    assert error(pooled, panel, panel.y, 13) < error(alone, panel, panel.y, 13)


def test_the_static_stage_has_the_likelihood_of_the_filter(seasonal):
    panel = seasonal(7, 50)[0]
    panel.y[0, 5:9] = panel.y[1, :20] = panel.y[6, 30] = np.nan
    system = FA(trend=True).fit(panel.grouped(np.array([0, 0, 0, 0, 1, 2, 3]))).system
    point, ratios = np.array([2, 4, 5, 3]), system.ratios.copy()
    ratios[:, 0] = 10 ** harmonics.LEVEL_RATIOS[point]
    ratios[:, 1] = 1e-3
    system = replace(system, ratios=ratios)
    found = harmonics._reduce(system).deviances(point, system.prior)
    np.testing.assert_allclose(found[-1], system.run().deviance, atol=1e-6)
    leading = replace(system, prior=system.prior * (np.arange(11) < 4))
    np.testing.assert_allclose(found[4], leading.run().deviance, atol=1e-6)


@pytest.mark.parametrize("name", ["ta", "fa", "ha"])
def test_alone_in_its_group_a_series_gets_its_twins_forecast(seasonal, name):
    panel = seasonal(4, 50)[0].grouped(np.arange(4))
    pooled, alone = (MODELS[each].fit(panel).forecast(12) for each in (name, MODELS[name].twin))
    np.testing.assert_allclose([pooled.mean, pooled.std], [alone.mean, alone.std], rtol=1e-6)


@pytest.mark.parametrize("name", ["ta", "gsi"])
def test_copies_of_a_series_say_no_more_of_its_season_than_it_does(seasonal, name):
    panel = seasonal(1, 130, Frequency.WEEKLY, noise=0.2)[0]
    one, copies = (MODELS[name].fit(panel.take(np.zeros(size, dtype=int))).forecast(26).mean[0] for size in (1, 20))
    np.testing.assert_allclose(copies / copies.mean(), one / one.mean(), rtol=0.02)


def test_members_keep_their_own_amplitude_and_noise(seasonal):
    truth = seasonal(12, 60)[1] ** np.linspace(0.6, 1.6, 12)[:, None]
    noise = np.where(np.arange(12) % 2, 0.3, 0.02)[:, None]
    panel = replace(
        seasonal(12, 60)[0], y=truth * np.random.default_rng(0).lognormal(-(noise**2) / 2, noise, truth.shape)
    )
    assert error(TA(), panel, truth, 12) < 0.8 * error(TA(alike=True), panel, truth, 12)
    assert error(TA(), panel, truth, 12) < 0.8 * error(TA(standardise=False), panel, truth, 12)


def test_a_wild_newcomer_does_not_spoil_a_steady_series(seasonal):
    panel, truth = seasonal(2, 143, Frequency.WEEKLY, noise=0.03)
    panel.y[1] = np.nan
    panel.y[1, [102, 110, 118]] = 0.0, 40.0, 900.0
    forecast = TA().fit(panel.until(130)).forecast(13)
    assert abs(forecast.mean[0] / truth[0, 130:] - 1).mean() < 0.03


def test_truncation_keeps_the_largest_harmonics_not_the_slowest(seasonal):
    panel = seasonal(8, 160, Frequency.WEEKLY, waves={2: 0.1, 7: 0.3, 12: 0.2})[0]

    def kept(model):
        system = model.fit(panel).system
        return set(system.season.harmonic[system.prior[0] > 0])

    assert kept(TA(harmonics=2)) == kept(TS(harmonics=2)) == {7, 12}
    assert kept(TA(harmonics=0)) == set()
    assert kept(TA()) >= {2, 7, 12} and len(kept(TA())) < 13


def test_the_season_keeps_its_date_over_many_years(seasonal):
    panel, truth = seasonal(1, 52 * 12, Frequency.WEEKLY, noise=0.02, waves={6: 0.3})
    assert error(TS(), panel, truth, 52 * 8) < 0.02


def drifting(seasonal, size):
    panel, rng = seasonal(size, 180, noise=0.03)[0], np.random.default_rng(3)
    wander = rng.normal(0, 0.01, panel.y.shape).cumsum(1)
    return replace(panel, y=panel.y * np.exp(wander + np.linspace(0, 0.3, 180) * np.cos(np.arange(180) * np.pi / 3)))


@pytest.mark.parametrize("model", [FS(), HS(), FA(), FS(start="moving-average")], ids=["fs", "hs", "fa", "diffuse"])
def test_the_ratios_reach_the_maximum_of_the_likelihood(seasonal, model):
    system = model.fit(drifting(seasonal, 3 if model.pools_groups else 1)).system

    def deviance(logs):
        return replace(system, ratios=np.exp(logs)[None]).run().deviance[0]

    assert system.ratios[0, -1] > 0
    start = np.log(system.ratios[0])
    assert deviance(start) < minimize(deviance, start, method="Nelder-Mead", options={"maxfev": 30}).fun + 0.5


def test_a_diffuse_start_does_not_inflate_the_ratios(seasonal):
    panel = seasonal(6, 120, Frequency.WEEKLY)[0]
    assert np.median(FS(start="moving-average").fit(panel).diagnostics()["level_ratio"]) < 0.05


def test_the_moving_average_start_finds_the_season_or_else_is_diffuse(seasonal):
    panel, truth = seasonal(12, 48, noise=0.02)
    model = FA(start="moving-average", standardise=False, offset=0, alike=True)
    fitted, pattern = model.fit(panel), np.log(truth[0]) - np.log(truth[0]).mean()
    np.testing.assert_allclose(fitted.initial_season(48)[0] * fitted.transform.scale[0], pattern, atol=0.02)
    assert not model.fit(panel.until(20)).initial.any()
    assert error(model, panel.until(26), truth[:, :26], 6) < 0.03


@pytest.mark.parametrize("cost", ["mad", "mse", "mape"])
def test_each_cost_is_least_under_the_ratios_that_it_chose(seasonal, cost):
    panel = drifting(seasonal, 1)

    def measured(fitted):
        predictions = fitted.system.run().predictions
        errors = (
            fitted.transform.outward(predictions) / panel.y - 1 if cost == "mape" else fitted.system.y - predictions
        )
        return np.nanmean(abs(errors) ** (2 if cost == "mse" else 1))

    fitted = FS(cost=cost).fit(panel)
    for factors in ([5, 1], [0.2, 1], [1, 5], [1, 0.2]):
        other = replace(fitted, system=replace(fitted.system, ratios=fitted.system.ratios * factors))
        assert measured(fitted) < measured(other)


def test_a_trend_follows_growth_and_damping_bends_it(seasonal):
    panel, truth = seasonal(3, 72, noise=0.02)
    growth = np.exp(0.01 * np.arange(72))
    panel, truth = replace(panel, y=panel.y * growth), truth * growth
    errors = [
        error(TS(**options), panel, truth, 12) for options in ({"trend": True, "damping": 1}, {"trend": True}, {})
    ]
    assert errors[0] < errors[1] < errors[2] and errors[0] < 0.02


@pytest.mark.parametrize("name", ["ta", "gsi"])
def test_a_young_series_takes_its_groups_season(seasonal, name):
    panel, truth = seasonal(10, 130, Frequency.WEEKLY)
    panel.y[0, :96] = np.nan
    forecast = MODELS[name].fit(panel.until(104)).forecast(26)
    assert abs(forecast.mean[0] / truth[0, 104:] - 1).mean() < 0.06


@pytest.mark.parametrize("name", ["ts", "ta", "hw", "gsi"])
def test_noisy_sales_get_their_mean_and_honest_limits(seasonal, name):
    panel, truth = seasonal(150, 72)
    y = truth * np.random.default_rng(1).gamma(4, 1 / 4, truth.shape)
    forecast = MODELS[name].fit(replace(panel, y=y[:, :60])).forecast(12)
    low, high = forecast.limits(80)
    assert (forecast.mean / truth[:, 60:]).mean() == pytest.approx(1, abs=0.06)
    assert 0.73 < ((low < y[:, 60:]) & (y[:, 60:] < high)).mean() < 0.88


@pytest.mark.parametrize(
    "options", [{"cost": "rmse"}, {"start": "x"}, {"damping": 0.9}, {"harmonics": -1}, {"offset": np.nan}], ids=str
)
def test_a_bad_option_is_refused_by_name(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        TA(**options)
