"""The seasonal groups: a handful of families for people to read, made of the tight subgroups that models pool."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist

from forecasting.core.arrays import Floats, Ints, Mask, divide, sample
from forecasting.core.codes import membership
from forecasting.core.panel import Panel
from forecasting.grouping.profiles import seasonal_profiles
from forecasting.grouping.seasons import estimate_seasons
from forecasting.grouping.subgroups import nearest, partitions
from forecasting.grouping.tolerance import best_tolerance

TREE_SIZE = 2000  # linkage is quadratic, so beyond this many series the rest join the nearest group of a sample
MAX_GROUPS = 12
MIN_GAIN = 0.03  # the share of the differences between seasons that one more group must explain
MIN_DIFFERENCE = 0.03  # between two groups' patterns: the root mean square of their log ratio
NOISE_SHARE = 0.5  # and its square, as a share of the median series' sampling variance


@dataclass(frozen=True, eq=False)
class Grouping:
    labels: Ints  # (n,) from 0
    names: tuple[str, ...]  # one for each label
    subgroups: Ints  # (n,) from 0, by group and then by size; the labels themselves where groups were given
    profiles: Floats  # (n, season) log ratios to the moving average; NaN where a slot was never seen
    tree: Floats  # scipy's linkage matrix over `leaves`; empty where groups were given
    leaves: Ints

    @property
    def patterns(self) -> Floats:
        """Each group's mean profile, (groups, season)."""
        return _centres(self.profiles, self.labels, len(self.names))


def given_groups(panel: Panel, labels: Ints, names: tuple[str, ...]) -> Grouping:
    return Grouping(labels, names, labels, seasonal_profiles(panel), np.empty((0, 4)), np.empty(0, dtype=int))


def find_groups(panel: Panel, modelled: Mask | None = None) -> Grouping:
    """Find the subgroups, and gather them into groups by Ward's method.

    Only the series that will be `modelled` can lend a season, so the others join a subgroup as young series do.
    """
    seasons = estimate_seasons(panel, modelled)
    leaves = sample(np.flatnonzero(seasons.whole), TREE_SIZE)
    if len(leaves) < 2:
        return given_groups(panel, np.zeros(panel.size, dtype=int), ("G01",))
    subgroups = partitions(seasons, [best_tolerance(panel, seasons.whole)])[0]
    patterns = _centres(seasons.means[seasons.whole], subgroups[seasons.whole], subgroups.max() + 1)

    # Groups that a typical series could not tell apart would change from one week to the next.
    noise = np.sqrt(NOISE_SHARE * np.median(seasons.variances[seasons.whole]))
    clusters, tree = _ward_clusters(patterns, subgroups[leaves], max(noise, MIN_DIFFERENCE))
    labels = _ranks(-np.bincount(clusters[subgroups]))[clusters]
    subgroups, labels = _ranks(labels * (panel.size + 1) - np.bincount(subgroups))[subgroups], labels[subgroups]
    names = tuple(f"G{rank + 1:02}" for rank in range(labels.max() + 1))
    return Grouping(labels, names, subgroups, seasons.profiles, tree, leaves)


def rough_groups(panel: Panel) -> Ints:
    """Return a model's first guess at its clusters: groups of the series themselves, with no subgroups.

    There is only one where the attributes already explain most of what tells the groups apart.
    """
    seasons, one = estimate_seasons(panel), np.zeros(panel.size, dtype=int)
    leaves = sample(np.flatnonzero(seasons.whole), TREE_SIZE)
    if len(leaves) < 4:
        return one
    labels = _ward_clusters(seasons.means, leaves, MIN_DIFFERENCE)[0]

    def between(values: Floats) -> float:
        return _centres(values, labels, labels.max() + 1)[labels].var(0).sum()

    explained = panel.attributes and between(seasons.means - seasons.expected) < between(seasons.means) / 2
    return one if explained else labels


def _ward_clusters(patterns: Floats, shown: Ints, difference: float) -> tuple[Ints, Floats]:
    """Cluster the patterns in `shown`, which may repeat; the rest join the nearest. Return the labels and the tree."""
    # Shortening strong patterns keeps a few wild series from taking a group each. Rounding makes ties, which sparse
    # panels are full of, break the same way in any units.
    strength = np.sqrt((patterns**2).mean(1, keepdims=True))
    points = (patterns / np.sqrt(strength + MIN_DIFFERENCE)).round(6)
    tree = linkage(points[shown], "ward")
    found = _cut(tree, patterns[shown], difference)
    # Ward's merges turn on small differences. A few steps of k-means settle the groups where the next run will too.
    for _ in range(10):
        found = np.unique(found, return_inverse=True)[1]
        labels = nearest(points, _centres(points[shown], found, found.max() + 1))
        found = labels[shown]
    return np.unique(labels, return_inverse=True)[1], tree


def _ranks(keys: Ints) -> Ints:
    return np.argsort(np.argsort(keys, kind="stable"))


def _cut(tree: Floats, means: Floats, difference: float) -> Ints:
    """Undo the last merges for as long as each explains much, and parts patterns that a planner can tell apart."""
    gains = tree[::-1, 2] ** 2
    labels = np.zeros(len(means), dtype=int)
    for count in range(2, min(MAX_GROUPS, len(means)) + 1):
        finer = fcluster(tree, count, "maxclust") - 1
        if gains[count - 2] <= MIN_GAIN * gains.sum() or finer.max() + 1 < count:
            break
        if pdist(_centres(means, finer, count)).min() < difference * np.sqrt(means.shape[1]):
            break
        labels = finer
    return labels


def _centres(points: Floats, labels: Ints, count: int) -> Floats:
    seen = ~np.isnan(points)
    members = membership(labels, count).T
    return divide(members @ np.where(seen, points, 0.0), members @ seen)
