"""Every built-in model keeps the public contract strictly, and the promises of the internal interface besides."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from forecasting.core.calendar import Frequency
from seasonpool.pipeline.models.catalog import BUILT_IN, find_model
from seasonpool.pipeline.models.contract import GAPS, HORIZON, LATE, ONCE, PLAIN, RETURNS, SPARSE, YOUNG, Contract
from seasonpool.pipeline.models.contract import awkward_sales as sales

MODELS = {name: find_model(name, horizon=HORIZON) for name in BUILT_IN}
CONTRACTS = {name: Contract(model, tolerance=1e-5) for name, model in MODELS.items()}

pytestmark = pytest.mark.parametrize("name", list(MODELS))


def accepted(name, panel):
    return CONTRACTS[name].accepted(panel)


def assert_same_forecast(found, expected, panel):
    CONTRACTS["level"].require_same(found, expected, panel)


def fit(name, panel):
    return MODELS[name].learn(panel).fit(panel)


@cache
def fitted(name, frequency=Frequency.MONTHLY):
    rows = accepted(name, sales(frequency)[0])
    return rows, fit(name, sales(frequency)[0].take(rows))


@pytest.mark.parametrize("promise", list(CONTRACTS["level"].checks()))
def test_the_public_contract(name, promise):
    CONTRACTS[name].checks()[promise]()


def test_refusals_do_not_depend_on_the_units_or_on_another_series_sign(name):
    panel = sales()[0]
    for factor in (1e-6, 1e9):
        np.testing.assert_array_equal(accepted(name, replace(panel, y=panel.y * factor)), fitted(name)[0])
    plain = panel.take(PLAIN)
    signed = replace(plain, y=plain.y * [[1], [1], [1], [-1]], labels=np.arange(4), signed=True)
    assert {0, 1, 2} <= set(accepted(name, signed))


@pytest.mark.parametrize("frequency", list(Frequency))
def test_plain_series_are_forecast_well(name, frequency):
    (rows, model), future = fitted(name, frequency), sales(frequency)[1]
    assert {0, 1, 2, 3, GAPS, LATE, SPARSE, RETURNS} <= set(rows)
    forecast = model.forecast(HORIZON)
    errors = abs(forecast.mean[PLAIN] - future[PLAIN])
    assert (errors / future[PLAIN]).mean() < (0.5 if name == "level" else 0.12)
    assert 0.25 < (errors / forecast.std[PLAIN]).mean() < 2.5


def test_a_longer_horizon_extends_a_shorter_one(name):
    model = fitted(name)[1]
    far = model.forecast(40)
    assert_same_forecast(far.take(np.s_[:, :1]), model.forecast(1), model.panel)


@pytest.mark.parametrize("length", [1, 2, 13])
def test_a_short_history_has_one_step_predictions(name, length):
    panel = sales()[0].take(PLAIN).until(length)
    if len(rows := accepted(name, panel)):
        assert fit(name, panel.take(rows)).one_step().shape == (len(rows), length)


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
