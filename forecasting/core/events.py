"""Events that need no table, movable feasts, and the spans of days around each in which sales may respond."""

import numpy as np

from forecasting.core.arrays import Dates, Floats
from forecasting.core.calendar import YEAR_DAYS, Calendar, Event, Frequency, weekday

FEAST_LENGTH = 45  # days of one event that are closer than this belong to the same year's feast
NEAR = np.timedelta64(10, "D")
FEAST_DRIFT = 40  # days by which a feast may come earlier or later than the year before
MIN_FEAST_RANGE = 9  # a holiday tied to a weekday moves by less

Span = tuple[int, int]  # first and last day, counted from an event
# Nested, so that a few years can tell how long the run-up and the lull are. The longest run-up is Ramadan's.
FEAST_SPANS: list[Span] = [(-7, -1), (-14, -1), (-21, -1), (-30, -1), (0, 6), (0, 13)]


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


def event_spans(calendar: Calendar, events: tuple[Event, ...], length: int) -> list[Floats]:
    """Return, for each event, the share of each span around it that falls in each period, (length, spans)."""
    easter, christmas, black_friday = common_events(calendar.dates(length))
    spans: list[tuple[Event, list[Span]]]
    if calendar.frequency.months:
        # Months cannot tell these spans from a feast's own, and would only share its effect out among them.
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
    """Return, for each movable feast among the events, the share of each period that its spans cover, (length, spans).

    A fixed holiday's run-up is part of the season. Of feasts within days of each other, the longest stands for all.
    """
    first, last = calendar.bounds(length)
    kept: list[Dates] = []
    for starts in (feast_days(event) for event in sorted(events, key=lambda event: -len(event.days))):
        if starts is not None and not any(np.abs(starts[:, None] - other).min(1).max() <= NEAR for other in kept):
            kept.append(starts)
    days = (last - first).astype(int)[:, None] + 1
    return [_days_within(calendar, starts, FEAST_SPANS, length) / days for starts in kept]


def _days_within(calendar: Calendar, anchors: Dates, spans: list[Span], length: int) -> Floats:
    first, last = calendar.bounds(length)
    days = np.arange(first[0], last[-1] + 1)
    inside = [np.isin(days, anchors[:, None] + np.arange(start, end + 1)) for start, end in spans]
    return np.add.reduceat(np.transpose(inside).astype(float), (first - first[0]).astype(int))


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
