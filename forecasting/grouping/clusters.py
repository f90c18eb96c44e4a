"""The seasonal groups: a handful of clusters for people to read, made of the tight subgroups that models pool."""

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

TREE_SIZE = 2000  # the most series that are clustered, since linkage is quadratic; the rest join the nearest cluster
MAX_GROUPS = 12  # the most seasonal groups
MIN_GAIN = 0.03  # the share of the variance between seasons that one more seasonal group must explain
MIN_DIFFERENCE = 0.03  # the least root mean square difference between two seasonal groups' log patterns
NOISE_SHARE = 0.5  # their mean square difference must also reach this share of the median sampling variance


@dataclass(frozen=True, eq=False)
class Grouping:
    """A panel's seasonal groups and subgroups.

    Attributes:
        labels: Each series' seasonal group, (n,), from 0.
        names: The name of each seasonal group.
        subgroups: Each series' subgroup, (n,), from 0, ordered by seasonal group and then by falling size. Where the
            user gave the seasonal groups, these equal `labels`.
        profiles: Each series' log ratios to its moving average, (n, season), with NaN for a slot never seen.
        tree: The scipy linkage matrix of the clustering. It is empty if nothing was clustered.
        leaves: The rows of the series that are the leaves of `tree`.
    """

    labels: Ints
    names: tuple[str, ...]
    subgroups: Ints
    profiles: Floats
    tree: Floats
    leaves: Ints

    @property
    def patterns(self) -> Floats:
        """Each seasonal group's mean profile, (groups, season)."""
        return _centres(self.profiles, self.labels, len(self.names))


def given_groups(panel: Panel, labels: Ints, names: tuple[str, ...]) -> Grouping:
    """Return the grouping with the given `labels`, (n,), and one name for each label. Nothing is clustered."""
    return Grouping(labels, names, labels, seasonal_profiles(panel), np.empty((0, 4)), np.empty(0, dtype=int))


def find_groups(panel: Panel, modelled: Mask | None = None) -> Grouping:
    """Find the subgroups, and gather them into seasonal groups by Ward's method.

    Args:
        panel: The cleaned history.
        modelled: The series that will be forecast by a model, (n,); by default all. Only these shape the subgroups, and
            the others join one as young series do.

    Returns:
        The grouping. Its seasonal groups are named G01, G02 and so on, from the largest.
    """
    seasons = estimate_seasons(panel, modelled)
    leaves = sample(np.flatnonzero(seasons.whole), TREE_SIZE)
    if len(leaves) < 2:
        return given_groups(panel, np.zeros(panel.size, dtype=int), ("G01",))
    subgroups = partitions(seasons, [best_tolerance(panel, seasons.whole)])[0]
    patterns = _centres(seasons.means[seasons.whole], subgroups[seasons.whole], subgroups.max() + 1)

    # Seasonal groups that a typical series is too noisy to tell apart would change from one run to the next.
    noise = np.sqrt(NOISE_SHARE * np.median(seasons.variances[seasons.whole]))
    clusters, tree = _ward_clusters(patterns, subgroups[leaves], max(noise, MIN_DIFFERENCE))
    labels = _ranks(-np.bincount(clusters[subgroups]))[clusters]
    subgroups, labels = _ranks(labels * (panel.size + 1) - np.bincount(subgroups))[subgroups], labels[subgroups]
    names = tuple(f"G{rank + 1:02}" for rank in range(labels.max() + 1))
    return Grouping(labels, names, subgroups, seasons.profiles, tree, leaves)


def rough_groups(panel: Panel) -> Ints:
    """Return a quick clustering of the series' seasons, (n,), as a starting point for a model's own clusters.

    No subgroups are formed. All series get label 0 if the attributes already explain over half of the variance between
    the clusters.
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
    """Cluster the `patterns` whose rows are in `shown`, and give every pattern the nearest cluster.

    A row may repeat in `shown`, and then weighs more. Return each pattern's label and the linkage matrix.
    """
    # Shortening strong patterns keeps a few wild series from taking a group each. Rounding makes ties, which sparse
    # panels are full of, break the same way in any units.
    strength = np.sqrt((patterns**2).mean(1, keepdims=True))
    points = (patterns / np.sqrt(strength + MIN_DIFFERENCE)).round(6)
    tree = linkage(points[shown], "ward")
    found = _cut(tree, patterns[shown], difference)
    # Ward's merges depend on small differences. A few k-means steps make the clusters more stable between runs.
    for _ in range(10):
        found = np.unique(found, return_inverse=True)[1]
        labels = nearest(points, _centres(points[shown], found, found.max() + 1))
        found = labels[shown]
    return np.unique(labels, return_inverse=True)[1], tree


def _ranks(keys: Ints) -> Ints:
    return np.argsort(np.argsort(keys, kind="stable"))


def _cut(tree: Floats, means: Floats, difference: float) -> Ints:
    """Split the tree into ever more clusters while each split explains MIN_GAIN and centres stay `difference` apart."""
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
