"""Keep a seasonal group's name from one release to the next, if most of its members stay."""

import re
from dataclasses import replace
from itertools import count

import numpy as np
import polars as pl
from scipy.optimize import linear_sum_assignment

from seasonpool.pipeline.stages.cluster import TrainingSet


def carry_names(training: TrainingSet, ids: pl.Series, before: pl.DataFrame) -> TrainingSet:
    """Name the seasonal groups after their matches in `before`, an earlier release's table of `unique_id, group`."""
    names = match_names(training.grouping.labels, len(training.grouping.names), ids, before)
    return replace(training, known_groups=replace(training.grouping, names=names))


def match_names(labels: np.ndarray, groups: int, ids: pl.Series, before: pl.DataFrame) -> tuple[str, ...]:
    """Return a name for each new seasonal group, pairing new groups with old ones for the greatest overlap.

    A pair must have at least half of its mean size in common. A group with no pair gets an unused name.
    """
    old = before["group"].unique().sort()
    both = pl.DataFrame({"unique_id": ids, "label": labels}).join(before, on="unique_id")
    overlap = np.zeros((groups, len(old)))
    np.add.at(overlap, (both["label"].to_numpy(), old.search_sorted(both["group"]).to_numpy()), 1)
    mean_size = (overlap.sum(1, keepdims=True) + overlap.sum(0)) / 2
    overlap[overlap < mean_size / 2] = 0
    pairs = zip(*linear_sum_assignment(overlap, maximize=True), strict=True)
    kept = {new: old[int(match)] for new, match in pairs if overlap[new, match]}
    unused = count(1 + max((int(number) for name in old for number in re.findall(r"\d+", name)), default=0))
    return tuple(kept.get(label) or f"G{next(unused):02}" for label in range(groups))
