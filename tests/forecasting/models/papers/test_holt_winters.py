from dataclasses import replace

import numpy as np
import pytest
from statsmodels.tsa.holtwinters import ExponentialSmoothing
from statsmodels.tsa.seasonal import seasonal_decompose

from forecasting.core.calendar import Calendar, Event, Frequency
from forecasting.core.panel import Panel
from forecasting.models.classical import moving_average
from forecasting.models.holt_winters.model import GroupSeasonalIndices, HoltWinters
from forecasting.models.holt_winters.simulation import simulate_groups

WEIGHTS = ["inverse-variance", "equal", "aggregate", "price"]


def priced(panel):
    return replace(panel, drivers={"price": np.linspace(1, 9, panel.size)[:, None] * np.ones_like(panel.y)})


def as_in_the_paper(fitted, weights, prices):
    """Equations 6, 10 and 12 on the sales themselves, normalising after every period. Return the forecasts."""
    y, start, damping = fitted.panel.y, fitted.smoother.start, fitted.smoother.damping
    alpha, beta, gamma = (rate[0] for rate in fitted.rates)
    level, slope, indices = start.level * fitted.units.scale, start.slope * fitted.units.scale, start.indices[0].copy()
    for t, sales in enumerate(y.T):
        seen, base, slot = ~np.isnan(sales), level + damping * slope, t % 12
        new = np.where(seen, alpha * sales / indices[slot] + (1 - alpha) * base, base)
        level, slope = new, beta * (new - level) + (1 - beta) * damping * slope
        shares = {"equal": np.ones(len(y)), "aggregate": base, "price": prices * base}
        share = shares.get(weights, fitted.smoother.weights)[seen]
        indices[slot] += gamma[0] * (share @ (sales / base)[seen] / share.sum() - indices[slot])
        level, slope, indices = level * indices.mean(), slope * indices.mean(), indices / indices.mean()
    reach = np.cumsum(damping ** np.arange(1, 16))
    return level, (level[:, None] + slope[:, None] * reach) * indices[(y.shape[1] + np.arange(15)) % 12]


@pytest.mark.parametrize("weights", WEIGHTS)
def test_the_recursion_is_the_papers_and_normalising_leaves_forecasts_unchanged(seasonal, weights):
    panel = priced(seasonal(5, 62)[0])
    panel.y[1, 7:10] = panel.y[3, 40] = np.nan
    fitted = GroupSeasonalIndices(weights=weights, robust=False, standardise=False, events=False).fit(panel)
    level, expected = as_in_the_paper(fitted, weights, panel.drivers["price"][:, 0])
    np.testing.assert_allclose(fitted.forecast(15).mean, expected, rtol=1e-10)
    np.testing.assert_allclose(fitted.components()["level"][:, -1], level, rtol=1e-10)


def test_holt_winters_matches_statsmodels(seasonal):
    panel = seasonal(1, 60)[0]
    fitted = HoltWinters(robust=False, events=False, damping=0.9).fit(panel)
    (level, slope, indices), scale = fitted.smoother.start, fitted.units.scale[0]
    start = {"initial_level": level[0] * scale, "initial_trend": slope[0] * scale, "initial_seasonal": indices[0]}
    reference = ExponentialSmoothing(
        panel.y[0], "add", True, "mul", seasonal_periods=12, initialization_method="known", **start
    )
    alpha, beta, gamma = (rate.item() for rate in fitted.rates)
    theirs = reference.fit(alpha, beta, gamma, 0.9, optimized=False)
    np.testing.assert_allclose(fitted.one_step()[0, 1:], theirs.fittedvalues[1:], rtol=1e-9)
    np.testing.assert_allclose(fitted.forecast(11).mean[0], theirs.forecast(11), rtol=1e-9)


@pytest.mark.parametrize("season", [7, 12])
def test_the_moving_average_is_the_classical_one_and_extends_a_line(season):
    values = np.random.default_rng(0).normal(size=40)
    classical = seasonal_decompose(values, period=season).trend
    np.testing.assert_allclose(moving_average(values[None], season)[0, 6:-6], classical[6:-6])
    np.testing.assert_allclose(moving_average(np.arange(40.0)[None], season)[0], np.arange(40), atol=1e-12)


@pytest.mark.parametrize("weights", WEIGHTS)
def test_with_one_item_to_a_group_gsi_is_holt_winters(seasonal, weights):
    panel = priced(seasonal(4, 50)[0]).grouped(np.arange(4))
    pooled, alone = (model.fit(panel).forecast(14) for model in (GroupSeasonalIndices(weights=weights), HoltWinters()))
    np.testing.assert_allclose([pooled.mean, pooled.std], [alone.mean, alone.std], rtol=1e-9)


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("period", [15, 42])
@pytest.mark.parametrize("fate", ["dies", "fades", "spikes"])
def test_one_item_does_not_spoil_its_group(seasonal, weights, period, fate):
    panel, truth = seasonal(6, 60)
    if fate == "spikes":
        panel.y[-1, period] *= 20
    else:
        panel.y[-1, period:] *= 0.0 if fate == "dies" else 1e-3
    forecast = GroupSeasonalIndices(weights=weights).fit(priced(panel.until(48))).forecast(12)
    assert abs(forecast.mean / truth[:, 48:] - 1)[:-1].mean() < 0.04


def test_each_item_gets_its_own_rates_and_a_noisy_one_little_weight(seasonal):
    panel, rng = seasonal(5, 120)[0], np.random.default_rng(0)
    panel.y[0] *= np.exp(rng.normal(0, 0.1, 120).cumsum())
    panel.y[1] *= np.exp(rng.normal(0, 0.3, 120))
    fitted = GroupSeasonalIndices().fit(panel)
    alpha, weights = fitted.diagnostics()["alpha"], fitted.smoother.weights
    assert alpha[0] > 0.5 > 0.25 > alpha[1:].max()
    assert weights[1] < 0.1 * weights[2:].min()
    assert np.ptp(fitted.diagnostics()["gamma"]) == 0


def on(frequency, y):
    return Panel(y, Calendar(Frequency(frequency), np.datetime64("2021-01-04")))


@pytest.mark.parametrize(("frequency", "length"), [("daily", 300), ("weekly", 80), ("weekly", 156), ("monthly", 48)])
def test_lumpy_demand_is_forecast_at_its_mean(frequency, length):
    rng = np.random.default_rng(0)
    y = (rng.random((400, length)) < 0.12) * rng.lognormal(3, 1, (400, length))
    forecast = HoltWinters().fit(on(frequency, y)).forecast(13).mean
    assert forecast.mean() == pytest.approx(y.mean(), rel=0.07)
    assert forecast.std() < y.mean()


@pytest.mark.parametrize(("frequency", "length", "fall"), [("weekly", 156, 0.025), ("monthly", 48, 0.06)])
def test_a_decline_fades_and_never_reaches_zero(frequency, length, fall):
    horizon = Frequency(frequency).season
    truth = 2000 * (1 - fall) ** np.arange(length + horizon)
    y = truth[:length] * np.random.default_rng(0).lognormal(0, 0.05, (10, length))
    ratio = HoltWinters().fit(on(frequency, y)).forecast(horizon).mean / truth[length:]
    assert ratio.min() > 0.5 and ratio[:, : horizon // 2].max() < 1.6  # the slope is damped, so later it errs high


def test_a_short_season_is_not_taken_for_lumpy_demand():
    truth = 230.0 * np.isin(on("weekly", np.zeros((1, 1))).calendar.slots(208), range(46, 51))
    y = np.random.default_rng(0).poisson(truth[:156], (10, 156)).astype(float)
    forecast = HoltWinters().fit(on("weekly", y)).forecast(52).mean
    np.testing.assert_allclose(forecast[:, truth[156:] > 0].sum(1), truth[156:].sum(), rtol=0.15)


@pytest.mark.parametrize(("frequency", "years"), [("daily", 3), ("weekly", 4), ("monthly", 6)])
def test_a_moving_feast_is_forecast_on_its_next_date(frequency, years):
    feasts = np.array(
        ["2021-02-12", "2022-02-01", "2023-01-22", "2024-02-10", "2025-01-29", "2026-02-17", "2027-02-06"], "M8[D]"
    )
    frequency = Frequency(frequency)
    known, horizon = round((years - 0.1) * frequency.year), round(frequency.year / 3)
    calendar = on(frequency, np.zeros((1, 1))).calendar
    first, last = calendar.bounds(known + horizon)
    days = np.arange(first[0], last[-1] + 1)
    run_up = np.isin(days, feasts[:, None] - np.arange(1, 8))
    truth = 100 + 150 * np.add.reduceat(run_up * 1.0, (first - first[0]).astype(int)) / ((last - first).astype(int) + 1)
    y = truth[:known] * np.random.default_rng(0).lognormal(0, 0.02, (5, known))
    panel = Panel(y, calendar, events=(Event("Feast", feasts),))
    aware, unaware = (
        abs(HoltWinters(events=events).fit(panel).forecast(horizon).mean / truth[known:] - 1).max()
        for events in (True, False)
    )
    assert aware < 0.5 * unaware


def test_events_that_do_nothing_change_next_to_nothing(seasonal):
    panel = seasonal(30, 160, Frequency.WEEKLY, noise=0.2)[0]
    aware, unaware = (HoltWinters(events=events).fit(panel).forecast(52).mean for events in (True, False))
    assert abs(aware / unaware - 1).mean() < 0.01


def test_items_follow_their_groups_indices_with_their_own_amplitude(seasonal):
    panel, truth = seasonal(8, 60)
    truth = truth ** np.linspace(0.6, 1.5, 8)[:, None]
    panel = replace(panel, y=(truth * np.random.default_rng(0).lognormal(0, 0.02, truth.shape))[:, :48])
    own, one = (
        abs(GroupSeasonalIndices(standardise=standardise).fit(panel).forecast(12).mean / truth[:, 48:] - 1).mean()
        for standardise in (True, False)
    )
    assert own < 0.5 * one


def test_price_weights_refuse_items_with_no_price(seasonal):
    panel, model = priced(seasonal(3, 30)[0]), GroupSeasonalIndices(weights="price")
    panel.drivers["price"][1] = np.nan
    assert model.refusals(panel)["no price in a driver named 'price'"].tolist() == [False, True, False]
    assert model.refusals(replace(panel, drivers={}))["no price in a driver named 'price'"].all()


def test_the_generator_has_the_papers_pattern_noise_and_dissimilarity():
    pattern = 1 + 0.2 * np.sin(2 * np.pi * np.arange(1, 13) / 12)
    calm, collapsed = simulate_groups(3, 4, 24, noise=0.0, dissimilarity=0.0)
    trend = calm.y / np.tile(pattern, 2)
    np.testing.assert_allclose(np.diff(trend, 2), 0, atol=1e-4)
    assert abs(np.diff(trend)).max() <= 0.8 and not collapsed.any()
    assert calm.groups.tolist() == [0] * 4 + [1] * 4 + [2] * 4
    first = (simulate_groups(1, 5000, 1, *spreads)[0].y / 100 for spreads in ((0.07, 0.0), (0.0, 0.05)))
    np.testing.assert_allclose([values.std() for values in first], [1.1 * 0.07 / np.sqrt(2), 0.05], rtol=0.05)
