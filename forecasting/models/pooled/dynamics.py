"""What is left of a series once its calendar and drivers are explained, and the Kalman filter for it.

    rest_t  = level_t + wave_t + noise_t
    level_t = level_t-1 + slope_t + a step,   slope_t = damping slope_t-1 + a step,   wave_t = memory wave_t-1 + a step

Every variance is a multiple of the noise's. Arrays are time-major, so that each step reads contiguous memory.
"""

from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np

from forecasting.arrays import Floats, Ints
from .knobs import k

REAL = np.float32


@dataclass(frozen=True, eq=False)
class Dynamics:
    """Parameters of (level, slope, wave), each (3, ...)."""

    decay: Floats
    steps: Floats  # variances

    @classmethod
    def grid(cls, year: float) -> Self:
        """Return the candidates, (3, G): from a level that hardly moves in a year to one that is most of the noise."""
        levels = np.geomspace(k("qlo", 0.03) / year, k("qhi", 2.0), k("nq", 6))
        waves = k("waves", [(0.0, 0.0), (1.0, 0.4), (0.4, 0.8), (3.0, 0.8)])  # variance, memory
        damping = k("damp", 0.3) ** (1 / year)
        slopes = k("slopes", [0.0, 1.0])
        rows = [
            (1.0, damping, memory, level, slope * level / year * (1 - damping**2), wave * (1 - memory**2))
            for level, (wave, memory), slope in product(levels, waves, slopes)
        ]
        return cls(*np.transpose(rows).astype(REAL).reshape(2, 3, -1))

    def take(self, chosen: Ints) -> Self:
        return type(self)(self.decay[:, chosen], self.steps[:, chosen])


@dataclass(frozen=True, eq=False)
class Gains:
    """The half of a Kalman filter that does not depend on the values, for any batch shape."""

    decay: Floats  # (3, ...)
    gain: Floats  # (T, 3, ...)
    variance: Floats  # (T, ...) of level + wave, before each period is seen

    @classmethod
    def of(cls, dynamics: Dynamics, noise: Floats, jumps: Floats) -> Self:
        """`noise` is each period's noise variance, infinite in a gap; `jumps` adds to the level's step. Both (T, ...)."""
        decay, steps = dynamics.decay, dynamics.steps
        batch = np.broadcast_shapes(decay.shape[1:], noise.shape[1:])
        stationary = np.broadcast_to(steps[1:] / (1 - decay[1:] ** 2), (2, *batch))
        cover = np.zeros((3, 3, *batch), REAL)
        diagonal = cover.reshape(9, *batch)[::4]
        diagonal[1:] = stationary
        decays = decay[:, None] * decay
        gain, variance = np.empty((len(noise), 3, *batch), REAL), np.empty((len(noise), *batch), REAL)
        seen = np.isfinite(noise)
        opens = seen & (seen.cumsum(0) == 1)
        opening, jumping = (marks.reshape(len(noise), -1).any(1) for marks in (opens, jumps))
        for t in range(len(noise)):
            if jumping[t]:
                cover[0, 0] += jumps[t]
            shared = cover[0] + cover[2]
            np.add(shared[0], shared[2], out=variance[t])
            np.divide(shared, variance[t] + noise[t], out=gain[t])
            cover -= gain[t][:, None] * shared
            if opening[t]:
                # The level is unknown until the first value, which then fixes it up to that period's wave and noise.
                new = np.broadcast_to(opens[t], batch)
                slope, wave = stationary[:, new]
                zero, own = np.zeros_like(wave), np.broadcast_to(noise[t], batch)[new]
                cover[:, :, new] = [[wave + own, zero, -wave], [zero, slope, zero], [-wave, zero, wave]]
                gain[t][:, new] = [[1], [0], [0]]
            cover *= decays
            cover[0] += cover[1]
            cover[:, 0] += cover[:, 1]
            diagonal += steps
        return cls(decay, gain, variance)

    def predict(self, values: Floats, levels: Floats | None = None) -> Floats:
        """Return each period's prediction from the earlier ones. `values` is (T, ...), finite even in gaps.

        Where the noise is infinite nothing is learnt, so trailing gaps give the forecast. `levels` receives the level.
        """
        shape = np.broadcast_shapes(values.shape[1:], self.gain.shape[2:])
        state, predicted = np.zeros((3, *shape), REAL), np.empty((len(values), *shape), REAL)
        for t in range(len(values)):
            np.add(state[0], state[2], out=predicted[t])
            state += self.gain[t] * (values[t] - predicted[t])
            if levels is not None:
                levels[t] = state[0]
            state *= self.decay
            state[0] += state[1]
        return predicted
