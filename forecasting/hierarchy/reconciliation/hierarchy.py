"""The totals that items belong to: the whole panel, and each value of each attribute. Attributes may nest or cross."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array, vstack

from forecasting.core.arrays import Ints
from forecasting.hierarchy.sums.subsets import partition


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """The nodes of a panel, and the items that each one adds up.

    Attributes:
        sums: A one where an item is part of a node, (nodes, items).
        levels: The rows of `sums` that make up each level, coarsest first. No item is in two nodes of one level.
    """

    sums: csr_array
    levels: tuple[slice, ...]

    @classmethod
    def of(cls, size: int, attributes: dict[str, Ints]) -> Self:
        """Build a level for the grand total and one for each attribute.

        A node of one item, or with the same items as an earlier node, is left out: its forecast would count twice.

        Args:
            size: The number of items.
            attributes: Each attribute's codes, (items,).
        """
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
        """The number of nodes."""
        return self.sums.shape[0]


def split(codes: Ints) -> csr_array:
    """Return the matrix, (subsets, items), of the items that share each code. Unknown codes form a subset too."""
    return partition(np.unique(codes, return_inverse=True)[1])
