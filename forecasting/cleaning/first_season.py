"""Items that sold for one short spell and then stopped. Until its anniversary, a season and a flop look the same."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.core.arrays import Floats, Mask, divide, first_true, last_true
from forecasting.core.distribution import Forecast

MAX_YEARS = 0.5  # of the spell
EARLIEST_RETURN, LATEST_RETURN = 0.85, 1.25  # years after the first sale
MIN_SALES = 3  # or, in months, fewer of a size that a slow item's odd sale would not have
MIN_UNITS = 20
SPREAD = 0.5  # of a second season about the first, as a share of it


@dataclass(frozen=True, eq=False)
class FirstSeasons:
    awaited: Mask  # (n,) most of the spell's anniversary is still to come
    chance: float  # that it comes back

    @classmethod
    def find(cls, y: Floats, silent: Mask, year: float) -> Self:
        """Judge the `silent` series. The chance is Laplace's rule over the panel's earlier spells of the kind."""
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
        """Return, for some series that are awaited, the mixture of their last year and nothing."""
        ahead = np.arange(horizon)
        earlier = y.shape[1] + ahead - np.round((ahead // round(year) + 1) * year).astype(int)
        again = np.where(earlier >= 0, np.fmax(y[:, earlier.clip(0, y.shape[1] - 1)], 0), 0)
        return Forecast(self.chance * again, again * np.sqrt(self.chance * (1 + SPREAD**2) - self.chance**2))
