"""The calendar's columns: trend, yearly harmonics, position in the month, weekdays, trading days and events.

An effect that depends on the day is defined for each day and summed over the days of a period. The columns are
therefore the same whichever date labels a period.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from forecasting.core.arrays import Dates, Floats
from forecasting.core.calendar import YEAR_DAYS, Calendar, Event, Frequency, day_of_month, days_to_month_end, weekday
from forecasting.core.events import event_spans, feast_spans
from forecasting.models.pooled.design import Term
from forecasting.models.pooled.priors import HARMONIC_DECAY, PriorSd

# For each trend: the past years that it spans, the years over which it fades in the future, and its prior.
TRENDS = ((np.inf, 3.0, PriorSd.LONG_TREND), (2.0, 1.0, PriorSd.RECENT_TREND))
DAILY_HARMONICS = 12  # the number of yearly harmonics in daily data; other frequencies have all of theirs


def calendar_terms(calendar: Calendar, events: tuple[Event, ...], known: int, length: int) -> list[Term]:
    """Build the regression terms that depend only on the calendar.

    Args:
        calendar: The periods' dates and frequency.
        events: The user's holidays and events, beyond the built-in ones.
        known: The number of periods of history. Trends and drifts are zero in the last of them.
        length: The number of periods, history and future together.

    Returns:
        Terms that all series share, each with columns of shape (length, k).
    """
    frequency, phase = calendar.frequency, calendar.phase(length)
    first, last = calendar.bounds(length)
    days = np.arange(first[0], last[-1] + 1)
    years = (np.arange(length) - known + 1) / frequency.year
    age = np.maximum(-years, 0)

    yearly = list(_yearly(phase, DAILY_HARMONICS if frequency is Frequency.DAILY else frequency.season // 2))
    terms = [*_trend(years), *yearly]
    by_day = [*(_trading_days(days) if frequency.months else _month_position(days, frequency))]
    if frequency.months:
        terms += _drift(np.hstack([term.columns for term in yearly]), age, (1.5, 4, 9), PriorSd.YEARLY_DRIFT)
    if frequency is Frequency.DAILY:
        weekdays = np.eye(7)[weekday(days)] - 1 / 7
        weekend_by_year = _fourier(phase, (1, 2)) * (weekday(days) >= 5)[:, None]
        terms += [Term("season", PriorSd.WEEKDAY, weekdays), Term("season", PriorSd.WEEKEND_BY_SEASON, weekend_by_year)]
        terms += _drift(weekdays, age, (0.25, 1, 3), PriorSd.WEEKDAY_DRIFT)
    starts = (first - first[0]).astype(int)
    terms += [term._replace(columns=np.add.reduceat(term.columns.astype(float), starts)) for term in by_day]
    event_sd = PriorSd.EVENT_IN_MONTH if frequency.months else PriorSd.EVENT
    terms += [Term("events", event_sd, columns) for columns in event_spans(calendar, events, length)]
    return [*terms, *_feasts(calendar, events, length)]


def _fourier(phase: Floats, orders: Sequence[int]) -> Floats:
    angles = 2 * np.pi * phase[:, None] * np.array(orders)
    return np.hstack([np.cos(angles), np.sin(angles)])


def _trend(years: Floats) -> Iterator[Term]:
    """Yield a slope over the whole history and, if that is long, a recent slope. Both fade in the future."""
    for span, fade, prior_sd in TRENDS:
        if span == np.inf or -years[0] > 1.5 * span:
            ahead = fade * (1 - np.exp(-np.maximum(years, 0) / fade))
            yield Term("level", prior_sd, (np.clip(years, -span, 0) + ahead)[:, None])


def _yearly(phase: Floats, most: int) -> Iterator[Term]:
    """Yield the first `most` harmonics of the year, with one term for each octave: 1, 2, 3-4, 5-8 and so on."""
    low = 1
    while low <= most:
        high = min(max(low, 2 * low - 2), most)
        columns = _fourier(phase, range(low, high + 1))
        yield Term("season", PriorSd.FIRST_HARMONIC / low**HARMONIC_DECAY, columns[:, np.abs(columns).max(0) > 1e-9])
        low = high + 1


def _feasts(calendar: Calendar, events: tuple[Event, ...], length: int) -> Iterator[Term]:
    """Yield a term for each span of days around a movable feast, so that an unneeded span can shrink to zero."""
    feasts = feast_spans(calendar, events, length)
    if feasts and calendar.frequency.months:
        # Without a column for the period's length, a short February would pass for the lull after a feast.
        first, last = calendar.bounds(length)
        days = (last - first).astype(int)[:, None] + 1
        yield Term("season", PriorSd.PERIOD_LENGTH, np.log(days * calendar.frequency.year / YEAR_DAYS))
    for spans in feasts:
        yield from (Term("events", PriorSd.FEAST, span[:, None]) for span in spans.T)


def _drift(columns: Floats, age: Floats, knots: tuple[float, ...], prior_sd: float) -> list[Term]:
    """Return a term that lets a pattern differ in the past: a random walk back from today, linear between knots."""
    spans = [(a, b) for a, b in pairwise((0, *knots)) if age.max() > (a + b) / 2]
    ramps = [np.clip((age - a) / (b - a), 0, 1) * np.sqrt(b - a) for a, b in spans]
    return [Term("drift", prior_sd, np.hstack([columns * ramp[:, None] for ramp in ramps]))] if ramps else []


def _trading_days(days: Dates) -> Iterator[Term]:
    """Yield, by day, the terms of monthly and quarterly data: the mix of weekdays, and the leap day."""
    weekdays = np.eye(7)[weekday(days)] - 1 / 7
    yield Term("season", PriorSd.TRADING_DAY, weekdays)
    # Fridays and Saturdays move together.
    yield Term("season", PriorSd.TRADING_WEEKEND, weekdays[:, 4:6].sum(1, keepdims=True))
    yield Term("season", PriorSd.LEAP_DAY, ((day_of_month(days) == 28) & (days_to_month_end(days) == 0))[:, None])


def _month_position(days: Dates, frequency: Frequency) -> Iterator[Term]:
    """Yield, by day, the harmonics of the month, and for daily data each date and the month's last days."""
    since, until = day_of_month(days), days_to_month_end(days)
    for orders in ((1,), (2, 3)):
        fourier = _fourier((since + 0.5) / (since + until + 1), orders)
        yield Term("season", PriorSd.MONTH_HARMONIC, fourier / frequency.days)
    if frequency is Frequency.DAILY:
        yield Term("season", PriorSd.DAY_OF_MONTH, np.eye(31)[since])
        yield Term("season", PriorSd.MONTH_END, np.eye(31)[until, :3])
