"""Reduce each series to the moments of its columns and values, [X y]' V^-1 [X y].

Filtering the columns along with the values gives generalised least squares (de Jong, "The Diffuse Kalman Filter").
The Kalman filter is linear, so over a stretch of periods it is one small matrix: from the state before and the
stretch's values, to their standardised errors and the state after. Finding those matrices takes a short loop for all
stretches at once, and applying them to many columns is a matrix product.
"""

from typing import NamedTuple

import numpy as np

from forecasting.arrays import Floats
from forecasting.models.pooled.design import Design
from forecasting.models.pooled.dynamics import REAL, Gains
from forecasting.models.pooled.inverse import CACHE, times

STRETCH = 14  # periods
STATES = 2


class Moments(NamedTuple):
    precision: Floats  # (n, p, p) X'V^-1 X
    score: Floats  # (n, p) X'V^-1 y
    total: Floats  # (n,) y'V^-1 y
    anchor: Floats  # (n, p) the part of each column that level and ar have absorbed by the end

    def squares(self, coefficients: Floats) -> Floats:
        """Return each series' sum of squared standardised errors under its coefficients."""
        change = ((times(self.precision, coefficients) - 2 * self.score) * coefficients).sum(1)
        return np.maximum(self.total + change, 0)


def moments(gains: Gains, weights: Floats, design: Design, values: Floats) -> Moments:
    """`weights` standardise the filter's errors. They and `values` are (T, n), and hold no NaN."""
    maps, width, size = _maps(gains, weights), len(design.blocks) + 1, values.shape[1]
    products, anchor = np.empty((size, width, width), REAL), np.empty((size, width), REAL)
    length = STATES + len(maps) * STRETCH
    batch = max(CACHE // (length * width * products.itemsize), 8)
    for start in range(0, size, batch):
        rows = slice(start, start + batch)
        table = np.zeros((len(products[rows]), length, width), REAL)
        design.fill(table[:, -len(values) :, :-1], rows)
        table[:, -len(values) :, -1] = values[:, rows].T
        # The state sits just before the stretch that it is about to enter, and comes out just after it.
        for place, matrix in enumerate(maps[:, rows]):
            window = table[:, place * STRETCH :][:, : STATES + STRETCH]
            window[...] = matrix @ window
        errors, anchor[rows] = table[:, :-STATES], table[:, -STATES:].sum(1)
        np.matmul(errors.mT, errors, out=products[rows])
    score, total = products[:, :-1, -1].astype(float), products[:, -1, -1].astype(float)
    return Moments(products[:, :-1, :-1], score, total, anchor[:, :-1])


def _maps(gains: Gains, weights: Floats) -> Floats:
    """Return each stretch's matrix, (stretches, n, outputs, inputs). Empty periods at the start fill the first."""

    def by_stretch(table: Floats) -> Floats:
        padded = np.pad(table.astype(REAL), ((-len(table) % STRETCH, 0), (0, 0)))
        return padded.reshape(-1, STRETCH, table.shape[1]).swapaxes(0, 1).copy()

    level_gain, ar_gain, weights = by_stretch(gains.gain[:, 0]), by_stretch(gains.gain[:, 1]), by_stretch(weights)
    maps = np.zeros((STRETCH + STATES, STATES + STRETCH, *weights.shape[1:]), REAL)
    level, ar = maps[-STATES:]
    level[0] = ar[1] = 1
    for t in range(STRETCH):
        inputs = slice(STATES + t + 1)
        error = -(level[inputs] + ar[inputs])
        error[-1] = 1
        np.multiply(error, weights[t], out=maps[t, inputs])
        level[inputs] += level_gain[t] * error
        ar[inputs] += ar_gain[t] * error
        ar[inputs] *= gains.ar_coefficient
    return maps.transpose(2, 3, 0, 1).copy()
