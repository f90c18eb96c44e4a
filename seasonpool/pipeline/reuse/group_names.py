"""Keep a group's name from one release to the next, where its members mostly stay."""

import re
from dataclasses import replace
from itertools import count

import numpy as np
import polars as pl
from scipy.optimize import linear_sum_assignment

from seasonpool.pipeline.stages.cluster import TrainingSet


def carry_names(origin: TrainingSet, ids: pl.Series, before: pl.DataFrame) -> TrainingSet:
    """Rename the groups after those in `before`, a table of `unique_id, group`."""
    names = match_names(origin.grouping.labels, len(origin.grouping.names), ids, before)
    return replace(origin, known_groups=replace(origin.grouping, names=names))


def match_names(labels: np.ndarray, groups: int, ids: pl.Series, before: pl.DataFrame) -> tuple[str, ...]:
    """Pair old and new groups for the most overlap. A pair must share half its members; other groups get new names."""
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
