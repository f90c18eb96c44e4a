"""Shops that close on Sundays and on odd days, with a driver that says so."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from forecasting.cleaning.planned_closures import PlannedClosures
from forecasting.core.calendar import Calendar, Frequency
from forecasting.core.panel import Panel
from forecasting.hierarchy.reconciliation.methods import METHODS
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.models.boosted.model import MIN_SERIES
from seasonpool.pipeline.one_shot import forecast_only, full_results

DAYS, HORIZON, LEVEL = 140, 14, 200
CALENDAR = Calendar(Frequency.DAILY, np.datetime64("2024-01-01"))  # a Monday, so the sales end on a Sunday
THURSDAY, SUNDAY = 3, 6


def opening_days(size=6):
    """The last shop has never closed."""
    opened = np.tile(np.arange(DAYS + HORIZON) % 7 != SUNDAY, (size, 1))
    opened[:, [45, 101]] = False
    opened[-1] = True
    return opened


def shops(opened, code=lambda opened: 1.0 * opened, calendar=CALENDAR):
    y = np.random.default_rng(0).poisson(LEVEL * opened[:, :DAYS]).astype(float)
    return Panel(y, calendar, drivers={"state": code(opened)})


def named(panel):
    return Sales(pl.DataFrame({"unique_id": [f"{row:02}" for row in range(panel.size)]}), panel, {})


def forecast(panel, column="forecast", **given):
    settings = Settings(**{"model": "pooled", "horizon": HORIZON, "workers": 1, "holdouts": 1} | given)
    return forecast_only(named(panel), settings)[0][column].to_numpy().reshape(-1, HORIZON)


def with_plans():
    opened = opening_days()
    opened[[0, -1], DAYS + THURSDAY] = False
    return opened


@pytest.mark.parametrize("model", ["auto", "pooled", "hw"])
@pytest.mark.parametrize(
    "code", [lambda o: 1.0 * o, lambda o: 1.0 - o, lambda o: 2.0 - o], ids=["open", "closed", "1-2"]
)
def test_a_planned_closure_sells_nothing_even_in_a_shop_that_never_closed(model, code):
    opened = with_plans()
    np.testing.assert_allclose(forecast(shops(opened, code), model=model), LEVEL * opened[:, DAYS:], rtol=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_totals_lose_the_closed_shops_and_the_others_gain_nothing(method):
    opened = with_plans()
    results = full_results(named(shops(opened)), Settings(model="pooled", horizon=HORIZON, reconcile=method, workers=1))
    items, expected = results.forecasts.collect(), LEVEL * opened[:, DAYS:]
    np.testing.assert_allclose(items["forecast"], expected.ravel(), rtol=0.1)
    assert items.filter(expected.ravel() == 0)["hi_95"].max() == 0
    np.testing.assert_allclose(results.totals.collect()["forecast"], expected.sum(0), rtol=0.05)
    (assumed,) = results.summary.assumptions
    assert assumed.kind == "Closure" and "'state' is 0" in assumed.text


def test_a_plan_opens_a_sunday_and_without_a_plan_sundays_stay_closed():
    opened = opening_days()
    opened[0, DAYS + SUNDAY] = True
    panel = shops(opened)
    panel.drivers["state"][:, DAYS + 7 :] = np.nan
    np.testing.assert_allclose(forecast(panel), LEVEL * opened[:, DAYS:], rtol=0.15)


def test_a_driver_that_marks_only_holidays_does_not_open_sundays():
    opened = opening_days()[:-1]
    opened[:, DAYS + THURSDAY] = False
    panel = shops(opened, lambda opened: 1.0 * (~opened & (np.arange(DAYS + HORIZON) % 7 != SUNDAY)))
    np.testing.assert_allclose(forecast(panel), LEVEL * opened[:, DAYS:], rtol=0.1)


def test_weeks_can_be_closed_too():
    opened = np.ones((3, DAYS + HORIZON), dtype=bool)
    opened[0, [20, 21, 90]] = opened[1, DAYS + 2] = False
    panel = shops(opened, calendar=replace(CALENDAR, frequency=Frequency.WEEKLY))
    np.testing.assert_allclose(forecast(panel), LEVEL * opened[:, DAYS:], rtol=0.1)


def test_a_shop_that_has_long_been_closed_opens_only_by_a_plan():
    opened = opening_days()
    opened[:2, 30:DAYS] = False
    panel = shops(opened)
    panel.drivers["state"][1, DAYS:] = np.nan
    reopened, shut = forecast(panel)[:2, 0]
    assert reopened == pytest.approx(LEVEL, rel=0.1) and shut < 0.1 * LEVEL


def test_a_cut_off_knows_only_the_closures_before_it():
    opened = np.ones((3, DAYS + HORIZON), dtype=bool)
    opened[:, 120:123] = False
    assert PlannedClosures.find(shops(opened)).values == {"state": [0.0]}
    assert PlannedClosures.find(shops(opened).until(120)) is None


def test_promotions_of_slow_items_are_no_closures():
    rng, unlucky = np.random.default_rng(0), 0
    for _ in range(200):
        promoted = rng.random((2, DAYS)) < 0.04
        y = rng.poisson(rng.uniform(0.02, 0.3), promoted.shape).astype(float)
        unlucky += not y[promoted].any()
        assert PlannedClosures.find(Panel(y, CALENDAR, drivers={"promo": 1.0 * promoted})) is None
    assert unlucky > 20


def test_a_promotion_out_of_season_and_a_price_in_a_stock_out_are_no_closures():
    y = np.where((np.arange(DAYS) // 35 == 1)[None], 0.0, LEVEL)
    promoted = 1.0 * np.isin(np.arange(DAYS), range(45, 60))[None]
    assert PlannedClosures.find(Panel(y, CALENDAR, drivers={"promo": promoted, "price": 4.0 + (y == 0)})) is None


@pytest.mark.parametrize(("rate", "size"), [(1.0, 1), (0.2, 48)], ids=["slow", "lumpy"])
def test_a_price_that_is_zero_whenever_nothing_sold_is_no_closure(rate, size):
    y = size * np.random.default_rng(0).poisson(rate, (5, DAYS)).astype(float)
    assert PlannedClosures.find(Panel(y, CALENDAR, drivers={"price": 10.0 * (y > 0)})) is None


def test_the_trees_learn_from_drivers_when_the_last_day_is_closed():
    opened = opening_days(MIN_SERIES + 1)[:-1]
    promotions = np.random.default_rng(1).integers(2, size=opened.shape).astype(float)
    found = forecast(shops(opened, lambda _: promotions), model="auto")
    np.testing.assert_allclose(found, LEVEL * opened[:, DAYS:], rtol=0.1)


def test_a_missing_plan_is_noted_when_the_last_day_is_hidden():
    panel = shops(opening_days(), lambda opened: 1.0 * opened[:, :DAYS]).hiding(
        np.tile(np.arange(DAYS) == DAYS - 1, (6, 1))
    )
    summary = forecast_only(named(panel), Settings(model="pooled", workers=1))[1]
    assert "lacks future values for 6 series" in summary.warnings[0]
