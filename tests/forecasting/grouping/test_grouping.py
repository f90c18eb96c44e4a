from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score
from statsmodels.tsa.seasonal import seasonal_decompose

from forecasting.core.calendar import Calendar, Frequency
from forecasting.core.panel import Panel
from forecasting.grouping import clusters, subgroups
from forecasting.grouping.profiles import OFFSET, decompose, seasonal_profiles
from forecasting.grouping.seasons import estimate_seasons
from forecasting.grouping.spectra import spectra_of
from forecasting.grouping.tolerance import USUAL_TOLERANCE, best_tolerance
from forecasting.models.registry import MODELS

WEEKLY = Calendar(Frequency.WEEKLY, np.datetime64("2022-01-03"))


def planted(kinds, size=90, seed=0):
    rng, truth = np.random.default_rng(seed), np.arange(size) % kinds
    season = 0.4 * np.sin(2 * np.pi * (WEEKLY.phase(130) + truth[:, None] / kinds))
    return rng.lognormal(4, 1, (size, 1)) * np.exp(season + rng.normal(0, 0.15, season.shape)), truth


def test_profiles_are_those_of_the_classical_decomposition():
    months = np.arange(240)
    y = np.exp(0.3 * np.sin(months * np.pi / 6) + np.random.default_rng(0).normal(0, 0.03, 240))
    panel = Panel(y[None], Calendar(Frequency.MONTHLY, np.datetime64("2000-01-01")))
    expected = seasonal_decompose(np.log(y / y.mean() + OFFSET), period=12).seasonal[:12]
    np.testing.assert_allclose(seasonal_profiles(panel)[0], expected, atol=0.004)  # ours also uses the ends


@pytest.mark.parametrize("kinds", [1, 3, 5])
def test_the_planted_groups_are_found(kinds):
    y, truth = planted(kinds)
    assert adjusted_rand_score(truth, clusters.find_groups(Panel(y, WEEKLY)).labels) == 1


def test_a_panel_too_large_for_the_tree_joins_the_groups_of_a_sample(monkeypatch):
    monkeypatch.setattr(clusters, "TREE_SIZE", 40)
    y, truth = planted(3, size=300)
    grouping = clusters.find_groups(Panel(y, WEEKLY))
    assert len(grouping.leaves) == 40 and adjusted_rand_score(truth, grouping.labels) == 1


@pytest.mark.parametrize(("weeks", "with_attribute"), [(1, True), (25, False)])
def test_young_series_join_by_their_attributes_or_their_history(weeks, with_attribute):
    y, truth = planted(3)
    y[:9, :-weeks] = np.nan
    labels = clusters.find_groups(Panel(y, WEEKLY, {"kind": truth} if with_attribute else {})).labels
    assert adjusted_rand_score(truth, labels) == 1


def varied(size, noise, spread, length=130, seed=0):
    """Return sales whose seasons differ from a common one by `spread`, and their noise-free values."""
    rng, angles = np.random.default_rng(seed), 2 * np.pi * WEEKLY.phase(length)
    waves = np.array([wave(order * angles) for order in (1, 2, 3) for wave in (np.sin, np.cos)])
    truth = 100 * np.exp(0.3 * np.sin(angles) + rng.normal(0, spread, (size, len(waves))) @ waves)
    return truth * np.exp(rng.normal(0, 1, truth.shape) * noise), truth


def test_the_sampling_variances_are_those_of_profiles_of_pure_noise():
    rng = np.random.default_rng(0)
    logs = rng.normal(0, 0.1, (400, 157)) + rng.normal(0, 0.02, (400, 157)).cumsum(1)
    harmonics, variances = spectra_of(*decompose(Panel(np.exp(logs), WEEKLY)), WEEKLY.slots(157))
    np.testing.assert_allclose(variances.mean(0), (abs(harmonics) ** 2).mean(0), rtol=0.3)


def test_the_estimated_seasons_are_nearer_the_truth_than_the_profiles():
    y, truth = varied(80, noise=0.4, spread=0.03)
    seasons, exact = estimate_seasons(Panel(y, WEEKLY)), seasonal_profiles(Panel(truth, WEEKLY))
    assert (seasons.means - exact).std() < 0.4 * (seasons.profiles - exact).std()


def test_noisy_series_pool_widely_and_quiet_ones_stay_alone():
    quiet = np.arange(120) < 20
    y, _ = varied(120, noise=np.where(quiet, 0.01, 0.5)[:, None], spread=0.05)
    labels = clusters.find_groups(Panel(y, WEEKLY)).subgroups
    assert len(set(labels[quiet])) == 20
    assert np.median(np.bincount(labels)[labels[~quiet]]) >= 5


def test_chance_patterns_make_no_groups():
    y = np.random.default_rng(0).poisson(2.0, (300, 130)).astype(float)
    grouping = clusters.find_groups(Panel(y, WEEKLY))
    assert len(grouping.names) == 1 and np.bincount(grouping.subgroups).max() > 280


def test_many_subgroups_lie_inside_a_handful_of_groups_in_any_units():
    y, _ = varied(200, noise=0.03, spread=0.1)
    grouping = clusters.find_groups(Panel(y, WEEKLY))
    count = grouping.subgroups.max() + 1
    assert count > 100 and 1 < len(grouping.names) <= clusters.MAX_GROUPS
    assert len(set(zip(grouping.labels, grouping.subgroups, strict=True))) == count
    scaled = clusters.find_groups(Panel(y * np.geomspace(1e-3, 1e6, 200)[:, None], WEEKLY))
    assert (scaled.subgroups == grouping.subgroups).all()


def test_a_panel_too_large_to_link_at_once_is_linked_in_blocks(monkeypatch):
    monkeypatch.setattr(subgroups, "MAX_BLOCK", 50)
    y, truth = planted(3, size=300)
    y[:9, :-25] = np.nan
    grouping = clusters.find_groups(Panel(y, WEEKLY))
    assert 6 <= grouping.subgroups.max() + 1 < 30 and adjusted_rand_score(truth, grouping.labels) == 1


def test_the_trial_tightens_the_tolerance_where_pooling_forecasts_worse():
    def tolerance(spread):
        return best_tolerance(Panel(varied(150, 0.1, spread, length=157)[0], WEEKLY), np.ones(150, dtype=bool))

    assert tolerance(0.04) < USUAL_TOLERANCE == tolerance(0.0)


def test_a_young_series_joins_no_subgroup_that_will_not_be_modelled():
    y, truth = planted(3)
    y[0, :-25] = np.nan
    modelled = (truth != 0) | (np.arange(90) == 0)
    labels = clusters.find_groups(Panel(y, WEEKLY), modelled).subgroups
    assert (labels[1:][modelled[1:]] == labels[0]).any()


@pytest.mark.parametrize("frequency", Frequency)
@pytest.mark.parametrize("size", [1, 2, 7])
def test_awkward_panels_are_grouped(frequency, size):
    for length in (1, frequency.season, 3 * frequency.season + 1):
        y = np.random.default_rng(0).poisson(3.0, (7, length)).astype(float)
        y[1], y[2], y[3], y[4, :-1], y[5] = 0.0, 5.0, np.nan, np.nan, -y[5]
        attributes = {"unknown": np.full(size, -1), "own": np.arange(size)}
        grouping = clusters.find_groups(Panel(y[:size], Calendar(frequency, WEEKLY.start), attributes))
        assert set(grouping.labels) == set(range(len(grouping.names)))


def test_a_model_gets_clusters_only_where_attributes_do_not_explain_the_seasons():
    y, truth = planted(3)
    assert adjusted_rand_score(truth, clusters.rough_groups(Panel(y, WEEKLY, {"shop": np.arange(90) // 30}))) == 1
    assert not clusters.rough_groups(Panel(y, WEEKLY, {"kind": truth})).any()


@pytest.mark.parametrize("name", ["ta", "gsi"])
def test_the_subgroups_found_help_noisy_series_and_spare_quiet_ones(name):
    quiet = np.arange(80) < 20
    y, truth = varied(80, np.where(quiet, 0.02, 0.3)[:, None], np.where(quiet, 0.1, 0.01)[:, None], length=143)
    panel = Panel(y[:, :130], WEEKLY)
    panel = replace(panel, labels=clusters.find_groups(panel).subgroups)
    pooled, alone = (
        abs(MODELS[each].fit(panel).forecast(13).mean / truth[:, 130:] - 1) for each in (name, MODELS[name].twin)
    )
    assert pooled[~quiet].mean() < 0.85 * alone[~quiet].mean()
    assert pooled[quiet].mean() < 1.05 * alone[quiet].mean()
