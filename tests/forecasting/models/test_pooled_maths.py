"""The pooled model's fast routines against plain dense algebra."""

import numpy as np
import pytest
from dateutil.easter import easter
from scipy import stats

from forecasting.core.events import common_events
from forecasting.models.pooled.design import Design, Term
from forecasting.models.pooled.dynamics import Dynamics, Gains
from forecasting.models.pooled.hierarchy import CLUSTER, PANEL, ROUNDING, CoefficientPrior, Layer
from forecasting.models.pooled.inverse import inverse
from forecasting.models.pooled.model import Pooled
from forecasting.models.pooled.residuals import Disturbances, likelihoods
from forecasting.models.pooled.whitening import moments
from forecasting.simulation.retail import simulate_retail


def dense_covariance(dynamics, jumps):
    """The covariance of level + wave, with a level that is unknown at the start."""
    periods = np.arange(len(jumps))
    walk = np.cumsum(dynamics.level_variance + jumps, dtype=float)[np.minimum.outer(periods, periods)]
    return 1e8 + walk + dynamics.ar_variance * dynamics.ar_coefficient ** np.abs(periods[:, None] - periods)


def rough_series(rng, length, count):
    """Values with gaps and late starts, and their outliers and jumps."""
    seen = (rng.random((length, count)) < 0.8) & (np.arange(length)[:, None] >= rng.integers(length // 2, size=count))
    seen[-2:] = True
    noise_inflation, jumps = 1 + 9 * (rng.random(seen.shape) < 0.1), 5 * (rng.random(seen.shape) < 0.05)
    disturbances = Disturbances(
        seen, noise_inflation.astype(np.float32), (jumps * seen * (seen.cumsum(0) > 1)).astype(np.float32)
    )
    return (seen * rng.normal(3, 1, seen.shape)).astype(np.float32), disturbances


@pytest.mark.parametrize("seed", range(5))
def test_the_filter_is_the_conditional_gaussian(seed):
    rng, length = np.random.default_rng(seed), 30
    dynamics = Dynamics.grid(52.18).take(rng.integers(24, size=1))
    noise = np.where(rng.random(length) < 0.2, np.inf, 1 + 9.0 * (rng.random(length) < 0.1))
    noise[:seed] = noise[-3:] = np.inf
    jumps, y = 5.0 * (np.arange(length) == 17), rng.normal(3, 1, length)
    gains = Gains.of(dynamics, noise[:, None], jumps[:, None])
    predicted = gains.filter(y[:, None])[:, 0]

    covariance = dense_covariance(dynamics, jumps)
    for t in range(np.isfinite(noise).argmax() + 1, length):
        past = np.flatnonzero(np.isfinite(noise[:t]))
        weights = np.linalg.solve(covariance[np.ix_(past, past)] + np.diag(noise[past]), covariance[past, t])
        assert predicted[t] == pytest.approx(weights @ y[past], rel=1e-4)
        assert gains.variance[t, 0] == pytest.approx(covariance[t, t] - weights @ covariance[past, t], rel=1e-4)


@pytest.mark.parametrize(("length", "count"), [(5, 3), (14, 1), (29, 4), (60, 700)])
def test_moments_are_those_of_generalised_least_squares(length, count):
    rng = np.random.default_rng(length)
    values, disturbances = rough_series(rng, length, count)
    shared, own = rng.normal(size=(length, 9)), rng.normal(size=(length, count, 2))
    dynamics = Dynamics.grid(52.18).take(rng.integers(24, size=count))
    gains = Gains.of(dynamics, disturbances.noise, disturbances.jumps)
    weights = np.sqrt(disturbances.counted / (gains.variance + disturbances.noise_inflation))
    found = moments(gains, weights, Design((Term("season", 1, shared), Term("drivers", 1, own))), values)
    coefficients = rng.normal(size=(count, 11))

    for i in {0, count // 2, count - 1}:
        seen, x = disturbances.seen[:, i], np.hstack([shared, own[:, i]])
        covariance = dense_covariance(dynamics.take(i), np.append(disturbances.jumps[:, i], 0))
        inverse = np.linalg.inv(
            covariance[:-1, :-1][np.ix_(seen, seen)] + np.diag(disturbances.noise_inflation[seen, i])
        )
        x, y = x[seen], values[seen, i]
        np.testing.assert_allclose(found.precision[i], x.T @ inverse @ x, rtol=1e-4, atol=1e-4)
        np.testing.assert_allclose(found.score[i], x.T @ inverse @ y, rtol=1e-4, atol=1e-4)
        np.testing.assert_allclose(found.absorbed[i], covariance[-1, :-1][seen] @ inverse @ x, atol=1e-4)
        rest = y - x @ coefficients[i]
        assert found.squares(coefficients)[i] == pytest.approx(rest @ inverse @ rest, rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_the_likelihoods_of_the_dynamics_differ_as_the_dense_ones_do(seed):
    values, disturbances = rough_series(np.random.default_rng(seed), 40, 3)
    grid = Dynamics.grid(52.18)
    fit, squares = likelihoods(grid, values, disturbances)
    for i, seen in enumerate(disturbances.seen.T):
        covariances = [
            dense_covariance(grid.take(each), disturbances.jumps[:, i])[np.ix_(seen, seen)] for each in range(24)
        ]
        covariances, y = np.array(covariances) + np.diag(disturbances.noise_inflation[seen, i]), values[seen, i]
        dense_squares = np.linalg.inv(covariances) @ y @ y
        dense = -(np.linalg.slogdet(covariances)[1] + (seen.sum() - 1) * np.log(dense_squares)) / 2
        np.testing.assert_allclose(squares[i], dense_squares, rtol=1e-4)
        np.testing.assert_allclose(fit[i] - fit[i, 0], dense - dense[0], atol=2e-3)


@pytest.mark.parametrize(("precision", "tolerance"), [(np.float64, 1e-12), (np.float32, 1e-5)])
@pytest.mark.parametrize(("count", "size"), [(1, 13), (6, 5), (6, 13), (6, 70), (200, 70)])
def test_inversion_by_halves(count, size, precision, tolerance):
    columns = np.random.default_rng(0).normal(size=(count, size, 2 * size))
    found = inverse((columns @ columns.mT).astype(precision), np.arange(size) / 10)
    assert found.dtype == precision
    np.testing.assert_allclose(
        found, np.linalg.inv(columns @ columns.mT + np.diag(np.arange(size) / 10)), atol=tolerance
    )


@pytest.mark.parametrize("noise", [1, 1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("periods", [10, 150])
@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_rounding_does_not_spoil_the_fit(noise, periods, kind):
    """Clean series with repeated columns, or with fewer periods than columns, give the worst matrices."""
    rng = np.random.default_rng(0)
    x = np.tile(rng.normal(size=(8, periods, 35)), 2)
    y = np.matvec(x, rng.normal(0, 0.1, (8, 70))) + rng.normal(0, np.sqrt(noise), (8, periods))
    precision, score = x.mT @ x / noise, np.matvec(x.mT, y) / noise
    prior = CoefficientPrior(np.zeros(70, int), np.full(70, 0.01), {}, np.ones(1))
    found = prior.condition(precision.astype(kind), score, {}, np.ones(8))[1]
    exact = np.linalg.solve(precision + 100 * np.eye(70), score[..., None])[..., 0]
    assert np.abs(np.matvec(x, found.coefficients - exact)).max() < 0.01 * y.std()
    ridge = np.eye(70) * np.maximum(ROUNDING * precision, 100)
    np.testing.assert_allclose(found.coefficients, np.matvec(np.linalg.inv(precision + ridge), score), atol=0.01)
    assert (np.linalg.eigvalsh(found.covariance) > 0).all()


def test_the_sketch_is_the_posterior_when_the_columns_are_unrelated():
    rng = np.random.default_rng(0)
    precision, score = np.eye(4) * rng.uniform(1, 9, (5, 1, 4)), rng.normal(size=(5, 4))
    layer = Layer(np.arange(2), np.ones(2), rng.normal(size=(1, 2)))
    prior = CoefficientPrior(np.arange(4), rng.uniform(0.2, 1, 4), {PANEL: layer}, np.ones(1))
    codes, scales, noise = {PANEL: np.zeros(5, dtype=int)}, *rng.uniform(0.5, 2, (2, 5))
    exact = prior.condition(precision / noise[:, None, None], score / noise[:, None], codes, scales)[1]
    for name, found in prior.sketch(precision, score, codes, scales, noise)._asdict().items():
        np.testing.assert_allclose(found, getattr(exact, name))


def regressions(count=6, width=3):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(count, 8, width)), rng.normal(size=(count, 8))
    return x, y, x.mT @ x, (x.mT @ y[..., None])[..., 0], rng.uniform(0.2, 1, width), rng.uniform(0.5, 2, count)


def test_coefficients_and_memberships_are_the_mixture_posterior():
    x, y, precision, score, variances, scales = regressions()
    centres, shares = np.array([[0.5, 0, -0.3], [-0.4, 0.2, 0]]), np.array([0.3, 0.7])
    prior = CoefficientPrior(np.arange(3), variances, {CLUSTER: Layer(np.arange(3), np.ones(3), centres)}, shares)
    _, posterior = prior.condition(precision, score, {}, scales)
    for i in range(len(y)):
        own = np.diag(scales[i] * variances)
        covariance = x[i] @ own @ x[i].T + np.eye(8)
        belief = shares * [stats.multivariate_normal(x[i] @ centre, covariance).pdf(y[i]) for centre in centres]
        means = [centre + own @ x[i].T @ np.linalg.solve(covariance, y[i] - x[i] @ centre) for centre in centres]
        np.testing.assert_allclose(posterior.clusters[i], belief / belief.sum())
        np.testing.assert_allclose(posterior.coefficients[i], belief @ means / belief.sum())
        np.testing.assert_allclose(
            posterior.covariance[i], own - own @ x[i].T @ np.linalg.solve(covariance, x[i] @ own)
        )


def test_the_panel_effect_is_that_of_the_joint_gaussian():
    x, y, precision, score, variances, scales = regressions()
    layer = Layer(np.arange(3), np.full(3, 0.7), np.zeros((1, 3)))
    prior = CoefficientPrior(np.arange(3), variances, {PANEL: layer}, np.ones(1))
    learnt, _ = prior.condition(precision, score, {PANEL: np.zeros(6, dtype=int)}, scales, np.ones((6, 1)))
    stacked = x.reshape(48, 3)
    own = np.kron(np.diag(scales), np.ones((8, 8))) * (stacked * variances @ stacked.T)
    covariance = 0.7 * stacked @ stacked.T + own + np.eye(48)
    np.testing.assert_allclose(
        learnt.layers[PANEL].effects[0], 0.7 * stacked.T @ np.linalg.solve(covariance, y.ravel())
    )


def test_the_common_events_fall_on_their_days():
    sundays, christmas, black_friday = common_events(np.array(["1901-01-01", "2198-01-01"], "M8[D]"))
    assert sundays.days.tolist() == [easter(year) for year in range(1900, 2200)]
    assert np.datetime64("2024-12-25") in christmas.days
    assert np.isin(np.array(["2019-11-29", "2024-11-29", "2018-11-23"], "M8[D]"), black_friday.days).all()


def test_a_series_history_is_the_same_in_any_chunk_and_after_any_forecast():
    panel = simulate_retail(200, 110)
    panel.y[:, 50] = np.nan  # a gap in every index
    model, rows = Pooled().learn(panel), np.flatnonzero(panel.attributes["category"] == 5)
    whole, chunk = model.fit(panel), model.fit(panel.take(rows))
    forecast = whole.forecast(9)
    np.testing.assert_allclose(chunk.one_step(), whole.one_step()[rows], rtol=1e-3)
    np.testing.assert_allclose(chunk.components()["level"], whole.components()["level"][rows], rtol=1e-3)
    np.testing.assert_allclose(chunk.forecast(9).mean, forecast.mean[rows], rtol=1e-3)
