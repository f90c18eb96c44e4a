"""Minimum-trace reconciliation (MinT), with no items x items matrix.

After Wickramasuriya, Athanasopoulos and Hyndman, "Optimal Forecast Reconciliation for Hierarchical and Grouped Time
Series Through Trace Minimization", and Wickramasuriya, Turlach and Hyndman, "Optimal Non-Negative Forecast
Reconciliation".

The textbook form, S (S' W^-1 S)^-1 S' W^-1 y, inverts a matrix of that size. This is the same answer as a projection
on to the constraints C y = 0, which say that each node is the sum of its items:

    y - W C' (C W C')^-1 C y

W is diagonal plus low rank and is never inverted, so it may be singular: a series with no variance stays as it is.
C W C' is sparse plus low rank, with a row for each node. An item held at zero is one more row of C.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array

from forecasting.core.arrays import Floats, Ints, Mask, divide
from forecasting.hierarchy.reconciliation.weights import Weights

TOLERANCE = 1e-10  # the relative residual at which conjugate gradients stop
MAX_ITERATIONS = 2000  # the most steps of conjugate gradients
MAX_PIVOTS = 20  # the most changes to the set of items that are held at zero


def mint(sums: csr_array, base: Floats, weights: Weights, signed: bool = False) -> Floats:
    """Return the coherent forecasts of the items that are nearest to the base forecasts, in the metric W^-1.

    Non-negative forecasts are found by a primal-dual active set method: hold the negative items at zero, release those
    that the others would pull above zero, and repeat. This settles in a few rounds.

    Args:
        sums: The summing matrix, (nodes, items).
        base: The base forecasts of the nodes and then the items, (nodes + items, H).
        weights: W, the covariance of their errors.
        signed: Whether the result may be negative.

    Returns:
        The items' reconciled forecasts, (items, H).
    """
    nodes = sums.shape[0]
    held = np.zeros(base[nodes:].shape, dtype=bool)
    items, _ = _project(sums, base, weights, held)
    if signed:
        return items
    wanted = items < 0
    for _ in range(MAX_PIVOTS):
        if not len(steps := np.flatnonzero((wanted != held).any(0))):
            break
        held = wanted.copy()
        items[:, steps], active = _project(sums, base[:, steps], weights, held[:, steps])
        wanted[:, steps] = active | (items[:, steps] < 0)
    return np.maximum(items, 0.0)


def _project(sums: csr_array, base: Floats, weights: Weights, held: Mask) -> tuple[Floats, Mask]:
    """Return the coherent items with those `held` at zero, and which of those would otherwise fall below it."""
    nodes, rows = sums.shape[0], np.flatnonzero(held.any(1))
    constraints = _constraints(sums, rows)
    binding = np.vstack([np.ones((nodes, base.shape[1]), dtype=bool), held[rows]])
    sparse, dense = constraints.multiply(weights.diagonal) @ constraints.T, constraints @ weights.factor
    multipliers = _conjugate_gradients(
        lambda x: binding * (sparse @ x + dense @ (dense.T @ x)),
        binding * (constraints @ base),
        sparse.diagonal() + (dense**2).sum(1),
    )
    change = weights.diagonal[:, None] * (constraints.T @ multipliers) + weights.factor @ (dense.T @ multipliers)
    active = np.zeros_like(held)
    active[rows] = multipliers[nodes:] < 0
    return np.where(held, 0.0, (base - change)[nodes:]), active


def _constraints(sums: csr_array, held: Ints) -> csr_array:
    """Return C: a row `node - sum of its items` for each node, then a row for each item `held` at zero."""
    nodes, items = sums.shape
    return block_array([[eye_array(nodes), -sums], [None, eye_array(items, format="csr")[held]]], format="csr")


def _conjugate_gradients(matvec: Callable[[Floats], Floats], right: Floats, diagonal: Floats) -> Floats:
    """Solve a positive semi-definite system for each column at once; scipy's takes one column and one matrix.

    A factorisation would fill in where attributes with many values cross.
    """
    scale = divide(1.0, diagonal)[:, None]
    solution, residual = np.zeros_like(right), right.copy()
    direction = scale * residual
    size = (residual * direction).sum(0)
    enough = TOLERANCE**2 * size
    for _ in range(MAX_ITERATIONS):
        if not (going := size > enough).any():
            break
        image = matvec(direction)
        step = going * divide(size, (direction * image).sum(0))
        solution += step * direction
        residual -= step * image
        size, previous = (scale * residual**2).sum(0), size
        direction = scale * residual + divide(size, previous) * direction
    return solution
