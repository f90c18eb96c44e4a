"""The Kalman filter of a series' own trend. Its gains depend on the gaps and the ratios, never on the values."""

from dataclasses import dataclass
from math import factorial
from typing import NamedTuple, Self

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask
from forecasting.models.kalman import condition_covariance, condition_mean, predict_mean


@dataclass(frozen=True, eq=False)
class TrendGains:
    """The trend filter of b series, each with d states of which the first is the level. Time is the first axis."""

    transition: Floats  # (d, d)
    gain: Floats  # (T, d, b), zero at a gap
    variance: Floats  # (T, b) the variance of the one-step error, as a ratio to the noise variance
    precision: Floats  # (T, b) its inverse; zero at a gap, and at the first observation, which only sets the level
    level_covariance: Floats  # (T, d, b) the covariance of the level with each state, after the observation

    def take(self, rows: Ints) -> Self:
        """Return the filters of the series in `rows`, which may repeat."""
        parts = (self.gain, self.variance, self.precision, self.level_covariance)
        return type(self)(self.transition, *(part.take(rows, axis=-1) for part in parts))

    def predict(self, values: Floats) -> Floats:
        """Predict each period from the earlier ones.

        Args:
            values: (T, b) or (T, b, columns), with no NaN. Values at gaps are ignored.

        Returns:
            The one-step predictions of the level, in the same shape.
        """
        gain = self.gain if values.ndim == 2 else self.gain[..., None]
        shape = np.broadcast_shapes(gain.shape[2:], values.shape[1:])
        state: Floats = np.zeros((len(self.transition), *shape))
        predictions = np.empty((len(values), *shape))
        for t, value in enumerate(values):
            predictions[t] = state[0]
            condition_mean(state, gain[t], value - state[0])
            state = predict_mean(state, self.transition)
        return predictions

    def noise(self, values: Floats) -> Floats:
        """Run the disturbance smoother, whose u_t is the smoothed noise.

        Args:
            values: (T, b), with no NaN.

        Returns:
            V^-1 values, (T, b), where V is the covariance over time of trend plus noise.
        """
        noise, r = self.precision * (values - self.predict(values)), np.zeros(self.gain.shape[1:])
        for value, gain in zip(noise[::-1], self.gain[::-1], strict=True):
            if len(r) > 1:
                r = self.transition.T @ r
                value -= (gain[1:] * r[1:]).sum(0)
            value -= gain[0] * r[0]
            r[0] += value
        return noise

    def level(self, values: Floats) -> Floats:
        """Return the smoothed level, (T, b), of `values`, (T, b), which hold no NaN."""
        predictions, noise = self.predict(values), self.noise(values)
        level, r = predictions + self.gain[:, 0] * (values - predictions), np.zeros(self.gain.shape[1:])
        for t in reversed(range(len(values))):
            r = self.transition.T @ r
            level[t] += (self.level_covariance[t] * r).sum(0)
            r[0] += noise[t]
        return level


class Trend(NamedTuple):
    """The form of a trend with d states: a level with an exactly diffuse start, and any derivatives of it."""

    transition: Floats  # (d, d)
    initial_variance: Floats  # (d - 1,) the derivatives' variances at the start, as ratios to the noise variance

    @classmethod
    def damped(cls, damping: float, initial_variance: float) -> Self:
        """Return a level and a slope that starts with `initial_variance` and is multiplied by `damping` each period."""
        return cls(np.array([[1.0, 1.0], [0.0, damping]]), np.array([initial_variance]))

    @classmethod
    def polynomial(cls, order: int) -> Self:
        """Return a level and its first `order` derivatives, of which little is known at the start."""
        states = range(order + 1)
        transition = np.array([[1 / factorial(j - i) if j >= i else 0.0 for j in states] for i in states])
        return cls(transition, 100.0 ** (2.0 - np.arange(1, order + 1)))

    def gains(self, seen: Mask, ratios: Floats) -> TrendGains:
        """Run the covariance half of the Kalman filter, with Z = (1, 0, ...) and H = 1.

        Args:
            seen: Whether each period of each series was observed, (b, T).
            ratios: The variance of each state's step, as a ratio to the noise variance, (b, d).

        Returns:
            The gains and variances, with which any values that have these gaps can be filtered.
        """
        size, present = len(self.transition), seen.T.astype(float, order="C")
        started = present.cumsum(0) > present
        waiting = (~started).sum(1)
        first = np.diag(np.append(1.0, self.initial_variance))[..., None]
        noise, advance = np.eye(size)[..., None] * ratios.T, np.kron(self.transition, self.transition)
        covariance = np.zeros_like(noise)
        before, after = np.empty((2, len(present), size, len(seen)))
        for t, observed in enumerate(present):
            before[t] = cross = covariance[0]
            condition_covariance(covariance, cross * (observed / (cross[0] + 1)), cross)
            if waiting[t]:
                covariance = np.where(started[t], covariance, first)
            after[t] = covariance[0]
            if size > 1:
                covariance = (advance @ covariance.reshape(size**2, -1)).reshape(noise.shape)
            covariance += noise
        variance = before[:, 0] + 1
        return TrendGains(self.transition, after * present[:, None], variance, present * started / variance, after)
