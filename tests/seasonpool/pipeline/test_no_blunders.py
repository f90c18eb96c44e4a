"""The items that a planner looks at first, by the default model: at each frequency, alone and beside ordinary ones."""

from datetime import date

import numpy as np
import pytest

from forecasting.core.calendar import Calendar, Frequency
from forecasting.core.events import common_events
from forecasting.simulation.awkward_items import simulate_lives
from tests.seasonpool.panels import forecast, matrix, table

DAILY, WEEKLY, MONTHLY = Frequency.DAILY, Frequency.WEEKLY, Frequency.MONTHLY


class Case:
    """An item's time in years from the forecast origin, and a way to forecast sales of any mean over that time."""

    def __init__(self, frequency, others, years=3.0, ahead=0.5, seed=0):
        self.frequency, self.others, self.rng = frequency, others, np.random.default_rng(seed)
        self.length, self.horizon = round(years * frequency.year), round(ahead * frequency.year)
        self.calendar = Calendar(frequency, np.datetime64("2021-03-01"))
        self.time = (np.arange(self.length + self.horizon) - self.length + 0.5) / frequency.year

    def by_day(self, rate):
        first, last = self.calendar.bounds(len(self.time))
        return np.add.reduceat(rate(np.arange(first[0], last[-1] + 1)), (first - first[0]).astype(int))

    def run(self, mean, shared=1.0, **settings):
        """Return the item's forecast and its true mean. `shared` multiplies every series."""
        season = np.exp(0.3 * np.sin(2 * np.pi * self.time))
        means = np.vstack([mean, self.rng.uniform(50, 400, (self.others, 1)) * season]) * shared
        past = means[:, : self.length]
        y = self.rng.poisson(np.nan_to_num(past) * self.rng.gamma(300, 1 / 300, past.shape)) + 0 * past
        self.result = forecast(table(y, self.calendar.dates(self.length)), self.horizon, holdouts=1, **settings)
        return matrix(self.result)[0], means[0, self.length :]


@pytest.fixture(params=[(DAILY, 0), (WEEKLY, 12), (MONTHLY, 0), (MONTHLY, 20)], ids=lambda each: f"{each[0]}-{each[1]}")
def setting(request):
    return request.param


@pytest.mark.parametrize("base", [0, 3])
def test_a_short_season_comes_again_and_only_then(setting, base):
    case = Case(*setting)
    found, truth = case.run(base + 400 * np.interp((case.time - 0.2) % 1, (0, 0.07, 0.11), (0, 1, 0)))
    assert found.sum() == pytest.approx(truth.sum(), rel=0.2)
    assert found[case.time[case.length :] < 0.15].max() < 10


def test_a_short_season_that_grows_sells_nothing_out_of_season():
    case = Case(WEEKLY, 12, ahead=0.25)
    peak = 2000 * np.interp((case.time - 0.7) % 1, (0, 0.07, 0.11), (0, 1, 0))
    found, _ = case.run(peak * 1.5**case.time, model="pooled")
    assert found.sum() < 20


def test_a_daily_season_that_is_about_to_start_is_not_lost_in_closed_days():
    lives = simulate_lives(60, DAILY, seed=2, kinds=["short season"])
    found = matrix(forecast(table(lives.panel.y, lives.panel.calendar.dates(lives.panel.length)), 28, model="pooled"))
    assert lives.blunders(found).sum() <= 1


@pytest.mark.parametrize("frequency", [DAILY, WEEKLY])
def test_a_short_season_moves_with_easter(frequency):
    case = Case(frequency, 0, years=3.7)
    lent = common_events(case.calendar.dates(len(case.time)))[0].days[:, None] - np.arange(21)
    found, truth = case.run(case.by_day(lambda days: 50.0 * np.isin(days, lent)))
    assert np.abs(found - truth).sum() < 0.3 * truth.sum()


def test_one_past_season_may_return(setting):
    case = Case(*setting, years=1.2)
    found, truth = case.run(300.0 * ((case.time - 0.2) % 1 < 0.1))
    assert found.sum() == pytest.approx(truth.sum() / 2, rel=0.2)
    assert matrix(case.result, "hi_95")[0].max() > 300


@pytest.mark.parametrize("age", [0.6, 1.2])
def test_a_new_store_stays_at_the_level_that_it_ramped_up_to(setting, age):
    case = Case(*setting, years=age)
    opening = np.minimum((case.time + age + 0.01) / 0.2, 1)
    found, truth = case.run(np.full(len(case.time), 300.0), shared=opening)
    np.testing.assert_allclose(found, truth, rtol=0.4 if case.others else 0.2)
    assert found.mean() == pytest.approx(300, rel=0.25)


def test_an_item_that_first_sold_in_the_last_period_goes_on_selling(setting):
    case = Case(*setting, ahead=0.25)
    found, _ = case.run(2000.0 * (np.arange(len(case.time)) >= case.length - 1))
    assert found.mean() == pytest.approx(2000, rel=0.4)


def test_a_first_order_among_lumpy_items_is_no_launch():
    y = 100.0 * (np.random.default_rng(0).random((30, 104)) < 0.1)
    y[0], y[0, -1] = 0, 100
    assert matrix(forecast(table(y), model="pooled"))[0].mean() < 20


def test_a_decline_slows_and_neither_ends_nor_revives(setting):
    case = Case(*setting, ahead=1)
    found, truth = case.run(50 * np.exp(-1.2 * case.time))
    assert (found > 0.5 * truth).all() and (found < 2 * truth).all()


@pytest.mark.parametrize("others", [0, 60])
def test_a_short_season_that_shrinks_neither_vanishes_nor_sells_out_of_season(others):
    case = Case(MONTHLY, others, ahead=1)
    found, truth = case.run(300 * ((case.time - 0.45) % 1 < 0.17) * np.exp(-1.4 * np.maximum(case.time, -2)))
    assert 0.5 < found[truth > 0].sum() / truth.sum() < 2 and found[truth == 0].max() < 0.1 * found.max()


@pytest.mark.parametrize("start", [[1800, 100, 100], [30, 60, 1800, 100], [100, 100, 100, 100, 100, 1800]], ids=str)
def test_a_bulk_order_is_not_the_level_of_a_young_item(start):
    case = Case(MONTHLY, 0, ahead=1)
    mean = np.full(len(case.time), 100.0)
    first = case.length - len(start) - 2
    mean[:first], mean[first : first + len(start)] = np.nan, start
    found, _ = case.run(mean)
    assert found.mean() == pytest.approx(100, rel=0.25)


@pytest.mark.parametrize(("years", "factor"), [(2, 3), (3, 0.1)])
def test_last_years_shock_does_not_return(setting, years, factor):
    case = Case(*setting, years=years)
    shock = np.where((case.time > -0.92) & (case.time < -0.67), factor, 1)
    found, truth = case.run(np.full(len(case.time), 1000.0), shared=shock)
    np.testing.assert_allclose(found, truth, rtol=0.2)


def test_a_yearly_shutdown_is_no_shock(setting):
    case = Case(*setting)
    found, truth = case.run(np.where((case.time - 0.17) % 1 < 0.16, 20.0, 500.0))
    assert np.abs(found - truth).sum() < 0.1 * truth.sum()


@pytest.mark.parametrize("others", [0, 8])
@pytest.mark.parametrize("reopened", [False, True])
def test_a_weekday_closes_or_opens_again(others, reopened):
    case = Case(DAILY, others, years=1.5, ahead=0.08)
    closed = (np.arange(len(case.time)) % 7 == 6) & ((case.time > -0.12) != reopened)
    found, truth = case.run(100.0 * ~closed)
    np.testing.assert_allclose(found, truth, rtol=0.2)


@pytest.mark.parametrize("frequency", [WEEKLY, MONTHLY])
def test_the_month_before_eid_is_learnt_from_the_country(frequency):
    import holidays

    days = holidays.country_holidays("TR", years=range(2021, 2028), language="en_US").get_named("Eid al-Fitr")
    eids = np.array([min(day for day in days if day.year == year) for year in range(2021, 2028)], "M8[D]")
    assert date(2024, 4, 10) in eids.tolist()
    case = Case(frequency, 0, years=4.6, ahead=0.75)
    ramadan = eids[:, None] - np.arange(1, 30)
    found, truth = case.run(case.by_day(lambda days: 100.0 + 80 * np.isin(days, ramadan)), country="TR")
    np.testing.assert_allclose(found, truth, rtol=0.2)


@pytest.mark.parametrize("years", [3.84, 4.84, 5.84])
def test_the_run_up_and_lull_of_lunar_new_year_fall_in_their_months(years):
    feasts = ["2021-02-12", "2022-02-01", "2023-01-22", "2024-02-10", "2025-01-29", "2026-02-17", "2027-02-06"]
    run_up, lull = (np.array(feasts, "M8[D]")[:, None] + days for days in (np.arange(-12, 0), np.arange(7)))
    case = Case(MONTHLY, 0, years=years, ahead=0.25)
    mean = case.by_day(lambda days: 200.0 + 200 * np.isin(days, run_up) - 150 * np.isin(days, lull))
    found, truth = case.run(mean, country="CN")
    np.testing.assert_allclose(found, truth, rtol=0.12)


@pytest.mark.parametrize(("frequency", "most"), [(WEEKLY, 0.01), (MONTHLY, 0.02)])
def test_few_simulated_lives_are_blunders(frequency, most):
    lives = simulate_lives(360, frequency, seed=1)
    panel = lives.panel
    plans = panel.drivers
    y = np.pad(panel.y, ((0, 0), (0, frequency.horizon)), constant_values=np.nan)
    sales = table(y, panel.calendar.dates(y.shape[1]), category=panel.attributes["category"].astype(str), **plans)
    found = matrix(forecast(sales, frequency.horizon, drivers=list(plans), holdouts=1))
    assert lives.blunders(found).mean() < most
    assert lives.blunders(3 * found).mean() > 0.8


@pytest.mark.parametrize(("rate", "fall", "empty"), [(2, 1, 8), (4, 1, 40), (1, 0, 40)])
def test_three_empty_days_at_the_end_do_not_end_an_item_or_a_shop(rate, fall, empty):
    case = Case(DAILY, 0, ahead=0.08)
    mean = rate * np.exp(-fall * np.maximum(case.time, -1.2))
    y = case.rng.poisson(mean[: case.length], (40, case.length)) * 1.0
    y[:empty, -3:] = 0
    found = matrix(forecast(table(y, case.calendar.dates(case.length)), case.horizon, model="pooled"))
    assert found.sum(1).min() > 0.5 * mean[case.length :].sum()


def test_the_forecasts_of_lumpy_items_add_up_to_their_demand():
    rng = np.random.default_rng(0)
    y = (rng.random((400, 156)) < 0.12) * rng.lognormal(3, 0.8, (400, 156))
    assert matrix(forecast(table(y), holdouts=1)).mean() == pytest.approx(0.12 * np.exp(3 + 0.8**2 / 2), rel=0.05)


def test_bulk_orders_count_only_if_they_keep_coming():
    rng = np.random.default_rng(0)
    bulk = np.vstack(
        [rng.random((30, 156)) < 0.06, np.tile(np.arange(156), (30, 1)) == rng.integers(150, size=(30, 1))]
    )
    found = matrix(forecast(table(rng.poisson(100 + 900 * bulk)), model="pooled"))
    assert found[:30].mean() == pytest.approx(154, rel=0.1)
    assert found[30:].mean() == pytest.approx(100, rel=0.03)
