import numpy as np
import pytest

from forecasting.lifecycle import attributes
from forecasting.lifecycle.ranges import generations
from forecasting.lifecycle.ratio import filter_ratio


def test_generations_count_the_donors_behind_and_mark_cycles():
    assert generations(np.array([1, 2, -1, 4, 3, 3, 6])).tolist() == [2, 1, 0, -1, -1, -1, -1]


def test_with_no_discount_the_ratio_is_the_posterior_found_by_quadrature():
    sold, due, one = np.array([[3.0, 5, 2, 4]]), np.array([[2.0, 4, 3, 3]]), np.ones(1)
    found = filter_ratio(sold, due, np.ones_like(due), one / 4, one, one)
    ratio = np.linspace(1e-6, 10, 100_000)
    density = ratio**3 * np.exp(-4 * ratio) * ratio ** sold.sum() * np.exp(-ratio * due.sum())
    mean = np.average(ratio, weights=density)
    assert found.mean == pytest.approx(mean)
    assert found.relative_variance == pytest.approx(np.average((ratio / mean - 1) ** 2, weights=density))


@pytest.mark.parametrize("truth", [0.01, 100])
def test_a_prior_that_is_far_out_gives_way(truth):
    due, one = np.full((1, 3), 1000.0), np.ones(1)
    assert filter_ratio(truth * due, due, np.ones_like(due), one / 16, 40 * one, 0 * one).mean == pytest.approx(
        truth, 0.05
    )


def test_backfitting_converges_to_the_ridge_solution(monkeypatch):
    monkeypatch.setattr(attributes, "SWEEPS", 500)
    rng = np.random.default_rng(0)
    codes, values = rng.integers(0, 4, (50, 2)), rng.normal(size=(50, 1))
    x = np.hstack([np.eye(4)[column] for column in codes.T])
    effects = np.linalg.solve(x.T @ x + 3 * np.eye(8), x.T @ (values - values.mean()))
    assert attributes._additive_fit(values, codes, codes, 3.0) == pytest.approx(values.mean() + x @ effects)


def test_raking_matches_every_margin_as_a_poisson_regression_does():
    rng = np.random.default_rng(0)
    codes, values = rng.integers(0, 4, (80, 2)), rng.lognormal(size=(80, 1))
    fitted = attributes._multiplicative_fit(values, codes, codes, 1e-9)
    for column in codes.T:
        assert np.bincount(column, fitted[:, 0]) == pytest.approx(np.bincount(column, values[:, 0]))


def test_attributes_give_the_mean_and_the_spread_of_new_items():
    rng = np.random.default_rng(0)
    codes = rng.integers(0, 6, (3000, 2))
    season = 1 + 0.5 * np.sin(np.arange(12) * np.pi / 6 + codes[:, :1])
    expected = np.exp(codes @ [0.5, -0.3])[:, None] * season
    paths = expected * rng.gamma(4, 1 / 4, (3000, 1))
    found = attributes.typical(paths, np.ones(3000), codes, np.vstack([codes[:20], [[2, 99]]]))
    assert found.path[:20] == pytest.approx(expected[:20], rel=0.15)
    assert found.level_variance[:20] == pytest.approx(1 / 4, rel=0.1)
    assert found.level_variance[20] > 1.5 / 4  # its second attribute is one that no peer has
