import numpy as np
import pytest

from forecasting.cleaning.censoring import uncensored


def shelves(rate, seed=0):
    rng = np.random.default_rng(seed)
    share = rng.choice([0, 1 / 7, 0.5, 6 / 7, 1], (300, 200), p=[0.1, 0.15, 0.15, 0.2, 0.4])
    return rng.poisson(rate * share).astype(float), share


@pytest.mark.parametrize("rate", [0.2, 3, 500])
def test_demand_is_unbiased_whole_and_no_noisier_than_dividing(rate):
    y, share = shelves(rate)
    demand, seen = uncensored(y, share), share > 0
    assert np.array_equal(np.isnan(demand), ~seen)
    assert demand[seen].mean() == pytest.approx(rate, rel=0.03)
    assert (demand[seen] >= y[seen]).all()
    assert (demand[seen] % 1 == 0).all()
    assert np.array_equal(demand[share == 1], y[share == 1])
    assert demand[seen].std() < (y[seen] / share[seen]).std()


def test_no_period_looks_ahead():
    y, share = shelves(3)
    assert np.array_equal(uncensored(y, share)[:, :50], uncensored(y[:, :50], share[:, :50]), equal_nan=True)


def test_a_steady_sellers_peak_is_divided_by_its_share():
    y, share = np.array([[100.5, 101, 99, 100, 150]]), np.array([[1, 1, 1, 1, 0.5]])
    assert uncensored(y, share)[0, -1] == pytest.approx(300, rel=0.001)
    assert uncensored(y / 1000, share) == pytest.approx(uncensored(y, share) / 1000)
