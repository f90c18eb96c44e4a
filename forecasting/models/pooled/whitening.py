"""Reduce each series to the moments of its columns and values, [X y]' V^-1 [X y].

Filtering the columns along with the values gives generalised least squares (de Jong, "The Diffuse Kalman Filter").
The Kalman filter is linear, so over a stretch of periods it is one small matrix: from the state before and the
stretch's values, to their standardised errors and the state after. Finding those matrices takes a short loop for all
stretches at once, and applying them to many columns is a matrix product.
"""

from typing import NamedTuple

import numpy as np

from forecasting.core.arrays import Floats
from forecasting.models.pooled.design import Design
from forecasting.models.pooled.dynamics import REAL, Gains, step_mean
from forecasting.models.pooled.inverse import CACHE, times

STRETCH = 14  # the number of periods that one matrix filters
STATES = 2  # the level and the AR term
LANES = 8  # columns are padded to a multiple of this, since products are faster on whole vector registers


class Moments(NamedTuple):
    """The sufficient statistics of each series' generalised least squares, for a noise variance of 1."""

    precision: Floats  # (n, p, p) X'V^-1 X
    score: Floats  # (n, p) X'V^-1 y
    total: Floats  # (n,) y'V^-1 y
    absorbed: Floats  # (n, p) the part of each column that level and ar have absorbed by the end

    def squares(self, coefficients: Floats) -> Floats:
        """Return (y - X b)' V^-1 (y - X b), (n,), for each series' `coefficients` b, (n, p)."""
        change = ((times(self.precision, coefficients) - 2 * self.score) * coefficients).sum(1)
        return np.maximum(self.total + change, 0)


def moments(gains: Gains, weights: Floats, design: Design, values: Floats) -> Moments:
    """Filter the columns and the values, and return the cross products of their standardised errors.

    Args:
        gains: The Kalman gains of the n series.
        weights: One over the standard deviation of each one-step error, (T, n); zero where a period does not count.
        design: The p columns X over the T periods.
        values: The series y on the model's scale, (T, n), with no NaN.
    """
    maps, columns, size = _stretch_matrices(gains, weights), len(design.blocks), values.shape[1]
    width = LANES * (columns // LANES + 1)
    stretches, shared = len(maps), design.shared.shape[1]
    own = _in_stretches(np.concatenate([*design.per_series, values[..., None]], axis=2, dtype=REAL))
    batch = min(max(CACHE // (stretches * STRETCH * width * own.itemsize), 8), size)
    # Each stretch's inputs are the state and then its periods. The shared columns serve every batch.
    inputs = np.zeros((stretches + 1, batch, STATES + STRETCH, width), REAL)
    inputs[:-1, :, STATES:, :shared] = _in_stretches(design.shared)[:, None]
    outputs = np.empty((batch, stretches * STRETCH + STATES, width), REAL)
    products, absorbed = np.empty((size, width, width), REAL), np.empty((size, width), REAL)
    for start in range(0, size, batch):
        rows = slice(start, start + batch)
        given, table = inputs[:, : size - start], outputs[: size - start]
        given[:-1, :, STATES:, shared : columns + 1] = own[:, :, rows].swapaxes(1, 2)
        for place, matrix in enumerate(maps[:, rows]):
            window = table[:, place * STRETCH : (place + 1) * STRETCH + STATES]
            given[place + 1, :, :STATES] = np.matmul(matrix, given[place], out=window)[:, STRETCH:]
        errors, absorbed[rows] = table[:, :-STATES], table[:, -STATES:].sum(1)
        np.matmul(errors.mT, errors, out=products[rows])
    score, total = products[:, :columns, columns].astype(float), products[:, columns, columns].astype(float)
    return Moments(products[:, :columns, :columns], score, total, absorbed[:, :columns])


def _in_stretches(table: Floats) -> Floats:
    """Return (T, ...) as (stretches, STRETCH, ...). Empty periods at the start fill the first."""
    padded = np.concatenate([np.zeros((-len(table) % STRETCH, *table.shape[1:]), REAL), table], dtype=REAL)
    return padded.reshape(-1, STRETCH, *table.shape[1:])


def _stretch_matrices(gains: Gains, weights: Floats) -> Floats:
    """Return each stretch's matrix, (stretches, n, outputs, inputs)."""
    gain, weights = (np.moveaxis(_in_stretches(table), 0, -2).copy() for table in (gains.gain, weights))
    maps = np.zeros((STRETCH + STATES, STATES + STRETCH, *weights.shape[1:]), REAL)
    level, ar = state = maps[-STATES:]
    level[0] = ar[1] = 1
    for t in range(STRETCH):
        inputs = slice(STATES + t + 1)
        error = -(level[inputs] + ar[inputs])
        error[-1] = 1
        np.multiply(error, weights[t], out=maps[t, inputs])
        step_mean(state[:, inputs], gain[t, :, None], error, gains.ar_coefficient)
    return maps.transpose(2, 3, 0, 1).copy()
