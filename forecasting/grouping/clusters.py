"""Average-linkage clusters of seasonal profiles, cut where a series' peers predict it best."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from forecasting.arrays import Floats, Ints, divide, mean, sample
from forecasting.codes import membership
from forecasting.grouping.profiles import is_complete, seasonal_profiles
from forecasting.panel import Panel

TREE_SIZE = 2000  # linkage is quadratic, so beyond this many series the rest join the nearest group of a sample
MAX_GROUPS = 50
BLOCK = 20_000  # series whose profiles are worked out at once


@dataclass(frozen=True, eq=False)
class Grouping:
    labels: Ints  # (n,) from 0
    names: tuple[str, ...]  # one for each label
    profiles: Floats  # (n, season) log ratios to the moving average; NaN where a slot was never seen
    tree: Floats  # scipy's linkage matrix over `leaves`; empty where groups were given
    leaves: Ints

    @property
    def patterns(self) -> Floats:
        """Each group's mean profile, (groups, season)."""
        return _centres(self.profiles, self.labels, len(self.names))


def given_groups(panel: Panel, labels: Ints, names: tuple[str, ...]) -> Grouping:
    return Grouping(labels, names, _profiles(panel), np.empty((0, 4)), np.empty(0, dtype=int))


def find_groups(panel: Panel) -> Grouping:
    """Cluster the series that have a whole profile; the others join by their attributes and their part of a profile."""
    profiles = _profiles(panel)
    complete = is_complete(profiles)
    leaves = sample(np.flatnonzero(complete), TREE_SIZE)
    if len(leaves) < 4:
        return given_groups(panel, np.zeros(panel.size, dtype=int), ("G01",))

    # Rounding makes ties, which sparse panels are full of, break the same way in any units.
    points = np.nan_to_num(profiles[leaves]).round(9)
    tree = linkage(points, "average")
    found = _cut(tree, points, _best_cut(points))
    centres = _centres(points, found, found.max() + 1)
    labels = _nearest(np.nan_to_num(profiles), centres)
    labels[leaves] = found
    labels[~complete] = _join(panel, profiles, labels, centres)

    by_size = np.argsort(-np.bincount(labels), kind="stable")
    names = tuple(f"G{rank + 1:02}" for rank in range(len(by_size)))
    return Grouping(np.argsort(by_size)[labels], names, profiles, tree, leaves)


def _profiles(panel: Panel) -> Floats:
    blocks = (panel.take(slice(start, start + BLOCK)) for start in range(0, panel.size, BLOCK))
    return np.concatenate([seasonal_profiles(block) for block in blocks])


def _best_cut(points: Floats) -> int:
    """Cluster on every other slot, and see how well each series' peers predict the slots between.

    Return the coarsest cut that is within one standard error of the best.
    """
    shown, hidden = points[:, ::2], points[:, 1::2]
    tree = linkage(shown, "average")
    cuts = np.unique(np.geomspace(1, len(points) // 2, 16).round().astype(int))
    losses = []
    for cut in cuts:
        labels = _cut(tree, shown, cut)
        sizes = np.bincount(labels)[labels, None]
        peers = divide(_centres(hidden, labels, labels.max() + 1)[labels] * sizes - hidden, sizes - 1)
        losses.append(np.sqrt(((hidden - peers) ** 2).mean(1)))
    excess = np.array(losses) - min(losses, key=np.mean)
    return int(cuts[np.argmax(excess.mean(1) <= excess.std(1) / np.sqrt(len(points)))])


def _cut(tree: Floats, points: Floats, branches: int) -> Ints:
    """Cut the tree. Average linkage peels odd series off one by one; those join the nearest real group."""
    branch = fcluster(tree, branches, "maxclust") - 1
    sizes = np.bincount(branch)
    kept = np.argsort(-sizes, kind="stable")[: np.clip((sizes >= max(2, len(points) // 400)).sum(), 1, MAX_GROUPS)]
    labels = _nearest(points, _centres(points, branch, len(sizes))[kept])
    for label, old in enumerate(kept):
        labels[branch == old] = label
    return labels


def _join(panel: Panel, profiles: Floats, labels: Ints, centres: Floats) -> Ints:
    """Return the likeliest group of each series with no whole profile, by naive Bayes over its attributes and slots."""
    complete, count = is_complete(profiles), len(centres)
    known = labels[complete]
    share = np.bincount(known, minlength=count) / len(known)
    score = np.tile(np.log(share), ((~complete).sum(), 1))
    for codes in panel.attributes.values():
        table = np.zeros((codes.max() + 2, count))
        np.add.at(table, (codes[complete], known), 1)
        lift = (table + share) / (table.sum(1, keepdims=True) + 1) / share
        score += np.log(lift[codes[~complete]])

    noise = mean((profiles[complete] - centres[known]) ** 2, axis=None) + 1e-9
    part = profiles[~complete]
    for label, centre in enumerate(centres):
        miss = part - centre
        # Neighbouring slots err together, so the evidence grows more slowly than their number.
        slots = (~np.isnan(miss)).sum(1)
        score[:, label] -= mean((miss - mean(miss)[:, None]) ** 2, otherwise=0.0) * np.sqrt(slots) / (2 * noise)
    return score.argmax(1)


def _centres(points: Floats, labels: Ints, count: int) -> Floats:
    seen = ~np.isnan(points)
    members = membership(labels, count).T
    return divide(members @ np.where(seen, points, 0.0), members @ seen)


def _nearest(points: Floats, centres: Floats) -> Ints:
    return ((centres**2).sum(1) - 2 * points @ centres.T).round(9).argmin(1)
