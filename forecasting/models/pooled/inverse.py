"""Many small positive definite matrices at once. In single precision this takes under half of numpy's time."""

import numpy as np

from forecasting.core.arrays import Floats

CACHE = 1_500_000  # bytes
SMALL, FEW = 10, 4  # the size at which halving stops, and the number of matrices that LAPACK is as good for
TOLERANCE = 1e-3  # the relative error with which an inverse may undo its matrix


def inverse(matrices: Floats, ridge: Floats) -> Floats:
    """Return the inverse of each matrix with `ridge` added to its diagonal, in the matrices' floating-point type.

    Halving is unstable for nearly singular matrices, so each result is checked, and LAPACK redoes those that fail.
    """
    found, ridge = matrices.copy(), np.broadcast_to(ridge, matrices.shape[:2])
    diagonal(found)[...] += ridge
    if len(found) < FEW:
        return np.linalg.inv(found)
    scale = np.sqrt(diagonal(found))
    probe = np.cos(np.arange(found.shape[1]) ** 2) / scale
    image = times(found, probe)
    with np.errstate(all="ignore"):
        for some in np.array_split(found, min(1 + found.nbytes // (2 * CACHE), len(found) // FEW)):
            _invert_by_blocks(some)
        failed = ~(np.abs((times(found, image) - probe) * scale).max(1) < TOLERANCE)
    found[failed] = np.linalg.inv(matrices[failed] + np.eye(found.shape[1]) * ridge[failed, None])
    return found


def diagonal(matrices: Floats) -> Floats:
    """Return a view that can be written to."""
    return np.einsum("nii->ni", matrices)


def times(matrices: Floats, vectors: Floats) -> Floats:
    """Return each matrix times its vector, in the matrices' precision."""
    return (matrices @ vectors.astype(matrices.dtype)[..., None])[..., 0]


def _invert_by_blocks(matrices: Floats) -> None:
    """Schur complements are mostly matrix products."""
    if matrices.shape[-1] <= SMALL:
        _invert_by_elimination(matrices)
        return
    half = matrices.shape[-1] // 2
    corner, right = matrices[:, :half, :half], matrices[:, :half, half:]
    below, rest = matrices[:, half:, :half], matrices[:, half:, half:]
    _invert_by_blocks(corner)
    solved = -(corner @ right)
    rest += below @ solved
    _invert_by_blocks(rest)
    np.matmul(solved, rest, out=right)
    below[...] = right.mT
    corner += solved @ below


def _invert_by_elimination(matrices: Floats) -> None:
    """Gauss-Jordan elimination with the matrices along the last axis, where numpy's loops are long."""
    work = matrices.transpose(1, 2, 0).copy()
    for k in range(len(work)):
        pivot = 1 / work[k, k]
        row, column = work[k] * pivot, work[:, k].copy()
        work -= column[:, None] * row
        work[k], work[:, k], work[k, k] = row, -column * pivot, pivot
    matrices[...] = work.transpose(2, 0, 1)
