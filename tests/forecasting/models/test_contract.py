"""What every model promises, whatever its method. A series that a model refuses is left out."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from forecasting.core.calendar import Calendar, Frequency
from forecasting.core.panel import Panel
from forecasting.models import registry
from seasonpool.pipeline.models.boosted.model import Boosted

HORIZON = 5
MODELS = registry.MODELS | {"boosted": Boosted(HORIZON)}
LENGTHS = {Frequency.DAILY: 75, Frequency.WEEKLY: 112, Frequency.MONTHLY: 64, Frequency.QUARTERLY: 22}
LENGTHS |= {Frequency.FORTNIGHTLY: 80, Frequency.FOUR_WEEKLY: 66}
PLAIN, GAPS, LATE, YOUNG, ENDED, SPARSE, RETURNS, CONSTANT, ZERO, ONCE = slice(0, 4), *range(4, 13)

pytestmark = pytest.mark.parametrize("name", list(MODELS))


@cache
def sales(frequency=Frequency.MONTHLY):
    """Return a panel with one of each awkward kind of series, and what follows it."""
    rng, length = np.random.default_rng(1), LENGTHS[frequency]
    groups, periods = np.arange(13) % 2 * 5 + 2, np.arange(length + HORIZON)
    season = 0.35 * np.sin(2 * np.pi * periods / frequency.cycle + groups[:, None])
    y = rng.uniform(20, 500, (13, 1)) * np.exp(season + rng.normal(0, 0.05, season.shape))
    y[GAPS, [3, 9, 10, 11, length - 4]] = np.nan
    y[LATE, : length // 3] = y[YOUNG, : length - 3] = y[ENDED, length - 6 :] = np.nan
    y[SPARSE] = rng.poisson(0.4, len(periods))
    y[RETURNS, [5, length - 2]] *= -0.3
    y[CONSTANT], y[ZERO] = 7.3, 0.0
    y[ONCE, periods != length - 1] = np.nan
    calendar = Calendar(frequency, np.datetime64("2019-04-01"))
    return Panel(y[:, :length], calendar, {"kind": np.arange(13) % 2}, labels=groups), y[:, length:]


def accepted(name, panel):
    refused = np.zeros(panel.size, dtype=bool)
    for cause, mask in MODELS[name].learn(panel).refusals(panel).items():
        assert cause and mask.shape == (panel.size,) and mask.dtype == bool
        refused |= mask
    return np.flatnonzero(~refused)


def fit(name, panel):
    return MODELS[name].learn(panel).fit(panel)


@cache
def fitted(name, frequency=Frequency.MONTHLY):
    rows = accepted(name, sales(frequency)[0])
    return rows, fit(name, sales(frequency)[0].take(rows))


def assert_close(found, expected, panel, tolerance=1e-5):
    """Compare each series on its own scale."""
    scale = np.nanmax(abs(panel.y), axis=1, keepdims=True)
    scale = np.where(scale > 0, scale, scale.max())
    np.testing.assert_allclose(found / scale, expected / scale, atol=tolerance, rtol=tolerance)


def assert_same_forecast(found, expected, panel, factor=1.0):
    assert_close(found.mean / factor, expected.mean, panel)
    assert_close(found.std / factor, expected.std, panel)


@pytest.mark.parametrize("frequency", list(Frequency))
def test_forecasts_are_finite_and_of_the_right_size(name, frequency):
    (rows, model), future = fitted(name, frequency), sales(frequency)[1]
    assert {0, 1, 2, 3, GAPS, LATE, SPARSE, RETURNS} <= set(rows)
    forecast = model.forecast(HORIZON)
    assert forecast.mean.shape == forecast.std.shape == (len(rows), HORIZON)
    assert np.isfinite(forecast.mean).all() and np.isfinite(forecast.std).all()
    assert (forecast.std >= 0).all() and (forecast.std[PLAIN] > 0).all()
    assert (abs(forecast.mean) <= 3 * np.nanmax(abs(model.panel.y), axis=1, keepdims=True) + 1e-6).all()
    errors = abs(forecast.mean[PLAIN] - future[PLAIN])
    assert (errors / future[PLAIN]).mean() < (0.5 if name == "level" else 0.12)
    assert 0.25 < (errors / forecast.std[PLAIN]).mean() < 2.5


def test_a_longer_horizon_extends_a_shorter_one(name):
    model = fitted(name)[1]
    far = model.forecast(40)
    assert np.isfinite(far.mean + far.std).all()
    assert_same_forecast(far.take(np.s_[:, :1]), model.forecast(1), model.panel)


@pytest.mark.parametrize("row", [CONSTANT, ZERO])
def test_a_flat_series_alone_stays_flat(name, row):
    panel = sales()[0].take(np.array([row]))
    if len(accepted(name, panel)):
        forecast = fit(name, panel).forecast(HORIZON)
        np.testing.assert_allclose(forecast.mean, panel.y[0, 0], rtol=0.01, atol=1e-6)
        assert np.isfinite(forecast.std).all()


def test_signed_sales_are_forecast_below_zero_or_refused(name):
    plain = sales()[0].take(PLAIN)
    panel = replace(plain, y=plain.y * [[1], [1], [1], [-1]], labels=np.arange(4), signed=True)
    rows = accepted(name, panel)
    assert {0, 1, 2} <= set(rows)
    forecast = fit(name, panel.take(rows)).forecast(HORIZON)
    assert (np.sign(forecast.mean) == np.sign(panel.y[rows, :1])).all()


@pytest.mark.parametrize("length", [1, 2, 13])
def test_a_short_history_is_forecast_or_refused(name, length):
    panel = sales()[0].take(PLAIN).until(length)
    if len(rows := accepted(name, panel)):
        model = fit(name, panel.take(rows))
        forecast = model.forecast(HORIZON)
        assert np.isfinite(forecast.mean + forecast.std).all()
        assert model.one_step().shape == (len(rows), length)


@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_units_do_not_matter(name, factor):
    rows, model = fitted(name)
    np.testing.assert_array_equal(accepted(name, replace(sales()[0], y=sales()[0].y * factor)), rows)
    scaled = fit(name, replace(model.panel, y=model.panel.y * factor))
    sells = np.nanmax(model.panel.y, axis=1) > 0  # all zeros are the same in any units
    found, expected = (each.forecast(HORIZON).take(sells) for each in (scaled, model))
    assert_same_forecast(found, expected, model.panel.take(sells), factor)


def test_row_order_does_not_matter(name):
    model = fitted(name)[1]
    order = np.random.default_rng(0).permutation(model.panel.size)
    shuffled = fit(name, model.panel.take(order))
    assert_same_forecast(shuffled.forecast(HORIZON), model.forecast(HORIZON).take(order), shuffled.panel)


def test_a_month_may_be_labelled_by_its_last_day(name):
    model = fitted(name)[1]
    calendar = Calendar(Frequency.MONTHLY, np.datetime64("2019-04-30"), label_ends=True)
    relabelled = fit(name, replace(model.panel, calendar=calendar))
    assert_same_forecast(relabelled.forecast(HORIZON), model.forecast(HORIZON), model.panel)


def test_chunks_give_the_numbers_of_the_whole(name):
    model = fitted(name)[1]
    panel, learnt = model.panel, MODELS[name].learn(model.panel)
    first = panel.groups == panel.groups[0] if learnt.pools_groups else np.arange(panel.size) < 3
    for rows in (first, ~first):
        chunk = learnt.fit(panel.take(rows))
        assert_same_forecast(chunk.forecast(HORIZON), model.forecast(HORIZON).take(rows), chunk.panel)


def test_fitting_leaves_the_panel_as_it_was(name):
    panel = sales()[0].take(np.arange(GAPS + 1))
    before = panel.y.copy()
    model = fit(name, panel)
    model.forecast(HORIZON), model.one_step(), model.components()
    np.testing.assert_array_equal(panel.y, before)


def longer(rows, model, factor=1.0):
    return replace(model.panel, y=np.hstack([model.panel.y, factor * sales()[1][rows]]))


def test_an_update_takes_new_sales_and_keeps_the_parameters(name):
    rows, model = fitted(name)
    assert_same_forecast(model.update(model.panel).forecast(HORIZON), model.forecast(HORIZON), model.panel)
    usual, doubled = (model.update(longer(rows, model, factor)) for factor in (1, 2))
    assert (doubled.forecast(12).mean[PLAIN].sum(1) > 1.005 * usual.forecast(12).mean[PLAIN].sum(1)).all()
    for key, values in model.diagnostics().items():
        if key.endswith(("ratio", "rate", "alpha", "beta", "gamma", "harmonics")):
            np.testing.assert_array_equal(doubled.diagnostics()[key], values)


def test_one_step_predictions_use_earlier_periods_only(name):
    rows, model = fitted(name)
    length = model.panel.length
    usual, doubled = (model.update(longer(rows, model, factor)).one_step()[PLAIN] for factor in (1, 2))
    assert usual.shape == (4, length + HORIZON)
    assert np.isnan(usual[:, 0]).all() and np.isfinite(usual[:, 24:]).all()
    # The first new period is predicted before it is seen, and as the forecast had it.
    np.testing.assert_allclose(doubled[:, : length + 1], usual[:, : length + 1], rtol=1e-6)
    np.testing.assert_allclose(usual[:, length], model.forecast(1).mean[PLAIN, 0], rtol=0.03)
    np.testing.assert_array_equal(model.residuals(), model.panel.y - model.one_step())


def test_components_add_up_to_the_sales_less_a_small_remainder(name):
    model = fitted(name)[1]
    if parts := model.components():
        y = model.panel.y
        assert {"level", "season"} <= set(parts)
        assert all(part.shape == y.shape and np.isfinite(part[model.panel.observed]).all() for part in parts.values())
        remainder = (y - sum(parts.values()))[PLAIN]
        assert (remainder.std(1) < 0.5 * y[PLAIN].std(1)).all()
        assert (abs(parts["season"][PLAIN, :60].mean(1)) < 0.1 * y[PLAIN].mean(1)).all()


def test_diagnostics_have_one_number_for_each_series(name):
    model = fitted(name)[1]
    assert all(values.shape == (model.panel.size,) for values in model.diagnostics().values())


def test_a_pooled_model_names_its_twin_and_takes_a_young_series_with_older_peers(name):
    model = MODELS[name]
    assert model.name == name
    assert model.twin is None or not MODELS[model.twin].pools_groups
    assert not model.pools_groups or {YOUNG, ONCE} <= set(fitted(name)[0])
