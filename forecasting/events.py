"""Events that need no table."""

import numpy as np

from forecasting.arrays import Dates
from forecasting.calendar import YEAR_DAYS, Event, weekday

FEAST_LENGTH = 45  # days of one event that are closer than this belong to the same year's feast
FEAST_DRIFT = 40  # days by which a feast may come earlier or later than the year before
MIN_FEAST_RANGE = 9  # a holiday tied to a weekday moves by less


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


def feast_days(event: Event) -> Dates | None:
    """Return the first day of each year's event if it is a movable feast: yearly, but on a date that moves by weeks."""
    days = np.unique(event.days)
    starts = days[np.diff(days.astype(int), prepend=-(10**9)) > FEAST_LENGTH]
    gaps = np.diff(starts.astype(int))
    if not len(gaps) or gaps.min() < YEAR_DAYS - FEAST_DRIFT or gaps.max() > YEAR_DAYS + FEAST_DRIFT:
        return None
    return starts if np.ptp(np.cumsum(np.append(0, gaps - YEAR_DAYS))) > MIN_FEAST_RANGE else None


def feasts(days: Dates, events: tuple[Event, ...]) -> list[Dates]:
    """Return the yearly days of Easter and of the other movable feasts, but for those that move with an earlier one."""
    found = [common_events(days)[0].days]
    for event in events:
        starts = feast_days(event)
        if starts is not None and not any(_move_together(starts, other) for other in found):
            found.append(starts)
    return found


def _move_together(one: Dates, other: Dates) -> bool:
    one = one[(one > other[0]) & (one < other[-1])]
    lags = (one - other[np.searchsorted(other, one) - 1]).astype(int)
    leads = (other[np.searchsorted(other, one)] - one).astype(int)
    return len(one) > 1 and min(np.ptp(lags), np.ptp(leads)) < MIN_FEAST_RANGE
