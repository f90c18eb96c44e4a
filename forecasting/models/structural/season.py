"""The seasonal columns x_t, and how their coefficients drift.

The usual trigonometric season has a pair of rotating states with equal, independent noise for each harmonic. That is
the same process as a random walk in the coefficients of a cosine and a sine, which is the form used here. It takes the
phase from the date, so a year may be 52.18 weeks long.
"""

from dataclasses import dataclass

import numpy as np

from forecasting.core.arrays import Floats, Ints
from forecasting.core.calendar import Calendar, Frequency


@dataclass(frozen=True)
class Season:
    """The form of the season on a calendar.

    Attributes:
        calendar: The periods' dates and frequency.
        dummy: Whether the season is one effect for each slot of the cycle, such as each month. It is still written in
            harmonics, but they drift together and not one by one.
    """

    calendar: Calendar
    dummy: bool = False

    @property
    def harmonic(self) -> Ints:
        """The order of each column's harmonic, from 1, (columns,). The last one of an even, whole cycle has no sine."""
        season = self.calendar.frequency.season
        return np.arange(season if self._fractional_cycle else season - 1) // 2 + 1

    def columns(self, length: int) -> Floats:
        """Return x_t, (length, columns): a cosine and a sine for each harmonic."""
        season = self.calendar.frequency.season
        phase = self.calendar.phase(length) if self._fractional_cycle else self.calendar.slots(length) / season
        angles = 2 * np.pi * phase[:, None] * self.harmonic
        return np.where(np.arange(angles.shape[1]) % 2, np.sin(angles), np.cos(angles))

    def shocks(self, length: int) -> Floats | None:
        """Return the direction in which each period's disturbance moves the coefficients of a dummy season.

        The disturbance adds to this period's slot and takes as much from the next period's, which gives the usual s_t =
        -(s_t-1 + ... + s_t-p+1) + disturbance. Where a 53rd week repeats a slot, the two cancel.

        Args:
            length: The number of periods.

        Returns:
            The directions, (length, columns), or None if the season is not a dummy one and its coefficients drift
            independently.
        """
        if not self.dummy:
            return None
        season = self.calendar.frequency.season
        return -np.diff(self.columns(length + 1), axis=0) * np.where(2 * self.harmonic == season, 1, 2) / season

    @property
    def _fractional_cycle(self) -> bool:
        return self.calendar.frequency is Frequency.WEEKLY and not self.dummy
