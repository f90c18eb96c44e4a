from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from forecasting.core.arrays import mean
from forecasting.core.calendar import Calendar, Frequency
from forecasting.core.panel import Panel
from forecasting.ensemble.prediction import predict
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.models.boosted.features import Features, RollingMean, Rows
from seasonpool.pipeline.models.boosted.model import Boosted, _binned
from seasonpool.pipeline.models.catalog import choose_model, rivals
from tests.seasonpool.panels import SEASON, WEEKS, ordinary

START = np.datetime64("2021-01-04")


@cache
def fitted():
    panel = Panel(ordinary(20), Calendar(Frequency.WEEKLY, START))
    return Boosted().learn(panel).fit(panel)


def test_it_learns_the_season():
    truth = np.linspace(50, 400, 20)[:, None] * SEASON[WEEKS:]
    assert np.abs(fitted().forecast(13).mean / truth - 1).mean() < 0.06


def test_one_step_predictions_are_forecasts_from_the_period_before():
    earlier = fitted().update(fitted().panel.until(100))
    np.testing.assert_allclose(fitted().one_step()[:, 100], earlier.forecast(1).mean[:, 0])


@pytest.mark.parametrize("frequency", list(Frequency))
def test_features_see_nothing_of_what_they_are_asked(frequency):
    rng = np.random.default_rng(0)
    panel = Panel(rng.poisson(9, (8, 500)) * 1.0, Calendar(frequency, START), {"kind": np.arange(8) % 2})
    rows = Rows(rng.integers(8, size=200), np.full(200, 400), rng.integers(100, size=200))
    changed = replace(panel, y=np.hstack([panel.y[:, :400], rng.permuted(panel.y[:, 400:], axis=1)]))
    np.testing.assert_allclose(*(Features.learn(each).of(each, rows)[0] for each in (panel, changed)), atol=2e-5)


def test_a_panel_too_short_to_learn_from_is_refused_by_name():
    panel = fitted().panel.until(4)
    assert set(predict(Boosted().learn(panel), panel, 3).cause) == {"too little history to learn from"}


def test_bins_are_those_of_a_binary_search():
    rng = np.random.default_rng(0)
    x, edges = rng.integers(0, 40, (200, 3)) / 4, np.sort(rng.integers(0, 40, (3, 62)) / 4)
    x[::7], edges[2] = np.nan, np.nan
    found = _binned(x, edges)
    for feature in (0, 1):
        expected = np.where(np.isnan(x[:, feature]), np.nan, np.searchsorted(edges[feature], x[:, feature]))
        np.testing.assert_array_equal(found[:, feature], expected)
    assert not found[:, 2].any()


def test_lumpy_demand_is_forecast_at_its_mean():
    rng = np.random.default_rng(1)
    size = rng.lognormal(3, 1, (400, 1))
    y = (size * rng.lognormal(-0.5, 1, (400, 156)) * (rng.random((400, 156)) < 0.12)).round()
    panel = Panel(y, Calendar(Frequency.WEEKLY, START))
    assert Boosted().learn(panel).fit(panel).forecast(13).mean.mean() == pytest.approx(0.12 * size.mean(), rel=0.12)


@pytest.mark.parametrize("window", [1, 4, 9, 30])
def test_rolling_means_are_those_of_each_window(window):
    values = np.random.default_rng(0).choice([0, 1, 5, np.nan], (3, 9))
    naive = np.transpose([mean(values[:, max(stop - window, 0) : stop]) for stop in range(10)])
    np.testing.assert_allclose(RollingMean(values).mean(np.arange(3)[:, None], np.arange(10), window), naive)


@pytest.mark.parametrize(("series", "left_out"), [(60, True), (10, False)])
def test_in_daily_data_the_trees_take_the_place_of_holt_winters(series, left_out):
    panel = Panel(np.random.default_rng(0).poisson(9, (series, 60)) * 1.0, Calendar(Frequency.DAILY, START))
    blend = choose_model(Settings()).on(panel)
    fits = {member.name: predict(member.learn(panel), panel, 7) for member in blend.members}
    assert ("hw" in fits) != left_out and ("hw" in [rival.name for rival in rivals(blend)]) == left_out
    assert (blend.combine(fits, [], panel).diagnostics["weight_hw"] == 0).all() == left_out
