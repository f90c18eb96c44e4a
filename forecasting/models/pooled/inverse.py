"""Invert many small positive definite matrices at once. In single precision this takes under half of numpy's time."""

import numpy as np

from forecasting.core.arrays import Floats

CACHE = 1_500_000  # the size in bytes of a working set that fits the processor's cache
# The largest matrix that is inverted by elimination, and the count of matrices below which LAPACK is used.
SMALL, FEW = 10, 4
TOLERANCE = 1e-3  # the relative error allowed when a test vector is multiplied by a matrix and then its inverse


def inverse(matrices: Floats, ridge: Floats) -> Floats:
    """Return (matrix + diag(ridge))^-1 for each matrix.

    Blockwise inversion is unstable for nearly singular matrices, so each result is checked, and LAPACK redoes the
    failures.

    Args:
        matrices: Symmetric positive semi-definite matrices, (n, p, p).
        ridge: What to add to their diagonals, (n, p) or (p,).

    Returns:
        The inverses, (n, p, p), in the floating-point type of `matrices`.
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
    """Return a writable view of the diagonals, (n, p), of `matrices`, (n, p, p)."""
    return np.einsum("nii->ni", matrices)


def times(matrices: Floats, vectors: Floats) -> Floats:
    """Multiply each of `matrices`, (n, q, p), by its row of `vectors`, (n, p), in the matrices' floating-point type."""
    return (matrices @ vectors.astype(matrices.dtype)[..., None])[..., 0]


def _invert_by_blocks(matrices: Floats) -> None:
    """Invert in place by recursive Schur complements, which are mostly fast matrix products."""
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
    """Invert in place by Gauss-Jordan elimination. The batch goes on the last axis, so numpy's loops are long."""
    work = matrices.transpose(1, 2, 0).copy()
    for k in range(len(work)):
        pivot = 1 / work[k, k]
        row, column = work[k] * pivot, work[:, k].copy()
        work -= column[:, None] * row
        work[k], work[:, k], work[k, k] = row, -column * pivot, pivot
    matrices[...] = work.transpose(2, 0, 1)
