"""Built-in holidays, movable feasts, and the spans of days around an event in which sales may respond."""

import numpy as np

from forecasting.core.arrays import Dates, Floats
from forecasting.core.calendar import YEAR_DAYS, Calendar, Event, Frequency, weekday

FEAST_LENGTH = 45  # days of one event that are at most this far apart belong to the same year's feast
NEAR = np.timedelta64(10, "D")  # two feasts that always start this close together are treated as one
FEAST_DRIFT = 40  # days by which a feast may come earlier or later than the year before
MIN_FEAST_RANGE = 9  # a feast's date varies by more days than this; a holiday tied to a weekday varies by fewer

Span = tuple[int, int]  # the first and the last day, counted from the day of an event
# The run-ups to a feast and the lulls after it. They are nested, so that a few years of history can tell how long each
# lasts. The longest run-up is Ramadan.
FEAST_SPANS: list[Span] = [(-7, -1), (-14, -1), (-21, -1), (-30, -1), (0, 6), (0, 13)]


def common_events(days: Dates) -> tuple[Event, Event, Event]:
    """Return Easter, Christmas and Black Friday, from the year before the sorted `days` to the year after.

    They move retail sales in most countries. Where they do not, the models learn an effect of zero.
    """
    years = np.arange(days[0].astype("M8[Y]") - 1, days[-1].astype("M8[Y]") + 2)
    easter = Event("Easter", _easter(years))
    christmas = Event("Christmas", (years + 1).astype("M8[D]") - 7)
    november = (years.astype("M8[M]") + 10).astype("M8[D]")
    black_friday = Event("Black Friday", november + (3 - weekday(november)) % 7 + 22)
    return easter, christmas, black_friday


def _easter(years: Dates) -> Dates:
    """Return Western Easter Sunday: the Sunday after the Paschal full moon of the Gregorian tables."""
    year = years.astype(int) + 1970
    golden, century = year % 19, year // 100
    moon = (19 * golden + 15 + century - century // 4 - (8 * century + 13) // 25) % 30
    moon -= (moon == 29) | ((moon == 28) & (golden > 10))
    full_moon = (years.astype("M8[M]") + 2).astype("M8[D]") + 20 + moon
    return full_moon + 7 - (weekday(full_moon) + 1) % 7


def event_spans(calendar: Calendar, events: tuple[Event, ...], length: int) -> list[Floats]:
    """Return regressors for the days on and around each event.

    Args:
        calendar: The periods. The finer they are, the more spans each event gets.
        events: The user's events. In monthly and quarterly data, movable feasts are left to `feast_spans`.
        length: The number of periods.

    Returns:
        An array for each event, (length, spans), with the share of each span's days that falls in each period. The
        common events come first; monthly and quarterly data have only Easter among them.
    """
    easter, christmas, black_friday = common_events(calendar.dates(length))
    spans: list[tuple[Event, list[Span]]]
    if calendar.frequency.months:
        # In monthly data these spans would be collinear with those of `feast_spans`, so feasts are left out here.
        others = [event for event in events if feast_days(event) is None]
        spans = [(event, [(0, 0), (-7, -1)]) for event in (easter, *others)]
    elif calendar.frequency is Frequency.DAILY:
        single = [(day, day) for day in range(-3, 8)]
        spans = [
            (easter, [*single[:5], (-7, -4), (2, 7)]),
            (christmas, [*single, (-7, -4)]),
            (black_friday, single[:6]),
        ]
        spans += [(event, [*single[2:5], (-4, -2)]) for event in events]
    else:
        usual = [(0, 0), (-7, -1), (1, 7)]
        spans = [(easter, [*usual, (-14, -8), (-21, -15)]), (christmas, [*usual, (-3, -1), (-14, -8)])]
        spans += [(event, usual) for event in (black_friday, *events)]
    return [
        _days_within(calendar, event.days, around, length) / [last - first + 1 for first, last in around]
        for event, around in spans
    ]


def feast_spans(calendar: Calendar, events: tuple[Event, ...], length: int) -> list[Floats]:
    """Return regressors for the run-up to each movable feast and the lull after it.

    A fixed holiday needs none, because its run-up is part of the season. Of several feasts that always start within
    NEAR of each other, only the one with the most days is kept.

    Args:
        calendar: The periods.
        events: The user's events, of which only the movable feasts are used.
        length: The number of periods.

    Returns:
        An array for each feast, (length, spans), with the share of each period's days that lies in each of FEAST_SPANS.
    """
    first, last = calendar.bounds(length)
    kept: list[Dates] = []
    for starts in (feast_days(event) for event in sorted(events, key=lambda event: -len(event.days))):
        if starts is not None and not any(np.abs(starts[:, None] - other).min(1).max() <= NEAR for other in kept):
            kept.append(starts)
    days = (last - first).astype(int)[:, None] + 1
    return [_days_within(calendar, starts, FEAST_SPANS, length) / days for starts in kept]


def _days_within(calendar: Calendar, anchors: Dates, spans: list[Span], length: int) -> Floats:
    """Count the days of each period that lie in each span around any of the `anchors`, (length, spans)."""
    first, last = calendar.bounds(length)
    days = np.arange(first[0], last[-1] + 1)
    inside = [np.isin(days, anchors[:, None] + np.arange(start, end + 1)) for start, end in spans]
    return np.add.reduceat(np.transpose(inside).astype(float), (first - first[0]).astype(int))


def feast_days(event: Event) -> Dates | None:
    """Return the first day of each year's occurrence of a movable feast, or None for any other event.

    A movable feast comes once a year, on a date that varies by more than MIN_FEAST_RANGE days.
    """
    days = np.unique(event.days)
    starts = days[np.diff(days.astype(int), prepend=-(10**9)) > FEAST_LENGTH]
    gaps = np.diff(starts.astype(int))
    if not len(gaps) or gaps.min() < YEAR_DAYS - FEAST_DRIFT or gaps.max() > YEAR_DAYS + FEAST_DRIFT:
        return None
    return starts if np.ptp(np.cumsum(np.append(0, gaps - YEAR_DAYS))) > MIN_FEAST_RANGE else None


def feasts(days: Dates, events: tuple[Event, ...]) -> list[Dates]:
    """Return the distinct movable feasts by which years can be aligned.

    Args:
        days: Sorted days that span the history.
        events: The user's events.

    Returns:
        Each feast's first day in every year, starting with Easter. A feast that keeps a fixed distance from one already
        listed, as Pentecost does from Easter, is left out.
    """
    found = [common_events(days)[0].days]
    for event in events:
        starts = feast_days(event)
        if starts is not None and not any(_move_together(starts, other) for other in found):
            found.append(starts)
    return found


def _move_together(one: Dates, other: Dates) -> bool:
    """Return whether two feasts stay about the same number of days apart in every year."""
    one = one[(one > other[0]) & (one < other[-1])]
    lags = (one - other[np.searchsorted(other, one) - 1]).astype(int)
    leads = (other[np.searchsorted(other, one)] - one).astype(int)
    return len(one) > 1 and min(np.ptp(lags), np.ptp(leads)) < MIN_FEAST_RANGE
