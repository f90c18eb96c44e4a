"""Many small positive definite matrices at once, for which this is two to five times as fast as LAPACK."""

import numpy as np

from forecasting.arrays import Floats

CACHE = 1_500_000  # bytes
SMALL, FEW = 10, 4  # the size at which halving stops, and the number of matrices that LAPACK is as good for


def invert(matrices: Floats) -> Floats:
    """Invert in place, in the matrices' own precision."""
    if len(matrices) < FEW:
        matrices[...] = np.linalg.inv(matrices)
        return matrices
    for some in np.array_split(matrices, min(1 + matrices.nbytes // (2 * CACHE), len(matrices) // FEW)):
        _by_halves(some)
    return matrices


def times(matrices: Floats, vectors: Floats) -> Floats:
    """Return each matrix times its vector, in the matrices' precision."""
    return (matrices @ vectors.astype(matrices.dtype)[..., None])[..., 0]


def _by_halves(matrices: Floats) -> None:
    """Schur complements are mostly matrix products."""
    if matrices.shape[-1] <= SMALL:
        _by_sweeps(matrices)
        return
    half = matrices.shape[-1] // 2
    corner, right = matrices[:, :half, :half], matrices[:, :half, half:]
    below, rest = matrices[:, half:, :half], matrices[:, half:, half:]
    _by_halves(corner)
    solved = -(corner @ right)
    rest += below @ solved
    _by_halves(rest)
    np.matmul(solved, rest, out=right)
    below[...] = right.mT
    corner += solved @ below


def _by_sweeps(matrices: Floats) -> None:
    """Gauss-Jordan elimination with the matrices along the last axis, where numpy's loops are long."""
    work = matrices.transpose(1, 2, 0).copy()
    for k in range(len(work)):
        pivot = 1 / work[k, k]
        row, column = work[k] * pivot, work[:, k].copy()
        work -= column[:, None] * row
        work[k], work[:, k], work[k, k] = row, -column * pivot, pivot
    matrices[...] = work.transpose(2, 0, 1)
