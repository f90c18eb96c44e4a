"""The structural filter against references that share none of its algebra."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag
from statsmodels.tsa.statespace.structural import UnobservedComponents

from forecasting.core.calendar import Calendar, Frequency
from forecasting.models.structural import system as system_module
from forecasting.models.structural.projection import project
from forecasting.models.structural.season import Season
from forecasting.models.structural.system import Members, System
from forecasting.models.structural.trend import Trend

MONTHS = Calendar(Frequency.MONTHLY, np.datetime64("2020-01-01"))
WEEKS = Calendar(Frequency.WEEKLY, np.datetime64("2020-03-02"))
TRENDS = {"level": Trend.polynomial(0), "damped": Trend.damped(0.9, 0.05), "quadratic": Trend.polynomial(2)}


def random_system(groups, length, calendar=MONTHS, trend="level", dummy=False, gaps=0.15, horizon=4, seed=0):
    rng = np.random.default_rng(seed)
    groups, season, trend = np.array(groups), Season(calendar, dummy), TRENDS[trend]
    y = rng.normal(size=(len(groups), length)).cumsum(1) / 3 + rng.normal(size=(len(groups), length))
    y += 2 * season.columns(length)[:, 0]
    y[rng.random(y.shape) < gaps * (np.arange(len(y)) % 4 != 1)[:, None]] = np.nan
    y[2::3, : length // 3] = np.nan
    y[:, length - horizon :] = np.nan
    count, order = groups.max() + 1, len(trend.transition)
    ratios = rng.uniform(0.5, 2, (count, order + 1)) * np.append(0.2 * 0.01 ** np.arange(order), 0.02)
    kept = dummy | (rng.random((count, season.harmonic.max())) < 0.6)[:, season.harmonic - 1]
    return System(y, groups, season, trend, ratios, kept * 3.0 / season.harmonic)


def with_unlike_members(system):
    rng, size = np.random.default_rng(1), len(system.y)
    return replace(system, differences=Members(rng.uniform(0.3, 3, size), rng.choice([0.2, 1, 5], size), np.ones(size)))


def joint_gaussian(system, group):
    """Return the covariance of each series' trend, given its first level, and of the seasonal path."""
    length, ratios, prior = system.y.shape[1], system.ratios[group], system.prior[group]
    x, shocks = system.season.columns(length), system.season.shocks(length)
    steps = [np.diag(prior > 0) if shocks is None else np.outer(shocks[t], shocks[t]) for t in range(1, length)]
    states = np.cumsum([np.diag(prior), *(ratios[-1] * step for step in steps)], axis=0)
    path = np.array([[x[t] @ states[min(t, u)] @ x[u] for u in range(length)] for t in range(length)])
    trends, order = [], len(ratios) - 1
    powers = [np.linalg.matrix_power(system.trend.transition, k)[0] for k in range(length)]
    rows = system.groups == group
    for y, precision, scale, _ in zip(system.y[rows], *(each[rows] for each in system.members), strict=True):
        first = np.flatnonzero(~np.isnan(y))[0]
        effects = np.array([[powers[t - u] * (t >= u) for u in range(first, length)] for t in range(length)])
        variances = np.concatenate(
            [[0], system.trend.initial_variance, np.tile(ratios[:order] * scale, length - first - 1)]
        )
        variances = variances / precision
        trends.append(effects.reshape(length, -1) * variances @ effects.reshape(length, -1).T)
    return block_diag(*trends), np.tile(path, (len(trends), len(trends)))


def krige(y, known, covariance, levels, target, target_levels):
    """Return the mean of a target given y[known], with flat priors on the levels, and the variance explained."""
    used = levels[known].any(0)
    design = levels[known][:, used]
    matrix = np.block([[covariance[np.ix_(known, known)], design], [design.T, np.zeros((used.sum(),) * 2)]])
    side = np.hstack([target[:, known], target_levels[:, used]])
    weights = np.linalg.solve(matrix, side.T)
    return y[known] @ weights[: known.sum()], (side.T * weights).sum(0)


def assert_matches_joint_gaussian(system, periods):
    result, length = system.run(smooth=True), system.y.shape[1]
    for group in range(len(system.prior)):
        rows = system.groups == group
        y, (trend, path) = system.y[rows].ravel(), joint_gaussian(system, group)
        seen, time = ~np.isnan(y), np.tile(np.arange(length), rows.sum())
        precision = np.repeat(system.members.precision[rows], length)
        covariance, levels = trend + path + np.diag(1 / precision), np.repeat(np.eye(rows.sum()), length, axis=0)

        inverse, design = np.linalg.inv(covariance[np.ix_(seen, seen)]), levels[seen]
        information, score = design.T @ inverse @ design, design.T @ inverse @ y[seen]
        squares = y[seen] @ inverse @ y[seen] - score @ np.linalg.solve(information, score)
        assert result.squares[group] == pytest.approx(squares, abs=1e-6)
        size = np.linalg.slogdet(information)[1] - np.linalg.slogdet(inverse)[1]
        # The members' precisions are given, so the constant that they add is left out.
        size += np.log(precision[seen]).sum() - np.log(precision[::length]).sum()
        assert result.log_determinant[group] == pytest.approx(size, abs=1e-6)

        for t in periods:
            started = (~np.isnan(system.y[rows, :t])).any(1)
            at = np.flatnonzero(time == t)[started]
            mean, explained = krige(y, seen & (time < t), covariance, levels, covariance[at], levels[at])
            np.testing.assert_allclose(result.predictions[rows, t][started], mean, atol=1e-6)
            np.testing.assert_allclose(result.variance[rows, t][started], covariance[at, at] - explained, atol=1e-6)
            assert np.isnan(result.predictions[rows, t][~started]).all()

        smoothed = krige(y, seen, covariance, levels, path[:length], 0 * levels[:length])[0]
        np.testing.assert_allclose(result.smoothed_season[group], smoothed, atol=1e-6)
        level, launched = result.smoothed_level[rows].ravel(), seen.reshape(-1, length).cumsum(1).ravel() > 0
        np.testing.assert_allclose(
            level[launched], krige(y, seen, covariance, levels, trend, levels)[0][launched], atol=1e-6
        )


@pytest.mark.parametrize("max_cohorts", [64, 0], ids=["batched", "low-rank"])
@pytest.mark.parametrize("dummy", [False, True])
@pytest.mark.parametrize("trend", ["level", "damped"])
def test_groups_with_gaps_match_the_joint_gaussian(monkeypatch, trend, dummy, max_cohorts):
    monkeypatch.setattr(system_module, "MAX_COHORTS", max_cohorts)
    system = random_system([1, 0, 0, 2, 0, 0, 1, 0, 0, 1, 3, 3, 3, 3], 40, trend=trend, dummy=dummy)
    assert_matches_joint_gaussian(system, periods=[3, 14, 20, 35, 36, 39])
    assert_matches_joint_gaussian(with_unlike_members(system), periods=[14, 39])


@pytest.mark.parametrize("dummy", [False, True])
def test_weeks_match_the_joint_gaussian_across_a_53rd_week(dummy):
    calendar = Calendar(Frequency.WEEKLY, WEEKS.start + 7 * _first_repeated_slot() - 7 * 30)
    assert_matches_joint_gaussian(random_system([0, 0, 0, 1], 70, calendar, dummy=dummy), periods=[30, 31, 32, 69])


@pytest.mark.parametrize("trend", ["level", "damped"])
def test_a_static_season_is_projected_as_the_filter_would(trend):
    system = with_unlike_members(random_system([1, 0, 0, 2, 0, 0, 1, 3, 3, 4], 40, trend=trend))
    system.ratios[[0, 2, 3], -1] = 0.0
    system.members.power[:] = np.linspace(0.3, 1, 10)
    system.members.power[3] = 1.0
    filtered, projected = system.run(), project(replace(system, y=system.y[:, :-4]), 4)
    np.testing.assert_allclose(projected.predictions, filtered.predictions[:, -4:], atol=1e-8)
    np.testing.assert_allclose(projected.variance, filtered.variance[:, -4:], atol=1e-8)
    assert projected.squares[3] == pytest.approx(filtered.squares[2])


def _first_repeated_slot():
    return np.flatnonzero(np.diff(WEEKS.slots(400)) == 0)[0]


def test_a_low_rank_filter_that_forgets_directions_still_matches_the_full_filter(monkeypatch):
    system = random_system([0] * 130, 150, gaps=0.05)
    low_rank = system.run()
    monkeypatch.setattr(system_module, "MAX_COHORTS", 1000)
    full = system.run()
    np.testing.assert_allclose(low_rank.predictions, full.predictions, atol=1e-6)
    np.testing.assert_allclose(low_rank.deviance, full.deviance, rtol=1e-6)


def assert_matches_statsmodels(system, reference, parameters, mean, covariance):
    """Our first observation fixes the level exactly; statsmodels gets there with a very wide start."""
    reference.initialize_known(mean, block_diag(1e8, covariance))
    reference.loglikelihood_burn = 1
    theirs, ours = reference.smooth(parameters), system.run(smooth=True)
    log_likelihood = -(ours.dof * np.log(2 * np.pi) + ours.log_determinant + ours.squares) / 2
    assert log_likelihood[0] == pytest.approx(theirs.llf, abs=1e-6)
    np.testing.assert_allclose(ours.predictions[0, 1:], theirs.forecasts[0, 1:], atol=1e-6)
    np.testing.assert_allclose(ours.variance[0, 1:], theirs.forecasts_error_cov[0, 0, 1:], rtol=1e-6)
    np.testing.assert_allclose(ours.smoothed_level[0], theirs.smoothed_state[0], atol=1e-6)


def test_truncated_weekly_harmonics_match_statsmodels():
    system = random_system([0], 170, WEEKS, gaps=0.05, horizon=13)
    kept, (level, drift) = system.prior[0] > 0, system.ratios[0]
    seasons = [{"period": Frequency.WEEKLY.year / r, "harmonics": 1} for r in system.season.harmonic[kept][::2]]
    reference = UnobservedComponents(system.y[0], "llevel", freq_seasonal=seasons)
    start = np.zeros(1 + kept.sum()), np.diag(system.prior[0, kept])
    assert_matches_statsmodels(system, reference, [1.0, level, *[drift] * len(seasons)], *start)


def test_the_dummy_season_matches_statsmodels():
    system = random_system([0], 72, dummy=True, gaps=0.05)
    x, shock = system.season.columns(24), system.season.shocks(24)[0]
    past = x[12:1:-1]  # statsmodels' states are this period's effect and the ten before it
    assert x[0] @ shock == pytest.approx(1)
    reference = UnobservedComponents(system.y[0], "llevel", seasonal=12)
    start = np.zeros(12), past * system.prior[0] @ past.T
    assert_matches_statsmodels(system, reference, [1.0, *system.ratios[0]], *start)
