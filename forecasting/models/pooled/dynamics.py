"""What is left of a series once its trend, calendar and drivers are explained, and the Kalman filter for it.

    residual_t = level_t + ar_t + noise_t,    level_t = level_t-1 + eta_t,    ar_t = phi ar_t-1 + zeta_t

This is a local level with an AR(1) term, started from an exact diffuse prior (Durbin and Koopman, "Time Series Analysis
by State Space Methods"). The state is a = (level, ar), so Z = (1, 1) and the transition is T = diag(1, phi). Every
variance is a multiple of the noise's. Arrays are time-major and single precision: the filter is bound by memory.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np

from forecasting.core.arrays import Floats, Ints, first_true
from forecasting.models.kalman import condition_mean

REAL = np.float32  # the floating-point type of the pooled model's large arrays
AR_GRID = ((0.0, 0.0), (1.0, 0.4), (0.4, 0.8), (3.0, 0.8))  # the AR term's candidates: (stationary variance, phi)
LEVELS = 6  # the number of candidates for the variance of the level's step
MIDDLE = LEVELS // 2 * len(AR_GRID) + 1  # the index in the grid of the candidate from which estimation starts


@dataclass(frozen=True, eq=False)
class Dynamics:
    """The parameters of the level and the AR term. The fields share one shape, with an entry for each filter."""

    level_variance: Floats  # the variance of the level's step, eta
    ar_variance: Floats  # the stationary variance of the AR term
    ar_coefficient: Floats  # phi

    @classmethod
    def grid(cls, year: float) -> Self:
        """Return the G candidate dynamics: every level variance with every entry of `AR_GRID`.

        Args:
            year: The number of periods in a year.

        Returns:
            Fields of shape (G,). The level ranges from one that hardly moves in a year to one whose step has twice the
            noise's variance.
        """
        levels = np.geomspace(0.03 / year, 2.0, LEVELS)
        return cls(*np.array([(level, *ar) for level, ar in product(levels, AR_GRID)], REAL).T)

    def take(self, chosen: Ints) -> Self:
        """Return the candidates with the indices `chosen`, in the shape of `chosen`."""
        return type(self)(self.level_variance[chosen], self.ar_variance[chosen], self.ar_coefficient[chosen])


@dataclass(frozen=True, eq=False)
class Gains:
    """The part of the Kalman filter that depends on the gaps and the variances, but not on the observed values."""

    ar_coefficient: Floats
    gain: Floats  # (T, 2, ...) the gain K of the level and of the AR term
    variance: Floats  # (T, ...) Z P Z', the variance of level + ar before each period is observed

    @classmethod
    def of(cls, dynamics: Dynamics, noise: Floats, jumps: Floats) -> Self:
        """Run `gain_steps`, which describes the arguments, and keep the results of every period."""
        gain, variance = zip(*gain_steps(dynamics, noise, jumps), strict=True)
        return cls(dynamics.ar_coefficient, np.array(gain), np.array(variance))

    def filter(self, values: Floats) -> Floats:
        """Predict each period from the earlier ones.

        Args:
            values: The series, (T, ...). They must be finite even at gaps, where the gain is zero and they are ignored.

        Returns:
            The one-step predictions, (T, ...). Over gaps at the end, these are the forecast.
        """
        shape = np.broadcast_shapes(values.shape[1:], self.variance.shape[1:])
        state, predicted = np.zeros((2, *shape), REAL), np.empty((len(values), *shape), REAL)
        level, ar = state
        for t in range(len(values)):
            np.add(level, ar, out=predicted[t])
            step_mean(state, self.gain[t], values[t] - predicted[t], self.ar_coefficient)
        return predicted


def step_mean(state: Floats, gain: Floats, innovation: Floats, ar_coefficient: Floats) -> None:
    """Condition the state's mean on one period and predict the next, in place: a <- T (a + K v).

    Args:
        state: a = (level, ar), (2, ...).
        gain: K, (2, ...), from `gain_steps`.
        innovation: The one-step error v = y - level - ar, (...).
        ar_coefficient: phi, (...). The transition is T = diag(1, phi).
    """
    condition_mean(state, gain, innovation)
    ar = state[1]
    ar *= ar_coefficient


def gain_steps(dynamics: Dynamics, noise: Floats, jumps: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Run the covariance half of the Kalman filter, the Riccati recursion.

    The symmetric P is packed as (3, ..., n): the level's variance, the covariance, and the AR term's variance. The
    recursion is bound by memory, so it has its own steps for this form: `kalman.condition_covariance` would update all
    four entries, and round the two copies of the covariance differently.

    Args:
        dynamics: The parameters, which broadcast to (..., n).
        noise: Each period's noise variance H, (T, ..., n); infinite at a gap.
        jumps: The extra variance of the level's step into each period, (T, ..., n).

    Yields:
        For each period, the gain K, (2, ..., n), and the variance Z P Z', (..., n).
    """
    zero = np.zeros(np.broadcast_shapes(dynamics.level_variance.shape, noise.shape[1:]), REAL)
    phi = dynamics.ar_coefficient
    stationary = zero + dynamics.ar_variance
    decay = np.stack([zero + phi, zero + phi**2])
    ar_step = stationary * (1 - phi**2)
    covariance = np.stack([zero, zero, stationary])
    first = first_true(np.isfinite(noise).reshape(len(noise), -1).T)
    starting, jumping = set(first.tolist()), set(np.flatnonzero(jumps.reshape(len(jumps), -1).any(1)).tolist())
    for t in range(len(noise)):
        if t in jumping:
            covariance[0] += jumps[t]
        gain, variance = _condition_packed(covariance, noise[t])
        if t in starting:
            _condition_diffuse(covariance, gain, stationary, noise[t], np.flatnonzero(first == t))
        _predict_packed(covariance, decay, dynamics.level_variance, ar_step)
        yield gain, variance


def _condition_packed(covariance: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Condition on a period, in place: K = P Z' / (Z P Z' + H) and P <- P - K Z P. Return K and Z P Z'."""
    cross = covariance[:2] + covariance[1:]
    variance = cross[0] + cross[1]
    gain = cross / (variance + noise).astype(REAL, copy=False)
    covariance[:2] -= gain[0] * cross
    covariance[2] -= gain[1] * cross[1]
    return gain, variance


def _condition_diffuse(covariance: Floats, gain: Floats, stationary: Floats, noise: Floats, rows: Ints) -> None:
    """Condition the series in `rows` on their first observation, in place.

    The level was unknown until now, so K = (1, 0), and its error is minus the sum of this period's AR term and noise.
    """
    ar_variance = stationary[..., rows]
    covariance[..., rows] = ar_variance + noise[..., rows], -ar_variance, ar_variance
    gain[0][..., rows] = 1
    gain[1][..., rows] = 0


def _predict_packed(covariance: Floats, decay: Floats, level_step: Floats, ar_step: Floats) -> None:
    """Move one period on, in place: P <- T P T' + Q. `decay` is (phi, phi^2)."""
    covariance[1:] *= decay
    covariance[0] += level_step
    covariance[2] += ar_step
