"""What `pooled` must get right, each on a panel whose truth is known."""

import numpy as np
import polars as pl
import pytest

import seasonpool
from forecasting.core.events import common_events
from tests.seasonpool.panels import HORIZON, SEASON, STEPS, WEEKS, dates, forecast, matrix, noisy, ordinary, table


def pooled(sales, horizon=HORIZON, column="forecast", **settings):
    return matrix(forecast(sales, horizon, model="pooled", **settings), column)


def test_a_young_item_takes_the_season_of_its_kind():
    rises = np.arange(40) % 2 == 0
    truth = 100 * np.where(rises[:, None], SEASON, 1 / SEASON)
    y = noisy(truth[:, :WEEKS])
    y[:2, :-3] = np.nan
    found = pooled(table(y, kind=np.where(rises, "ice", "soup")))
    np.testing.assert_allclose(found[:2], truth[:2, WEEKS:], rtol=0.15)


def test_without_attributes_a_series_finds_its_cluster():
    phases = 2 * np.pi * (STEPS / 52.1775 + np.arange(60)[:, None] % 4 / 4)
    truth = 100 * np.exp(0.3 * np.sin(phases) + 0.2 * np.sin(3 * phases))
    y = noisy(truth[:, :WEEKS], 0.15)
    y[:4, :-30] = np.nan  # too short to have seen the coming weeks of the year
    assert np.abs(pooled(table(y))[:4] / truth[:4, WEEKS:] - 1).mean() < 0.09


@pytest.mark.parametrize(("years", "expected"), [((2,), 1.0), ((0, 1, 2), 2.5)])
def test_a_week_that_lifts_the_whole_panel_is_season_only_if_it_repeats(years, expected):
    y = ordinary(40)
    y[:, [4 + 52 * year for year in years]] *= 2.5
    lift = pooled(table(y)).sum(0) / (225 * 40 * SEASON[WEEKS:])
    assert lift.max() == pytest.approx(expected, rel=0.25)


@pytest.mark.parametrize("start", ["2021-01-04", "2021-01-08", "2021-01-10"], ids=["Monday", "Friday", "Sunday"])
def test_easter_counts_in_the_week_that_contains_it(start):
    days = dates(WEEKS + 16, start)
    first = days if start == "2021-01-04" else days - 6
    easter = ((common_events(days)[0].days - first[:, None]).astype(int) // 7 == 0).any(1)
    truth = np.full((12, 1), 100.0) * (1 + 0.8 * easter)
    found = pooled(table(noisy(truth[:, :WEEKS]), days[:WEEKS]), 16)
    np.testing.assert_allclose(found.mean(0), truth[0, WEEKS:], rtol=0.1)


def test_the_users_events_have_an_effect_and_a_lag(tmp_path):
    weeks = np.array([10, 33, 71, 96, 120, 140, 160])
    pl.DataFrame({"Event": "fair", "Date": dates(200)[weeks] + 6}).write_csv(tmp_path / "events.csv")
    truth = np.full((12, 1), 100.0) * (1 + 0.6 * np.isin(STEPS, weeks) - 0.3 * np.isin(STEPS, weeks + 1))
    found = pooled(table(noisy(truth[:, :WEEKS])), events=tmp_path / "events.csv")
    np.testing.assert_allclose(found.mean(0), truth[0, WEEKS:], rtol=0.08)


def test_daily_sales_keep_their_closed_days_holidays_and_latest_weekday_pattern():
    days = dates(820, "2022-03-07", 1)  # the forecast runs from 2024-05-07 and holds Ascension Day and Whit Monday
    weekday, closed = np.arange(820) % 7, np.array(["2022-05-26", "2023-05-18", "2024-05-09"], "M8[D]")
    busy = np.array(["2022-06-06", "2023-05-29", "2024-05-20"], "M8[D]")
    saturdays = 1 + (weekday == 5) * np.linspace(0, 0.8, 820)
    truth = np.full((8, 1), 100.0) * saturdays * (weekday != 6) * ~np.isin(days, closed) * (1 + np.isin(days, busy))
    found = pooled(table(noisy(truth[:, :792]), days[:792]), 28, country="DE")
    np.testing.assert_allclose(found.mean(0), truth[0, 792:], rtol=0.12)


def test_months_with_more_saturdays_sell_more():
    edges = np.arange("2016-01", "2024-02", dtype="M8[M]").astype("M8[D]")
    truth = np.full((10, 1), 100.0) * (1 + 0.1 * np.busday_count(edges[:-1], edges[1:], "Sat"))
    found = pooled(table(noisy(truth[:, :84], 0.02), edges[:84]), 12)
    np.testing.assert_allclose(found.mean(0), truth[0, 84:], rtol=0.02)


def priced():
    price = 2 - 0.6 * (np.random.default_rng(3).random((20, len(STEPS))) < 0.2)
    price[0] = np.where(STEPS == WEEKS + 2, 1.4, 2)  # never reduced before
    truth = 400 * price**-2
    return table(np.where(STEPS < WEEKS, noisy(truth), np.nan), price=price), truth[:, WEEKS:]


def test_the_effect_of_price_is_pooled():
    sales, truth = priced()
    np.testing.assert_allclose(pooled(sales, drivers="price"), truth, rtol=0.15)


def test_a_driver_with_no_plan_is_assumed_to_stay_as_usual_and_that_is_said():
    with pytest.warns(UserWarning, match="'price' lacks future values for 20 series"):
        found = seasonpool.forecast(priced()[0].drop_nulls("y"), model="pooled", drivers="price")
    assert found["forecast"].median() == pytest.approx(100, rel=0.05)


def test_intermittent_demand_gets_its_mean_and_skewed_limits():
    rng = np.random.default_rng(0)
    y = (rng.random((300, WEEKS)) < 0.2) * rng.integers(1, 6, (300, WEEKS))
    result = forecast(table(y), model="pooled")
    assert result["forecast"].mean() == pytest.approx(0.6, rel=0.05)
    assert result["lo_80"].max() == 0 and (result["hi_95"] > 3 * result["forecast"]).mean() > 0.95


@pytest.mark.parametrize("noise", [0.3, 0.7])
def test_the_forecast_of_noisy_sales_is_their_mean(noise):
    assert pooled(table(noisy(np.full((60, WEEKS), 100.0), noise))).mean() == pytest.approx(100, rel=0.05)


@pytest.mark.parametrize("peers", [0, 12])
@pytest.mark.parametrize(("weeks", "expected"), [([150], 100), ([154], 100), (range(148, 156), 400)])
def test_a_spike_is_ignored_and_a_shift_is_followed(peers, weeks, expected):
    y = noisy(np.full((1 + peers, WEEKS), 100.0))
    y[0, list(weeks)] *= 4
    np.testing.assert_allclose(pooled(table(y))[0], expected, rtol=0.12)


def test_signed_demand_may_be_forecast_below_zero():
    sales = table(noisy(np.full(WEEKS, 100.0)) - 150)
    assert pooled(sales, signed=True).mean() == pytest.approx(-50, abs=4)
    assert (pooled(sales) == 0).all()


def test_shocks_that_hit_a_cluster_are_not_taken_for_its_season():
    shocks = noisy(np.ones((4, 110)), 0.4, seed=5)  # four brands, each with its own irregular promotions
    found = pooled(table(noisy(100 * shocks[np.arange(80) % 4])), 26)
    assert (found.std(1) / found.mean(1)).mean() < 0.14  # half of what averaging the two years would leave


def test_a_young_item_takes_its_season_from_the_same_product_among_many():
    products, months = np.arange(1800) // 4, np.arange("2020-01", "2023-07", dtype="M8[M]").astype("M8[D]")
    truth = 100 * np.random.default_rng(0).lognormal(0, 0.3, (450, 12))[products][:, np.arange(42) % 12]
    y = noisy(truth[:, :36])
    y[::4, :-3] = np.nan
    found = pooled(table(y, months[:36], product=products.astype(str)), 6)
    assert np.abs(found[::4] / truth[::4, 36:] - 1).mean() < 0.1


def test_a_mistyped_future_price_does_not_blow_the_forecast_up():
    sales, truth = priced()
    mistyped = sales.with_columns(price=pl.when(pl.col("y").is_null()).then(0.002).otherwise("price"))
    assert truth.max() < pooled(mistyped, drivers="price").max() < 3 * truth.max()
