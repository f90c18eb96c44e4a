"""The sparse methods against the textbook's dense formulas."""

import numpy as np
import pytest
from scipy.optimize import nnls

from forecasting.core.distribution import Forecast
from forecasting.hierarchy.reconciliation import weights
from forecasting.hierarchy.reconciliation.hierarchy import Hierarchy
from forecasting.hierarchy.reconciliation.methods import METHODS, BaseForecasts, top_down

MINT = ("ols", "structural", "variance", "shrunk")


def random_base(seed, signed=False, size=24):
    """Items of very different sizes under nested and crossed attributes, with nodes that disagree with them."""
    rng = np.random.default_rng(seed)
    city = rng.integers(6, size=size)
    hierarchy = Hierarchy.of(size, {"city": city, "state": city // 2, "kind": rng.integers(3, size=size)})
    items = rng.lognormal(0, 2, (size, 4))
    mean = np.vstack([hierarchy.sums @ items * rng.uniform(0.3, 1.3, (hierarchy.nodes, 4)), items])
    errors = (rng.normal(size=(size, 30)) + rng.normal(size=30)) * rng.lognormal(size=(size, 1))
    residuals = np.vstack([hierarchy.sums @ errors + rng.normal(size=(hierarchy.nodes, 30)), errors])
    return BaseForecasts(hierarchy, Forecast(mean, np.ones_like(mean)), residuals, signed)


def summing(base):
    return np.vstack([base.hierarchy.sums.toarray(), np.eye(base.hierarchy.sums.shape[1])])


def dense_weights(base, method):
    errors = base.residuals
    count = errors.shape[1]
    sample = errors @ errors.T / count
    if method != "shrunk":
        return np.diag({"ols": np.ones(len(errors)), "structural": summing(base).sum(1)}.get(method, np.diag(sample)))
    unit = errors / np.sqrt(np.diag(sample))[:, None]
    products = (unit[:, None] * unit[None])[~np.eye(len(unit), dtype=bool)]
    shrinkage = (products.var(1, ddof=1) / count).sum() / (products.mean(1) ** 2).sum()
    return shrinkage * np.diag(np.diag(sample)) + (1 - shrinkage) * sample


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", MINT)
def test_mint_is_generalised_least_squares(method, seed):
    base = random_base(seed, signed=True)
    sums, precision = summing(base), np.linalg.inv(dense_weights(base, method))
    expected = np.linalg.solve(sums.T @ precision @ sums, sums.T @ precision @ base.forecast.mean)
    assert expected.min() < 0
    np.testing.assert_allclose(base.reconciled(method), expected, atol=1e-6)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("method", MINT)
def test_non_negative_mint_solves_the_quadratic_programme(method, seed):
    base = random_base(seed)
    root = np.linalg.cholesky(np.linalg.inv(dense_weights(base, method))).T
    expected = np.transpose([nnls(root @ summing(base), root @ step)[0] for step in base.forecast.mean.T])
    np.testing.assert_allclose(base.reconciled(method), expected, atol=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_forecasts_that_already_add_up_are_kept(method):
    base = random_base(0)
    items = base.forecast.mean[base.hierarchy.nodes :]
    coherent = BaseForecasts(base.hierarchy, Forecast(summing(base) @ items, base.forecast.std), base.residuals)
    np.testing.assert_allclose(coherent.reconciled(method), items, atol=1e-9)


@pytest.mark.parametrize("units", [1e-9, 1e9])
@pytest.mark.parametrize("method", METHODS)
def test_units_do_not_matter(method, units):
    base = random_base(1)
    forecast = Forecast(base.forecast.mean * units, base.forecast.std * units)
    scaled = BaseForecasts(base.hierarchy, forecast, base.residuals * units)
    np.testing.assert_allclose(scaled.reconciled(method) / units, base.reconciled(method), atol=1e-6)


@pytest.mark.parametrize("method", ["variance", "shrunk"])
def test_singular_covariances_are_no_obstacle(method):
    base = random_base(2)
    nodes = base.hierarchy.nodes
    base.residuals[[0, nodes]] = 0  # a certain total, and a constant item
    base.residuals[nodes + 2 : nodes + 8] = base.residuals[nodes + 1]  # duplicates
    base.residuals[-1] = np.nan
    items = base.reconciled(method)
    assert (items >= 0).all()
    np.testing.assert_array_equal(items[0], base.forecast.mean[nodes])
    np.testing.assert_allclose(items.sum(0), base.forecast.mean[0], rtol=1e-2)
    base.residuals[:nodes] = 0  # certain nodes that contradict each other
    assert (base.reconciled(method).sum(0) < base.forecast.mean.sum(0)).all()


def test_a_young_series_leaves_the_others_their_whole_sample():
    errors = random_base(3).residuals
    errors[-1, :-4] = np.nan
    variance = weights.variances(errors, np.ones(len(errors)))
    np.testing.assert_allclose(variance, np.nanmean(errors**2, axis=1))
    shrunk = weights.shrunk(errors, variance)
    np.testing.assert_allclose(shrunk.diagonal + (shrunk.factor**2).sum(1), variance)
    kept = 1 - shrunk.diagonal[0] / variance[0]
    np.testing.assert_allclose(shrunk.factor[:-1] @ shrunk.factor[:-1].T, kept * errors[:-1] @ errors[:-1].T / 30)


def test_top_down_multiplies_forecast_proportions():
    hierarchy = Hierarchy.of(4, {"half": np.array([0, 0, 1, 1])})
    items = top_down(hierarchy, np.array([[100.0], [30], [10]]), np.array([[1.0], [2], [4], [1]]))
    np.testing.assert_allclose(items[:, 0], [100 * 3 / 4 / 3, 100 * 3 / 4 * 2 / 3, 100 / 4 * 4 / 5, 100 / 4 / 5])


def test_top_down_meets_the_total_when_attributes_cross():
    base = random_base(4)
    np.testing.assert_allclose(base.reconciled("top-down").sum(0), base.forecast.mean[0])


def test_no_sum_is_a_node_twice():
    codes = {"all": [5, 5, 5, 5], "name": [0, 1, 2, 3], "a": [0, 0, 1, 2], "b": [1, 1, -1, -1]}
    hierarchy = Hierarchy.of(4, {name: np.array(values) for name, values in codes.items()})
    assert hierarchy.sums.toarray().tolist() == [[1, 1, 1, 1], [0, 0, 1, 1], [1, 1, 0, 0]]
