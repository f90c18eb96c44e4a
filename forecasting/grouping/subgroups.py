"""Tight groups: series whose seasons differ by less than their noise can show.

Two series are as far apart as the mean squared difference of their seasons over the sum of their sampling variances.
Complete linkage keeps every pair of a subgroup within a tolerance. So noisy series pool widely, and a quiet one keeps
its own season.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist, squareform

from forecasting.core.arrays import Floats, Ints
from forecasting.grouping.seasons import SeasonEstimates
from forecasting.models.classical import group_sums

MAX_BLOCK = 1000  # whole series that are linked at once, since linkage is quadratic


def partitions(seasons: SeasonEstimates, tolerances: Sequence[float]) -> Ints:
    """Return each series' subgroup under each tolerance, (tolerances, n), numbered from 0 without holes."""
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
    """Return the centre with the least squared distance, plus its penalty, from each point."""
    return ((centres**2).sum(1) + penalties - 2 * points @ centres.T).round(9).argmin(1)


def _without_misfits(labels: Ints, means: Floats, variances: Floats, tolerance: float) -> Ints:
    """Let a series leave if the season of the rest of its subgroup is beyond the tolerance.

    A quiet series can be near each of many noisy ones, whose joint season is yet clearly not its own.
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
    """Halve the rows along the main axis of their seasons until no block is too large."""
    whole = seasons.whole[rows]
    if whole.sum() <= MAX_BLOCK:
        yield rows
        return
    points = seasons.means[rows] - seasons.means[rows].mean(0)
    order = np.argsort((points @ np.linalg.eigh(points.T @ points)[1][:, -1]).round(6), kind="stable")
    middle = np.searchsorted(whole[order].cumsum(), whole.sum() / 2) + 1
    for half in np.split(rows[order], [middle]):
        yield from _blocks(np.sort(half), seasons)
