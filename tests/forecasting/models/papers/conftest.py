import numpy as np
import pytest

from forecasting.core.calendar import Calendar, Frequency
from forecasting.core.panel import Panel


@pytest.fixture
def seasonal():
    """Make a panel with one multiplicative pattern, and return it with its noise-free values."""

    def make(size, length, frequency=Frequency.MONTHLY, noise=0.05, waves=None, seed=0):
        rng, calendar = np.random.default_rng(seed), Calendar(frequency, np.datetime64("2019-01-07"))
        angle = 2 * np.pi * calendar.phase(length)
        season = sum(height * np.sin(r * angle + r) for r, height in (waves or {1: 0.3, 3: 0.15}).items())
        truth = rng.uniform(50, 500, (size, 1)) * np.exp(season)
        return Panel(truth * (1 + noise * rng.normal(size=truth.shape)), calendar), truth

    return make
