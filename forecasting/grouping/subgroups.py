"""Subgroups: series whose seasons differ by less than their noise can show.

The distance between two series is the mean squared difference of their seasons, over the sum of their sampling
variances. Complete linkage keeps every pair in a subgroup within a tolerance. So noisy series pool widely, and a series
with little noise keeps its own season.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist, squareform

from forecasting.core.arrays import Floats, Ints
from forecasting.grouping.seasons import SeasonEstimates
from forecasting.models.classical import group_sums

MAX_BLOCK = 1000  # the most series with a whole cycle that are linked at once, since linkage is quadratic


def partitions(seasons: SeasonEstimates, tolerances: Sequence[float]) -> Ints:
    """Split the series into subgroups, once for each tolerance.

    Series that have shown a whole cycle are clustered, and each of the others then joins the subgroup that fits it
    best.

    Args:
        seasons: The series' estimated seasons.
        tolerances: The largest distances allowed within a subgroup.

    Returns:
        Each series' subgroup, (tolerances, n), numbered consecutively from 0.
    """
    labels = np.empty((len(tolerances), len(seasons.whole)), dtype=int)
    # Rounding makes ties, which sparse panels are full of, break the same way in any units.
    means, variances = seasons.means.round(6), seasons.variances.round(9) + 1e-9
    start = 0
    for rows in _blocks(np.arange(len(means)), seasons):
        whole, young = rows[seasons.whole[rows]], rows[~seasons.whole[rows]]
        labels[:, rows] = start
        start += len(rows)
        if len(whole) < 2:
            continue
        noise = squareform(variances[whole, None] + variances[whole], checks=False)
        tree = linkage(pdist(means[whole], "sqeuclidean") / means.shape[1] / noise, "complete")
        for row, tolerance in zip(labels, tolerances, strict=True):
            found = fcluster(tree, tolerance, "distance") - 1
            found = _without_misfits(found, means[whole], variances[whole], tolerance)
            row[whole] += found
            row[young] += _subgroups_of_young(means[young], means[whole], 1 / variances[whole], found)
    return np.array([np.unique(row, return_inverse=True)[1] for row in labels])


def nearest(points: Floats, centres: Floats, penalties: Floats | float = 0.0) -> Ints:
    """Return the index of the centre with the least squared distance plus penalty from each point, (n,).

    Args:
        points: The points, (n, d).
        centres: The centres, (m, d).
        penalties: An amount to add for each centre, (m,).
    """
    return ((centres**2).sum(1) + penalties - 2 * points @ centres.T).round(9).argmin(1)


def _without_misfits(labels: Ints, means: Floats, variances: Floats, tolerance: float) -> Ints:
    """Give a series its own subgroup if the pooled season of the rest of its subgroup is beyond the tolerance.

    A series with little noise can be near each of many noisy ones, although their pooled season is clearly not its own.
    """
    precisions = 1 / variances
    weighted = means * precisions[:, None]
    rest = np.maximum(group_sums(precisions, labels)[labels] - precisions, 1e-9)
    others = (group_sums(weighted, labels)[labels] - weighted) / rest[:, None]
    misfits = ((means - others) ** 2).mean(1) > tolerance * (variances + 1 / rest)
    return np.unique(np.where(misfits, len(labels) + np.arange(len(labels)), labels), return_inverse=True)[1]


def _subgroups_of_young(young: Floats, members: Floats, precisions: Floats, labels: Ints) -> Ints:
    """Return the subgroup whose season would be least wrong for each young series, by its distance and its noise."""
    totals = group_sums(precisions, labels)
    centres = group_sums(members * precisions[:, None], labels) / totals[:, None]
    return nearest(young, centres, 0.5 * members.shape[1] / totals)


def _blocks(rows: Ints, seasons: SeasonEstimates) -> Iterator[Ints]:
    """Halve the rows along the first principal component of their seasons until no block exceeds MAX_BLOCK."""
    whole = seasons.whole[rows]
    if whole.sum() <= MAX_BLOCK:
        yield rows
        return
    points = seasons.means[rows] - seasons.means[rows].mean(0)
    order = np.argsort((points @ np.linalg.eigh(points.T @ points)[1][:, -1]).round(6), kind="stable")
    middle = np.searchsorted(whole[order].cumsum(), whole.sum() / 2) + 1
    for half in np.split(rows[order], [middle]):
        yield from _blocks(np.sort(half), seasons)
