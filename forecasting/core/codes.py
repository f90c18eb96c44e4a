"""Attribute codes: from series to the values they share, and back. A negative code is an unknown value."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from forecasting.core.arrays import Ints


def membership(codes: Ints, values: int | None = None) -> csr_array:
    """Return the (n, values) matrix of who has which value."""
    rows = np.flatnonzero(codes >= 0)
    return csr_array((np.ones(len(rows)), (rows, codes[rows])), shape=(len(codes), values or max(codes.max() + 1, 1)))


def groupings(attributes: dict[str, Ints], size: int) -> Iterator[tuple[Ints, csr_array]]:
    """Yield the codes and the (values, n) members of the whole panel, then of each attribute that series share."""
    for codes in (np.zeros(size, dtype=int), *attributes.values()):
        members = membership(codes).T.tocsr()
        if members.shape[0] <= size / 2:
            yield codes, members


def lookup(table: np.ndarray, codes: Ints) -> np.ndarray:
    """Return each series' row of `table`, or zeros for a value that is unknown or was not seen in learning."""
    padded = np.concatenate([table, np.zeros_like(table[:1])])
    return padded[np.where(codes < len(table), codes, -1)]
