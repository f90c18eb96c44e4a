import numpy as np
import pytest
from scipy.fft import dct
from scipy.sparse import csr_array

from forecasting.core.distribution import Forecast
from forecasting.hierarchy.sums import covariance, rules
from forecasting.hierarchy.sums.covariance import Correlation

STEPS = 8


def learnt(draw, seed=0, size=200, steps=STEPS):
    """Learn from three hold-outs and 13 more paths whose errors `draw` makes, each with unit variance."""
    rng = np.random.default_rng(seed)
    forecast = Forecast(np.full((size, steps), 100.0), np.ones((size, steps)))
    tests = [(100 + draw(rng, size, steps), forecast.mean) for _ in range(3)]
    y = 100 + np.hstack([draw(rng, size, steps) for _ in range(13)])
    return forecast, Correlation.learn(forecast, y, np.full_like(y, 100), tests)


def independent(rng, size, steps):
    return rng.normal(size=(size, steps))


def common_shocks(rng, size, steps):
    return 0.8 * rng.normal(size=(size, steps)) + 0.6 * rng.normal(size=steps)


def common_drift(rng, size, steps):
    return 0.8 * rng.normal(size=(size, steps)) + 0.6 * rng.normal()


def own_drift(rng, size, steps):
    return 0.8 * rng.normal(size=(size, steps)) + 0.6 * rng.normal(size=(size, 1))


@pytest.mark.parametrize(
    ("draw", "one_step", "all_steps"),
    [
        (independent, 200, 200 * 8),
        (common_shocks, 0.64 * 200 + 0.36 * 200**2, 8 * (0.64 * 200 + 0.36 * 200**2)),
        (common_drift, 0.64 * 200 + 0.36 * 200**2, 0.64 * 200 * 8 + 0.36 * (200 * 8) ** 2),
        (own_drift, 200, 200 * (0.64 * 8 + 0.36 * 8**2)),
    ],
)
def test_a_known_covariance_is_recovered(draw, one_step, all_steps):
    everything, spans = csr_array(np.ones((1, 200))), np.vstack([np.eye(STEPS)[3], np.ones(STEPS)])
    stds = [found.total(forecast, everything, spans).std[0] for forecast, found in (learnt(draw, s) for s in range(20))]
    step, horizon = np.sqrt(np.mean(np.square(stds), axis=0) / [one_step, all_steps])
    assert 0.8 < step < 1.2
    assert 0.8 < horizon < 1.2 * np.sqrt(covariance.LASTING_MARGIN)


def test_series_that_err_in_opposite_ways_have_a_narrow_sum():
    def rivals(rng, size, steps):
        return np.array([[1], [-1]]) * rng.normal(size=steps)

    forecast, correlation = learnt(rivals, size=2)
    assert (correlation.total(forecast, csr_array(np.ones((1, 2))), np.eye(STEPS)).std < np.sqrt(2) / 2).all()


@pytest.mark.parametrize("steps", [1, 2, 5, 20])
def test_the_variance_is_that_of_the_dense_covariance(steps, monkeypatch):
    monkeypatch.setattr(covariance, "BLOCK", 200)
    rng, size = np.random.default_rng(steps), 7
    _, correlation = learnt(common_drift, size=size, steps=steps)
    cosines = np.split(dct(np.eye(steps), norm="ortho", axis=0), covariance.BAND_EDGES)
    dense = np.zeros((size * steps, size * steps))
    for share, factor, band in zip(correlation.shares.T, correlation.factors, cosines, strict=False):
        between = factor @ factor.T
        np.fill_diagonal(between, 1)
        dense += np.kron(between * np.sqrt(np.outer(share, share)), band.T @ band / len(band))
    std = rng.lognormal(size=(size, steps))
    scale = std.ravel() / np.sqrt(np.diag(dense))
    dense *= np.outer(scale, scale)
    assert np.linalg.eigvalsh(dense).min() > 0

    subsets, spans = np.vstack([rng.random((9, size)) < 0.5, np.eye(size)]), rng.random((3, steps)).round(1) + 0.1
    weights = np.kron(subsets, spans)
    expected = ((weights @ dense) * weights).sum(1).reshape(len(subsets), -1)
    np.testing.assert_allclose(correlation.variance(std, csr_array(subsets), spans), expected, rtol=1e-5)


def test_a_large_sum_feels_errors_that_the_items_limits_leave_out():
    everything = csr_array(np.ones((1, 200)))
    usual, large = learnt(independent), learnt(lambda *given: 2 * independent(*given))
    stds = [correlation.total(forecast, everything, np.eye(STEPS)).std for forecast, correlation in (usual, large)]
    np.testing.assert_allclose(stds[1] / stds[0], 2, rtol=0.01)
    np.testing.assert_allclose(large[1].total(large[0], csr_array(np.eye(200)), np.eye(STEPS)).std, 1, rtol=1e-12)


def test_new_series_take_the_panels_correlation():
    def half_new(rng, size, steps):
        return np.where(np.arange(size)[:, None] < 100, common_shocks(rng, size, steps), np.nan)

    forecast, correlation = learnt(half_new)
    old, new = correlation.total(forecast, csr_array(np.repeat(np.eye(2), 100, axis=1)), np.eye(STEPS)).std
    np.testing.assert_allclose(new, old, rtol=0.1)


def test_the_rank_is_bounded_for_a_long_horizon():
    _, correlation = learnt(independent, size=3, steps=400)
    assert max(factor.shape[1] for factor in correlation.factors) < 1.2 * covariance.MAX_RANK


def test_the_papers_limits_stop_at_zero_unless_demand_is_signed():
    mean, own = np.array([[2.0]]), Forecast(np.array([[100.0]]), np.array([[10.0]]))
    assert rules.Shifted(Forecast(mean, own.std), own).limits(80)[0] == 0
    assert rules.Shifted.gaussian(Forecast(mean, own.std)).limits(80)[0] == 0
    signed = rules.Shifted.gaussian(Forecast(mean, own.std, signed=True))
    assert [signed.limits(80)[0].item(), signed.quantile(0.1).item()] == pytest.approx([2 - 12.8155] * 2, abs=1e-4)
    assert rules.proportional_std(mean, Forecast(0 * mean, own.std)) == 10
