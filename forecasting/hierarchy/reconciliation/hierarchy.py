"""The totals that items belong to: the whole panel, and each value of each attribute. Attributes may nest or cross."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array, vstack

from forecasting.core.arrays import Ints
from forecasting.hierarchy.sums.subsets import partition


@dataclass(frozen=True, eq=False)
class Hierarchy:
    sums: csr_array  # (nodes, items) ones where an item is part of a node
    levels: tuple[slice, ...]  # the nodes of each level, coarsest first. No item is in two nodes of a level

    @classmethod
    def of(cls, size: int, attributes: dict[str, Ints]) -> Self:
        """Return the distinct sums of two or more items. Any other node would count a series' forecast twice."""
        splits = [split(np.zeros(size, dtype=int)), *(split(codes) for codes in attributes.values())]
        seen: set[bytes] = set()
        levels = []
        for level in sorted(splits, key=lambda level: level.shape[0]):
            members = [items.tobytes() for items in np.split(level.indices, level.indptr[1:-1])]
            new = np.array([items not in seen for items in members], dtype=bool)
            levels.append(level[np.flatnonzero(new & (np.diff(level.indptr) > 1))])
            seen.update(members)
        edges = np.cumsum([0, *(level.shape[0] for level in levels)])
        return cls(vstack(levels, format="csr"), tuple(map(slice, edges[:-1], edges[1:])))

    @property
    def nodes(self) -> int:
        return self.sums.shape[0]


def split(codes: Ints) -> csr_array:
    """Return the subsets of items that share a code. Those whose attribute is unknown are one of them."""
    return partition(np.unique(codes, return_inverse=True)[1])
