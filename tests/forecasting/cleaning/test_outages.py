import numpy as np
import pytest
from scipy import stats

from forecasting.cleaning.availability import runs
from forecasting.cleaning.availability.durations import Durations
from forecasting.cleaning.screening import screen
from forecasting.core.calendar import Calendar, Frequency
from forecasting.core.panel import Panel

WEEKLY = Calendar(Frequency.WEEKLY, np.datetime64("2022-01-03"))


def counts(rate, size=1, length=150, seed=0):
    return np.random.default_rng(seed).poisson(rate, (size, length)).astype(float)


def outages(y, **told):
    return screen(Panel(y, WEEKLY, **told)).outages


@pytest.mark.parametrize(("rate", "weeks", "found"), [(100, 1, True), (3, 1, False), (3, 6, True), (0.3, 12, False)])
@pytest.mark.parametrize("unit", [1, 1e-3])
def test_a_run_of_zeros_is_judged_by_the_items_own_rate(rate, weeks, found, unit):
    y = counts(rate) * unit
    y[0, 60 : 60 + weeks] = 0
    assert outages(y).cells[0, 60 : 60 + weeks].tolist() == [found] * weeks


@pytest.mark.parametrize("rate", [0.1, 0.5, 2, 5])
def test_ordinary_zeros_are_seldom_taken_for_outages(rate):
    y = counts(rate, 300)
    assert outages(y).cells.sum() < 0.01 * (y == 0).sum()


def test_a_change_of_level_is_not_the_noise_that_would_excuse_a_zero():
    y = counts(np.where(np.arange(150) < 140, 40, 160))
    y[0, 144] = 0
    assert outages(y).cells[0, 144]


def test_a_store_shows_the_outage_of_items_too_slow_to_show_it():
    y, store = counts(0.5, 80), np.arange(80) % 2
    y[store == 0, -3:] = 0
    assert not outages(y).cells[:, -3:].any()
    assert (outages(y, attributes={"store": store}).cells[:, -3:] == (store == 0)[:, None]).all()


def test_an_off_season_is_no_outage():
    y = counts(50)
    y[0, np.arange(150) % 52 > 40] = 0
    assert not outages(y).cells.any() and not outages(y).chance(4).any()


def test_what_the_planner_says_was_on_sale_is_demand():
    y = counts(100)
    y[0, -3:] = 0
    assert outages(y).chance(1) > 0.5
    told = outages(y, available=np.ones(y.shape, bool))
    assert not told.cells.any() and not told.chance(4).any()


def test_batches_and_other_series_do_not_change_the_runs(monkeypatch):
    y = counts(4, 30) * np.repeat(counts(3, 30, 30) > 0, 5, axis=1)
    whole = runs.zero_runs(y, 52.18)
    monkeypatch.setattr("forecasting.core.arrays.BATCH", 100)
    np.testing.assert_allclose(runs.zero_runs(y, 52.18), whole, atol=1e-6)
    assert len(whole.row) > 10


def test_the_chance_of_being_out_is_that_of_the_markov_chain_behind_the_panel():
    rng, out = np.random.default_rng(0), np.zeros((2000, 110), bool)
    for t in range(1, 110):
        out[:, t] = rng.random(2000) < np.where(out[:, t - 1], 0.7, 0.02)
    screening = screen(Panel((counts(100, 2000, 110) * ~out)[:, :100], WEEKLY))
    for rows in (out[:, 99] & screening.needs_model, ~out[:, 99]):
        lasting = 0.68 ** np.arange(1, 11)
        expected = 0.0625 * (1 - lasting) + lasting * out[rows, 99].mean()
        np.testing.assert_allclose(screening.outages.chance(10)[rows].mean(0), expected, atol=0.05)


def test_durations_are_learnt_from_spells_cut_at_both_ends():
    rng = np.random.default_rng(0)
    lasted, cut = np.ceil(stats.lomax(1.2, scale=6).rvs(3000, rng)), rng.integers(3, 60, 3000)
    lasted, cut = lasted[lasted >= 3], cut[lasted >= 3]
    learnt = Durations(2.0, 4.0).given(np.full(len(cut), 3), np.minimum(lasted, cut), lasted >= cut)
    truth = stats.lomax(1.2, scale=6).sf(np.array([5, 20, 50]) + 4) / stats.lomax(1.2, scale=6).sf(4)
    np.testing.assert_allclose(learnt.survival(5, np.array([5, 20, 50])), truth, atol=0.04)


def test_the_chance_that_a_discontinued_item_returns_comes_from_the_panel():
    y = counts(20, 60)
    y[0, 130:] = 0
    never, often = y.copy(), y.copy()
    never[1:, 80:] = 0
    for row in range(1, 60):
        often[row, row + 20 : row + 40 + row % 10] = 0
    forecasts = []
    for sales in (never, y, often):
        screening = screen(Panel(sales, WEEKLY))
        assert screening.states[0] == "discontinued"
        forecasts.append(screening.returns.forecast(screening.panel.take([0]), 13))
    gone, unknown, likely = forecasts
    assert not gone.limits(95)[1].any() and unknown.limits(80)[1].all()
    assert unknown.mean.sum() < 3 and 60 < likely.mean.sum() < 260


def test_one_old_order_is_no_rate_of_sales():
    y = counts(20, 60)
    for row in range(1, 60):
        y[row, row + 20 : row + 40 + row % 10] = 0
    y[0], y[0, 100] = np.nan, 5000
    screening = screen(Panel(y, WEEKLY))
    assert screening.states[0] != "active"
    assert 0 < screening.returns.forecast(screening.panel.take([0]), 13).mean.sum() < 5000
