"""The pooled model's fast routines against plain dense algebra."""

import numpy as np
import pytest
from dateutil.easter import easter
from scipy import stats

from forecasting.events import common_events
from forecasting.models.pooled.dynamics import Dynamics, Gains
from forecasting.models.pooled.hierarchy import CLUSTER, PANEL, Hierarchy, Layer
from forecasting.models.pooled.inverse import invert


@pytest.mark.parametrize("seed", range(5))
def test_the_filter_is_the_conditional_gaussian(seed):
    rng, length = np.random.default_rng(seed), 30
    dynamics = Dynamics.grid(52.18).take(rng.integers(24, size=1))
    noise = np.where(rng.random(length) < 0.2, np.inf, 1 + 9.0 * (rng.random(length) < 0.1))
    noise[:seed] = noise[-3:] = np.inf
    jumps, y, periods = 5.0 * (np.arange(length) == 17), rng.normal(3, 1, length), np.arange(length)
    gains = Gains.of(dynamics, noise[:, None], jumps[:, None])
    predicted = gains.predict(y[:, None])[:, 0]

    walk = np.cumsum(dynamics.level + jumps)[np.minimum.outer(periods, periods)]
    cover = 1e8 + walk + dynamics.wave * dynamics.memory ** np.abs(periods[:, None] - periods)
    for t in range(np.isfinite(noise).argmax() + 1, length):
        past = np.flatnonzero(np.isfinite(noise[:t]))
        weights = np.linalg.solve(cover[np.ix_(past, past)] + np.diag(noise[past]), cover[past, t])
        assert predicted[t] == pytest.approx(weights @ y[past], rel=1e-4)
        assert gains.variance[t, 0] == pytest.approx(cover[t, t] - weights @ cover[past, t], rel=1e-4)


@pytest.mark.parametrize("size", [5, 13, 70])
def test_inversion_by_halves(size):
    columns = np.random.default_rng(0).normal(size=(6, size, 2 * size))
    np.testing.assert_allclose(invert(columns @ columns.mT), np.linalg.inv(columns @ columns.mT), atol=1e-12)


def regressions(count=6, width=3):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(count, 8, width)), rng.normal(size=(count, 8))
    return x, y, x.mT @ x, (x.mT @ y[..., None])[..., 0], rng.uniform(0.2, 1, width), rng.uniform(0.5, 2, count)


def test_coefficients_and_memberships_are_the_mixture_posterior():
    x, y, precision, score, variances, scales = regressions()
    centres, shares = np.array([[0.5, 0, -0.3], [-0.4, 0.2, 0]]), np.array([0.3, 0.7])
    prior = Hierarchy(np.arange(3), variances, {CLUSTER: Layer(np.arange(3), np.ones(3), centres)}, shares)
    _, posterior = prior.condition(precision, score, {}, scales)
    for i in range(len(y)):
        own = np.diag(scales[i] * variances)
        cover = x[i] @ own @ x[i].T + np.eye(8)
        belief = shares * [stats.multivariate_normal(x[i] @ centre, cover).pdf(y[i]) for centre in centres]
        means = [centre + own @ x[i].T @ np.linalg.solve(cover, y[i] - x[i] @ centre) for centre in centres]
        np.testing.assert_allclose(posterior.clusters[i], belief / belief.sum())
        np.testing.assert_allclose(posterior.coefficients[i], belief @ means / belief.sum())
        np.testing.assert_allclose(posterior.cover[i], own - own @ x[i].T @ np.linalg.solve(cover, x[i] @ own))


def test_the_panel_effect_is_that_of_the_joint_gaussian():
    x, y, precision, score, variances, scales = regressions()
    layer = Layer(np.arange(3), np.full(3, 0.7), np.zeros((1, 3)))
    prior = Hierarchy(np.arange(3), variances, {PANEL: layer}, np.ones(1))
    learnt, _ = prior.condition(precision, score, {PANEL: np.zeros(6, dtype=int)}, scales, np.ones((6, 1)))
    stacked = x.reshape(48, 3)
    own = np.kron(np.diag(scales), np.ones((8, 8))) * (stacked * variances @ stacked.T)
    cover = 0.7 * stacked @ stacked.T + own + np.eye(48)
    np.testing.assert_allclose(learnt.layers[PANEL].effects[0], 0.7 * stacked.T @ np.linalg.solve(cover, y.ravel()))


def test_the_common_events_fall_on_their_days():
    sundays, christmas, black_friday = common_events(np.array(["1901-01-01", "2198-01-01"], "M8[D]"))
    assert sundays.days.tolist() == [easter(year) for year in range(1900, 2200)]
    assert np.datetime64("2024-12-25") in christmas.days
    assert np.isin(np.array(["2019-11-29", "2024-11-29", "2018-11-23"], "M8[D]"), black_friday.days).all()
