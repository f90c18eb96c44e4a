"""What is left of a series once its trend, calendar and drivers are explained, and the Kalman filter for it.

    rest_t = level_t + wave_t + noise_t,    level_t = level_t-1 + a step,    wave_t = memory wave_t-1 + a step

Every variance is a multiple of the noise's. Arrays are time-major and single precision: the filter is bound by memory.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np

from forecasting.arrays import Floats, Ints

REAL = np.float32
WAVES = ((0.0, 0.0), (1.0, 0.4), (0.4, 0.8), (3.0, 0.8))  # variance and memory
LEVELS = 6
MIDDLE = LEVELS // 2 * len(WAVES) + 1  # the candidate to start from


@dataclass(frozen=True, eq=False)
class Dynamics:
    level: Floats  # variance of its step
    wave: Floats  # variance
    memory: Floats

    @classmethod
    def grid(cls, year: float) -> Self:
        """Return the candidates: from a level that hardly moves in a year to one that outweighs the noise at once."""
        levels = np.geomspace(0.03 / year, 2.0, LEVELS)
        return cls(*np.array([(level, *wave) for level, wave in product(levels, WAVES)], REAL).T)

    def take(self, chosen: Ints) -> Self:
        return type(self)(self.level[chosen], self.wave[chosen], self.memory[chosen])


@dataclass(frozen=True, eq=False)
class Gains:
    """The half of a Kalman filter that does not depend on the values, for any batch shape."""

    memory: Floats
    gain: Floats  # (T, 2, ...) of level and wave
    variance: Floats  # (T, ...) of level + wave, before each period is seen

    @classmethod
    def of(cls, dynamics: Dynamics, noise: Floats, jumps: Floats) -> Self:
        gain, variance = zip(*gain_steps(dynamics, noise, jumps), strict=True)
        return cls(dynamics.memory, np.array(gain), np.array(variance))

    def predict(self, values: Floats, levels: Floats | None = None) -> Floats:
        """Return each period's prediction from the earlier ones, and fill `levels` with the level after each.

        `values` is (T, ...), finite even in gaps. Nothing is learnt in a gap, so trailing gaps give the forecast.
        """
        shape = np.broadcast_shapes(values.shape[1:], self.variance.shape[1:])
        state, predicted = np.zeros((2, *shape), REAL), np.empty((len(values), *shape), REAL)
        level, wave = state
        for t in range(len(values)):
            np.add(level, wave, out=predicted[t])
            state += self.gain[t] * (values[t] - predicted[t])
            if levels is not None:
                levels[t] = level
            wave *= self.memory
        return predicted


def gain_steps(dynamics: Dynamics, noise: Floats, jumps: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Yield each period's gains and variance.

    `noise` is each period's variance, infinite in a gap; `jumps` adds to the level's step. Both are (T, ..., n).
    """
    zero, memory = np.zeros(np.broadcast_shapes(dynamics.level.shape, noise.shape[1:]), REAL), dynamics.memory
    wave = zero + dynamics.wave
    decay, wave_step = np.stack([zero + memory, zero + memory**2]), wave * (1 - memory**2)
    cover = np.stack([zero, zero, wave])  # of level and level, level and wave, wave and wave
    opens = np.isfinite(noise) & (np.isfinite(noise).cumsum(0) == 1)
    opening, jumping = (set(np.nonzero(marks)[0].tolist()) for marks in (opens, jumps))
    for t in range(len(noise)):
        if t in jumping:
            cover[0] += jumps[t]
        shared = cover[:2] + cover[1:]
        variance = shared[0] + shared[1]
        gain = shared / (variance + noise[t]).astype(REAL, copy=False)
        cover[:2] -= gain[0] * shared
        cover[2] -= gain[1] * shared[1]
        if t in opening:
            # The level is unknown until the first value, which then fixes it up to that period's wave and noise.
            new = np.flatnonzero(opens[t])
            own = wave[..., new]
            cover[..., new] = own + noise[t][..., new], -own, own
            gain[0][..., new], gain[1][..., new] = 1, 0
        cover[1:] *= decay
        cover[0] += dynamics.level
        cover[2] += wave_step
        yield gain, variance
