"""Events that need no table."""

import numpy as np

from forecasting.arrays import Dates
from forecasting.calendar import Event, weekday


def common_events(days: Dates) -> tuple[Event, Event, Event]:
    """Return the events that move retail in most countries. Where they do not, their effects are learnt to be nil."""
    years = np.arange(days[0].astype("M8[Y]") - 1, days[-1].astype("M8[Y]") + 2)
    easter = Event("Easter", _easter(years))
    christmas = Event("Christmas", (years + 1).astype("M8[D]") - 7)
    november = (years.astype("M8[M]") + 10).astype("M8[D]")
    black_friday = Event("Black Friday", november + (3 - weekday(november)) % 7 + 22)
    return easter, christmas, black_friday


def _easter(years: Dates) -> Dates:
    """Western Easter Sunday: the Sunday after the Paschal full moon of the Gregorian tables."""
    year = years.astype(int) + 1970
    golden, century = year % 19, year // 100
    moon = (19 * golden + 15 + century - century // 4 - (8 * century + 13) // 25) % 30
    moon -= (moon == 29) | ((moon == 28) & (golden > 10))
    full_moon = (years.astype("M8[M]") + 2).astype("M8[D]") + 20 + moon
    return full_moon + 7 - (weekday(full_moon) + 1) % 7
