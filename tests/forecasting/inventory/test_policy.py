"""Orders against the newsvendor's closed form, and against a shelf simulated unit by unit."""

import numpy as np
import pytest
from scipy import stats

from forecasting.core import families
from forecasting.core.distribution import Forecast
from forecasting.inventory.demand import CumulativeDemand
from forecasting.inventory.policy import Policy, critical_ratio, order

PATHS = 200_000


def ordered(mean, std, on_hand=0, arrivals=None, counts=False, total_std=None, zero=0.0, **given):
    """The order for one item."""
    terms = {"lead_time": 0, "review": 1, "service": 0.9, "pack": 1.0, "minimum": 0.0, "end": -1} | given
    policy = Policy(**{name: np.array([value]) for name, value in terms.items()})
    forecast = Forecast(np.array([mean], float), np.array([std], float), counts=counts, zero=zero)
    periods = policy.periods
    variance = forecast.variance[:, : periods[0]].sum(1) if total_std is None else np.array([total_std**2])
    arrivals = np.array([arrivals or [0] * len(mean)], float)
    return order(CumulativeDemand.of(forecast, periods, variance), np.array([on_hand], float), arrivals, policy)


def simulated(paths, on_hand, arrivals, quantity, lead_time):
    """Each path's lost sales by period, and its stock at the end."""
    stock, lost = np.full(len(paths), float(on_hand)), np.zeros(paths.shape)
    for period, demand in enumerate(paths.T):
        stock += arrivals[period] + quantity * (period == lead_time)
        lost[:, period] = np.maximum(demand - stock, 0)
        stock = np.maximum(stock - demand, 0)
    return lost, stock


def draw(rng, rate, periods, lasting=0.1, noise=0.3):
    """Counts whose level is uncertain, so that the periods err together."""
    level = rng.gamma(1 / lasting, lasting, (PATHS, 1))
    return rng.poisson(rate * level * rng.gamma(1 / noise, noise, (PATHS, periods)))


def ordered_for(paths, **given):
    return ordered(paths.mean(0), paths.std(0), counts=True, total_std=paths.sum(1).std(), **given)


@pytest.mark.parametrize(
    ("law", "counts"),
    [
        (stats.nbinom(2, 0.3), True),
        (stats.poisson(4), True),
        (stats.binom(9, 0.4), True),
        (stats.gamma(3, 0, 2), False),
    ],
    ids=["negative binomial", "poisson", "binomial", "gamma"],
)
@pytest.mark.parametrize("x", [0, 3, 5.5])
def test_tail_moments(law, counts, x):
    found = families.tail(*(np.array([value]) for value in (float(x), law.mean(), law.std(), counts)))
    start = int(x) + 1 if counts else x
    expected = [law.expect(lambda d, power=power: (d - law.mean()) ** power, lb=start) for power in range(3)]
    assert np.ravel(found) == pytest.approx(expected, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("service", [0.5, 0.833, 0.999])
def test_one_period_is_the_newsvendor(service):
    smooth, sparse = stats.gamma(25, scale=40), stats.nbinom(1.5, 0.4)
    found = ordered([smooth.mean()], [smooth.std()], on_hand=300, service=service).quantity
    assert found == pytest.approx(smooth.ppf(service) - 300, abs=0.51)
    assert ordered([sparse.mean()], [sparse.std()], counts=True, service=service).quantity == sparse.ppf(service)


def test_costs_give_the_critical_ratio():
    assert critical_ratio(0.2, 1.0, 0, 1) == pytest.approx(5 / 6) and critical_ratio(0.2, 1.0, 0, 5) == 0.5


@pytest.mark.parametrize("lead_time", [1, 3])
def test_the_critical_ratio_costs_least_in_the_long_run(lead_time):
    size, periods, ones = 400, 24, np.ones(400)
    paths = np.random.default_rng(0).gamma(4, 25, (size, periods))
    forecast = Forecast(*(np.full((size, lead_time + 1), value) for value in (100.0, 50.0)))
    demand = CumulativeDemand.of(forecast, np.full(size, lead_time + 1), forecast.variance.sum(1))

    def cost(service):
        policy = Policy(
            np.full(size, lead_time), ones.astype(int), service * ones, 5 * ones, 0 * ones, -ones.astype(int)
        )
        stock, due, costs = 50 * ones, np.pad(np.full((size, lead_time), 95.0), ((0, 0), (0, 1))), []
        for wanted in paths.T:
            due[:, -1] = order(demand, stock, due, policy).quantity
            surplus, due = stock + due[:, 0] - wanted, np.pad(due[:, 1:], ((0, 0), (0, 1)))
            stock = np.maximum(surplus, 0)
            costs.append(np.maximum(surplus, -4 * surplus).mean())
        return np.mean(costs[2 * lead_time :])

    best = critical_ratio(1, 4, lead_time, 1)
    assert cost(best) < min(cost(4 / 5), cost(best - 0.1))


def test_demand_before_the_order_arrives_is_lost():
    late = ordered([100] * 3, [20] * 3, total_std=50, lead_time=2)
    assert late.quantity == ordered([100], [20]).quantity
    assert [*late.demand, *late.risk, *late.safety_stock] == pytest.approx([300, 1, late.quantity[0] - 100])


def test_a_full_shelf_orders_up_to_the_quantile_of_the_correlated_sum():
    found = ordered([10, 10, 1000], [2, 2, 200], on_hand=100, total_std=204, lead_time=2)
    assert found.quantity + 100 == pytest.approx(stats.gamma(25, scale=1020 / 25).ppf(0.9), abs=0.51)
    assert found.quantity + 100 == pytest.approx(found.demand + found.safety_stock)


@pytest.mark.parametrize("seed", range(24))
def test_against_simulation(seed):
    rng = np.random.default_rng(seed)
    rate, lead_time, review = rng.choice([0.3, 2, 15, 400]), rng.integers(1, 6), rng.integers(1, 4)
    paths, service = draw(rng, rate, lead_time + review), rng.uniform(0.7, 0.97)
    on_hand = round(rate * lead_time * rng.uniform(0, 1.2))
    arrivals = list((rng.random(lead_time + review) < 0.4) * np.ceil(rate))
    found = ordered_for(paths, on_hand=on_hand, arrivals=arrivals, lead_time=lead_time, review=review, service=service)

    def cost(quantity):
        lost, left = simulated(paths, on_hand, arrivals, quantity, lead_time)
        return service * lost[:, lead_time:].sum(1).mean() + (1 - service) * left.mean()

    lost, left = simulated(paths, on_hand, arrivals, found.quantity[0], lead_time)
    assert found.service[0] == pytest.approx(1 - lost[:, lead_time:].any(1).mean(), abs=0.035)
    assert found.risk[0] == pytest.approx(lost.any(1).mean(), abs=0.03)
    assert found.safety_stock[0] == pytest.approx((left - lost[:, lead_time:].sum(1)).mean(), abs=0.08 * rate)
    step = max(1, round(rate / 4))
    assert cost(found.quantity[0]) < 1.02 * min(cost(max(found.quantity[0] + k * step, 0)) for k in (-2, -1, 1, 2))


@pytest.mark.parametrize(("lead_time", "on_hand", "service"), [(0, 0, 0.75), (0, 0, 0.9), (2, 0, 0.9), (3, 120, 0.95)])
def test_demand_in_lumps(lead_time, on_hand, service):
    rng, shape = np.random.default_rng(0), (PATHS, lead_time + 1)
    paths = (rng.random(shape) < 0.2) * rng.gamma(9, 100 / 9, shape)
    found = ordered(paths.mean(0), paths.std(0), on_hand, zero=0.8, lead_time=lead_time, service=service)
    lost, _ = simulated(paths, on_hand, [0] * shape[1], found.quantity[0], lead_time)
    assert (lost[:, -1] == 0).mean() == pytest.approx(max(service, 0.8), abs=0.015)
    assert (found.quantity == 0) == (service < 0.8)


@pytest.mark.parametrize(("pack", "minimum"), [(6, 0), (25, 0), (200, 0), (1, 30), (1, 150), (12, 40)])
def test_packs_and_minimums_round_to_the_least_expected_cost(pack, minimum):
    law = stats.nbinom(4, 0.25)
    found = ordered([law.mean()], [law.std()], on_hand=3, counts=True, service=0.8, pack=pack, minimum=minimum)
    demand, allowed = np.arange(500), [0, *(q for q in range(pack, 400, pack) if q >= minimum)]
    costs = [law.pmf(demand) @ np.maximum(0.8 * (demand - 3 - q), 0.2 * (3 + q - demand)) for q in allowed]
    assert found.quantity == allowed[np.argmin(costs)]


@pytest.mark.parametrize(("end", "expected"), [(0, 0), (1, 0), (2, 100), (3, 139)])
def test_an_item_is_not_bought_past_its_end(end, expected):
    mean = 100.0 * (np.arange(4) < end)
    assert ordered(mean, 0.3 * mean, lead_time=1, end=end).quantity == pytest.approx(expected, abs=1)


@pytest.mark.parametrize(
    ("lead_time", "review", "on_hand"), [(10, 7, 30), (3, 4, 0), (2, 3, 4), (17, 10, 80), (7, 2, 20)]
)
def test_parts_of_a_week_against_a_shelf_simulated_day_by_day(lead_time, review, on_hand):
    rng, days = np.random.default_rng(0), lead_time + review
    weeks, size = -(-days // 7), 40_000
    rates = np.repeat([4, 6, 3, 5], 7)[: 7 * weeks] * rng.gamma(20 if weeks > 1 else 1e6, 1, (size, 1))
    daily = rng.poisson(rates * 4 / rates[:, 0].mean())
    weekly, arrivals = daily.reshape(size, weeks, 7).sum(2), [0, 15, 0, 0][:weeks]
    found = ordered_for(weekly, on_hand=on_hand, arrivals=arrivals, lead_time=lead_time / 7, review=review / 7)

    def outcome(quantity):
        lost, _ = simulated(daily[:, :days], on_hand, np.kron(arrivals, np.eye(7)[0]), quantity, lead_time)
        return 1 - lost[:, lead_time:].any(1).mean(), lost.any(1).mean()

    quantity = found.quantity[0]
    assert outcome(0.96 * quantity - 1)[0] < 0.9 < outcome(quantity + 1)[0]
    assert (found.service[0], found.risk[0]) == pytest.approx(outcome(quantity), abs=0.02)
    assert found.demand[0] == pytest.approx(daily[:, :days].sum(1).mean(), rel=0.01)


@pytest.mark.parametrize(
    ("on_hand", "terms", "expected"),
    [
        (0, {"minimum": 2000}, 2000),
        (0, {"pack": 3000}, 3000),
        (60, {"minimum": 1500}, 1500),
        (200, {"minimum": 2000}, 0),
    ],
)
def test_a_large_minimum_is_bought_rather_than_go_without(on_hand, terms, expected):
    found = ordered([100], [10], on_hand, service=0.95, year_demand=5200, **terms)
    assert (found.quantity, found.too_large) == (expected, False)


def test_a_minimum_that_lasts_over_a_year_is_not_bought():
    found = ordered([100], [10], service=0.95, year_demand=5200, minimum=6000)
    assert (found.quantity, found.too_large) == (0, True)


def test_waiting_customers_take_the_first_units_that_come():
    usual = ordered([100] * 2, [10] * 2, lead_time=1).quantity
    assert ordered([100] * 2, [10] * 2, -40, lead_time=1).quantity == usual + 40
    assert ordered([100] * 2, [10] * 2, -40, [30, 0], lead_time=1).quantity == usual + 10
    assert ordered([0], [0], -40, pack=12).quantity == 48


def test_cover_and_excess():
    forecast = Forecast(np.array([[10.0, 30]] * 3 + [[0, 0]]), np.ones((4, 2)))
    demand = CumulativeDemand.of(forecast, np.ones(4, int), np.ones(4))
    assert demand.cover(np.array([0.0, 25, 100, 5])).tolist() == [0, 1.5, 5, np.inf]
    assert ordered([100], [20], 500).excess == pytest.approx(500 - stats.gamma(25, scale=4).ppf(0.9), abs=0.01)


def test_no_demand_and_sure_demand():
    assert ordered([0, 0], [0, 0], lead_time=1, minimum=5).quantity == 0
    sure = ordered([5, 7], [0, 0], on_hand=6, counts=True, lead_time=1)
    assert (sure.quantity, sure.risk, sure.safety_stock) == (6, 0, 0)


def test_items_do_not_affect_each_other():
    rng = np.random.default_rng(0)
    mean = rng.lognormal(1, 2, (40, 1)) * rng.uniform(0.5, 1.5, (40, 8))
    std, arrivals = np.sqrt(mean + 0.2 * mean**2), (rng.random((40, 8)) < 0.3) * np.ceil(mean)
    on_hand, terms = np.round(mean[:, 0] * 2), (rng.integers(0, 5, 40), rng.integers(1, 5, 40))
    policy = Policy(*terms, np.full(40, 0.9), np.ones(40), np.zeros(40), np.full(40, -1))
    variance = (std**2).cumsum(1)[np.arange(40), sum(terms) - 1]
    together = order(
        CumulativeDemand.of(Forecast(mean, std, counts=True), sum(terms), variance), on_hand, arrivals, policy
    )
    for row, (lead_time, review) in enumerate(zip(*terms, strict=True)):
        alone = ordered(
            mean[row], std[row], on_hand[row], list(arrivals[row]), True, lead_time=lead_time, review=review
        )
        assert (together.quantity[row], together.risk[row]) == pytest.approx((alone.quantity[0], alone.risk[0]))
