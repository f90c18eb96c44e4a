import numpy as np
import pytest
from scipy import stats

from forecasting.core.distribution import Forecast
from forecasting.hierarchy.sums.covariance import Correlation, _bands
from forecasting.hierarchy.sums.subsets import partition
from forecasting.hierarchy.sums.weighted import Weighted

SERIES, STEPS = 6, 5
RANDOM = np.random.default_rng(0)
MEAN = RANDOM.uniform(5, 30, (SERIES, STEPS))
FORECAST = Forecast(MEAN, 0.6 * MEAN)
CORRELATION = Correlation(
    RANDOM.dirichlet(np.ones(3), SERIES), tuple(RANDOM.uniform(0, 0.55, (3, SERIES, 3))), np.ones(SERIES)
)
EVERYTHING, WHOLE_SPAN = partition(np.zeros(SERIES, int)), np.ones((1, STEPS))


def dense_correlation():
    """The formula in the docstring of `covariance.py`, with a row for each series and step."""
    matrix = 0
    for share, factor, cosines in zip(CORRELATION.shares.T, CORRELATION.factors, _bands(STEPS), strict=True):
        between = factor @ factor.T
        np.fill_diagonal(between, 1)
        matrix += np.kron(np.sqrt(np.outer(share, share)) * between, cosines @ cosines.T / cosines.shape[1])
    return matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))


def weighted_sum(weights, spans=WHOLE_SPAN):
    std = CORRELATION.std_of_sums(FORECAST.std * weights, EVERYTHING, spans)
    return Weighted.sum(FORECAST, weights, EVERYTHING, spans, std)


@pytest.mark.parametrize(
    "prices",
    [[1, 2, 3, 50, 0.1, 0], [-1, -2, -3, -9, -1, -1], [9, 8, 1, 1, -0.5, 2], [4, -4, 3, -3, 1, -1], [1, -20] * 3],
)
@pytest.mark.parametrize("span", [[1, 0, 0, 0, 0], [0.4, 1, 1, 1, 0.3]])
def test_a_weighted_sum_matches_its_dense_and_its_simulated_twin(prices, span):
    weights = np.outer(prices, [1, 1, 0.7, 1, 1])  # with a promotion in the third period
    total, loads = weighted_sum(weights, np.array([span], float)), (weights * span).ravel()
    spread = loads * FORECAST.std.ravel()
    assert total.mean.item() == pytest.approx(loads @ MEAN.ravel())
    assert total.std.item() == pytest.approx(np.sqrt(spread @ dense_correlation() @ spread), rel=1e-5)

    scores = np.random.default_rng(1).multivariate_normal(np.zeros(MEAN.size), dense_correlation(), 20_000)
    grid = np.linspace(-5, 5, 201)
    sales = np.interp(scores, grid, stats.gamma.ppf(stats.norm.cdf(grid), 1 / 0.36)) * 0.36 * MEAN.ravel()
    sums = sales @ loads
    for level, slack in ((80, 0.025), (95, 0.015)):
        low, high = total.limits(level)
        tails = [(sums < low.item()).mean(), (sums > high.item()).mean()]
        assert tails == pytest.approx([(1 - level / 100) / 2] * 2, abs=slack)
    assert total.quantile(0.1) == pytest.approx(total.limits(80)[0])


@pytest.mark.parametrize("price", [2.5, -2.5])
def test_one_price_scales_the_distribution_of_counts_exactly(price):
    counts, own = Forecast(np.array([[0.8, 3.0]]), np.array([[1.2, 2.0]]), counts=True), partition(np.zeros(1, int))
    total = Weighted.sum(counts, np.full((1, 2), price), own, np.eye(2), counts.std * abs(price))
    assert np.array(total.limits(95)) == pytest.approx(np.sort(np.array(counts.limits(95)) * price, axis=0))


def test_a_tiny_loss_hardly_changes_the_interval():
    without, with_loss = (weighted_sum(np.outer([5, 1, 1, 1, 1, last], np.ones(STEPS))) for last in (0, -1e-4))
    assert np.array(with_loss.limits(95)) == pytest.approx(np.array(without.limits(95)), rel=1e-3)
