"""Items that sold for one short spell and then stopped. Until its anniversary, a season and a flop look the same."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.core.arrays import Floats, Mask, divide, first_true, last_true
from forecasting.core.distribution import Forecast

MAX_YEARS = 0.5  # the longest spell, in years, that can be a first season
EARLIEST_RETURN, LATEST_RETURN = 0.85, 1.25  # years after the first sale between which a second season may start
MIN_SALES = 3  # the fewest selling periods in a spell. Monthly and coarser data need fewer, and rely on MIN_UNITS
MIN_UNITS = 20  # the fewest units that a spell must sell, to tell it from a slow item's occasional sale
SPREAD = 0.5  # the std of a second season's sales, as a share of the first season's


@dataclass(frozen=True, eq=False)
class FirstSeasons:
    """The series that may be waiting for their second season.

    Attributes:
        awaited: Whether a series sold for one short spell whose anniversary is mostly still to come, (n,).
        chance: The chance that such a series sells again.
    """

    awaited: Mask
    chance: float

    @classmethod
    def find(cls, y: Floats, silent: Mask, year: float) -> Self:
        """Find the awaited series, and learn how often such series come back.

        The chance is Laplace's rule of succession, (returned + 1) / (tested + 2), over the panel's short first spells
        that are old enough to have had a second season.

        Args:
            y: Sales, (n, T).
            silent: The series that would otherwise be called discontinued, (n,). Only these can be awaited.
            year: Periods in a year.
        """
        sold = y > 0
        periods = np.arange(y.shape[1])
        first = first_true(sold)

        def before(years: float) -> Mask:
            return periods < first[:, None] + years * year

        spell = sold & before(EARLIEST_RETURN)
        span, sales, units = last_true(spell) - first + 1, spell.sum(1), y.sum(1, where=spell)
        short = (
            (span <= MAX_YEARS * year)
            & (2 * sales > span)
            & (sales >= min(MIN_SALES, year // 12))
            & (units >= MIN_UNITS)
        )
        tested = short & (first + LATEST_RETURN * year <= y.shape[1])
        returned = tested & ((sold & before(LATEST_RETURN)).sum(1) > sales)
        overdue = divide(y.sum(1, where=spell & (periods + round(year) < y.shape[1])), units)
        awaited = silent & short & (sold.sum(1) == sales) & (overdue < 0.5)
        return cls(awaited, (returned.sum() + 1) / (tested.sum() + 2))

    def forecast(self, y: Floats, year: float, horizon: int) -> Forecast:
        """Forecast awaited series as a mixture: last year's sales with probability `chance`, and otherwise zero.

        Args:
            y: The sales of m awaited series, (m, T).
            year: Periods in a year.
            horizon: The number of periods to forecast, H.

        Returns:
            The forecast, (m, H).
        """
        ahead = np.arange(horizon)
        earlier = y.shape[1] + ahead - np.round((ahead // round(year) + 1) * year).astype(int)
        again = np.where(earlier >= 0, np.fmax(y[:, earlier.clip(0, y.shape[1] - 1)], 0), 0)
        return Forecast(self.chance * again, again * np.sqrt(self.chance * (1 + SPREAD**2) - self.chance**2))
