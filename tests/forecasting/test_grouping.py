import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score
from statsmodels.tsa.seasonal import seasonal_decompose

from forecasting.calendar import Calendar, Frequency
from forecasting.grouping import clusters
from forecasting.grouping.profiles import OFFSET, seasonal_profiles
from forecasting.panel import Panel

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
