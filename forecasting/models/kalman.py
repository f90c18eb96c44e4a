"""The steps of the Kalman filter that the models share, for many series at once.

    y_t = Z a_t + noise_t,  noise_t ~ N(0, H)          a_t+1 = T a_t + step_t,  step_t ~ N(0, Q)

The belief about the m states is Gaussian, with mean a and covariance P. Each period, a filter conditions the belief on
the observation, and then predicts the next period. The notation is that of Durbin and Koopman, "Time Series Analysis by
State Space Methods". The state axes come first, and any further axes hold independent filters.

The prediction of the covariance, P <- T P T' + Q, is left to each model: it is fast only where it uses the form of
that model's T.
"""

import numpy as np

from forecasting.core.arrays import Floats

FEW_STATES = 15  # up to this many states, broadcasting makes an outer product faster than `np.einsum` does


def condition_mean(mean: Floats, gain: Floats, innovation: Floats) -> None:
    """Condition the mean on one scalar observation, in place: a <- a + K v.

    Args:
        mean: a, (m, ...).
        gain: K = P Z' / (Z P Z' + H), (m, ...). It is zero where the observation is missing.
        innovation: The one-step error v = y - Z a, (...).
    """
    mean += gain * innovation


def condition_covariance(covariance: Floats, gain: Floats, cross_covariance: Floats) -> None:
    """Condition the covariance on one scalar observation, in place: P <- P - P Z' K'.

    Args:
        covariance: P, (m, m, ...).
        gain: K = P Z' / (Z P Z' + H), (m, ...). It is zero where the observation is missing.
        cross_covariance: P Z', the covariance of the states with the observation, (m, ...).
    """
    if len(covariance) <= FEW_STATES:
        covariance -= cross_covariance[:, None] * gain
    else:  # `covariance` may be a transposed view, and the subtraction is fastest with the same memory layout
        covariance -= np.einsum("i...,j...->ij...", cross_covariance, gain, out=np.empty_like(covariance))


def predict_mean(mean: Floats, transition: Floats) -> Floats:
    """Move the mean one period on: a <- T a.

    Args:
        mean: a, (m, ...).
        transition: T, (m, m). A model with one state is a random walk, so its T is taken to be 1.

    Returns:
        The next period's mean, (m, ...). With one state, this is `mean` itself and not a copy.
    """
    return np.tensordot(transition, mean, 1) if len(transition) > 1 else mean
