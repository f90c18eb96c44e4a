"""Attribute codes, which number an attribute's values from 0. A negative code is an unknown value."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from forecasting.core.arrays import Ints


def membership(codes: Ints, values: int | None = None) -> csr_array:
    """Return the sparse matrix with a one where a series has an attribute value.

    Args:
        codes: Each series' code, (n,). An unknown value gives a row of zeros.
        values: The number of attribute values; by default the highest code plus one.

    Returns:
        The matrix, (n, values).
    """
    rows = np.flatnonzero(codes >= 0)
    return csr_array((np.ones(len(rows)), (rows, codes[rows])), shape=(len(codes), values or max(codes.max() + 1, 1)))


def groupings(attributes: dict[str, Ints], size: int) -> Iterator[tuple[Ints, csr_array]]:
    """Yield the ways to split a panel into subsets: first as one whole, then by each attribute.

    A split with fewer than two series per subset on average is skipped, since it pools next to nothing.

    Args:
        attributes: The codes of each attribute, (n,).
        size: The number of series, n.

    Yields:
        The codes, (n,), and the transposed `membership` matrix, (values, n).
    """
    for codes in (np.zeros(size, dtype=int), *attributes.values()):
        members = membership(codes).T.tocsr()
        if members.shape[0] <= size / 2:
            yield codes, members


def lookup(table: np.ndarray, codes: Ints) -> np.ndarray:
    """Return each series' row of a table of attribute values.

    Args:
        table: A row for each attribute value, (values, ...).
        codes: Each series' code, (n,).

    Returns:
        The rows, (n, ...). They are zero where the code is unknown or lies beyond the table.
    """
    padded = np.concatenate([table, np.zeros_like(table[:1])])
    return padded[np.where(codes < len(table), codes, -1)]
