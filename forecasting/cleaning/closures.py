"""Days on which a shop is closed. They are not low demand: they stay out of every fit, and are forecast as zero."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import binary_propagation
from scipy.special import gammainc

from forecasting.core.arrays import (
    Dates,
    Floats,
    Ints,
    Mask,
    batches,
    by_batches,
    first_true,
    mean,
    running_sums,
    runs,
    spanned,
)
from forecasting.core.calendar import Event, Frequency, day_of_month, weekday
from forecasting.core.codes import groupings, lookup, membership
from forecasting.core.events import common_events
from forecasting.core.panel import Panel

TRICKLE = 0.005  # a day that sells at most this share of the series' mean counts as empty
YEARLY_CHANCE = 1e-3  # a date is closed if its always being empty is less likely than this by luck
WEEKLY_CHANCE = 1e-5  # the same for a weekday; stricter, since a run of empty weekdays may start in any week
MIN_WEEKS, MIN_YEARS = 4, 2  # how often a weekday, and a date or event, must be empty to count as closed
DATES = 12 * 31  # the number of places that `date_of_year` gives
MAX_DATES = 0.5  # a series that is closed on a larger share of the dates has an off-season, which is not hidden


@dataclass(frozen=True, eq=False)
class Closures:
    """When each series of a daily panel was closed, and the rules by which it will be.

    Attributes:
        past: The days on which it was closed, (n, T).
        weekdays: The weekdays on which it has been closed in the latest weeks, (n, 7), from Monday.
        dates: The dates on which it was closed every year, (n, DATES).
        events: The events on which it was always closed, (n, events): the common events, then the panel's own.
    """

    past: Mask
    weekdays: Mask
    dates: Mask
    events: Mask

    @classmethod
    def find(cls, panel: Panel) -> Self | None:
        """Find the weekdays, dates and events on which each series sells nothing.

        A series counts as closed on its own evidence, and also when the whole panel, or all series that share an
        attribute value with it (such as its store), are closed.

        Returns:
            The closures, or None if the panel is not daily or has none.
        """
        if panel.calendar.frequency is not Frequency.DAILY:
            return None
        days = panel.calendar.dates(panel.length)
        counted = (np.arange(panel.length) >= first_true(panel.observed)[:, None]) & ~panel.unseen
        parts = _closure_rules(by_batches(has_sales, panel.y), counted, days, panel.events)
        sold = (panel.y > 0) | (panel.y < 0)
        for codes, members in groupings(panel.attributes, panel.size):
            members = members.astype(np.float32)
            shared = _closure_rules(members @ sold > 0, members @ counted > 0, days, panel.events)
            for part, rules in zip(parts, shared, strict=True):
                part |= lookup(rules, codes)
        past, weekdays, dates, events = parts
        if not past.any():
            return None
        # Being empty for most of the year is an off-season. Its zeros stay, to show the models the season's shape.
        off_season = dates & (dates.mean(1) > MAX_DATES)[:, None]
        return cls(past & counted & ~off_season[:, date_of_year(days)], weekdays, dates, events)

    def on(self, days: Dates, events: tuple[Event, ...]) -> Mask:
        """Return whether each series will be closed on future `days`, (n, days). `events` are the panel's events."""
        closed = self.weekdays[:, weekday(days)] | self.dates[:, date_of_year(days)]
        for event, always in zip((*common_events(days), *events), self.events.T, strict=True):
            closed |= always[:, None] & np.isin(days, event.days)
        return closed


def date_of_year(days: Dates) -> Ints:
    """Return each day's place in a year of twelve 31-day months, so that a date has one place in all years."""
    return days.astype("M8[M]").astype(int) % 12 * 31 + day_of_month(days)


def has_sales(y: Floats) -> Mask:
    """Return whether each period of `y`, (n, T), sold more than TRICKLE times its series' mean."""
    return np.abs(y) > TRICKLE * mean(np.abs(y))[:, None]


def _closure_rules(sold: Mask, counted: Mask, days: Dates, events: tuple[Event, ...]) -> list[Mask]:
    """Return the four fields of `Closures`, given the days that `sold` and those `counted` as evidence, (n, T)."""
    parts, every, date = [], (*common_events(days), *events), date_of_year(days)
    for rows in batches(sold):
        empty = counted[rows] & ~sold[rows]
        past, weekdays = _closed_weekdays(empty, counted[rows], days)
        informative = counted[rows] & ~past
        dates = _with_adjoining_dates(_always_empty(empty, informative, date, DATES), empty, informative, date)
        past |= dates[:, date]
        always = []
        for event in every:
            on = np.isin(days, event.days)
            always.append(_always_empty(empty, informative & (on | ~past), on.astype(int), 2)[:, 1])
            past |= always[-1][:, None] & on
        parts.append((past & empty, weekdays, dates, np.transpose(always)))
    return [np.concatenate(part) for part in zip(*parts, strict=True)]


def _closed_weekdays(empty: Mask, counted: Mask, days: Dates) -> tuple[Mask, Mask]:
    """Find runs of weeks in which a weekday is empty.

    A run must be improbable compared with the other days of the same weeks, which a stock-out would empty too, and
    compared with the same weekday in other weeks, which may simply be slow.

    Returns:
        The days of the runs, (n, T), and the weekdays whose run is still going on, (n, 7).
    """
    before = int(weekday(days)[0])
    padding = ((0, 0), (before, -(before + len(days)) % 7))
    empty, counted = (np.pad(mask, padding).reshape(len(mask), -1, 7).swapaxes(1, 2) for mask in (empty, counted))
    row, start, stop = runs((empty | ~counted).reshape(-1, empty.shape[2]))
    row, start, stop = (each[stop - start >= MIN_WEEKS] for each in (row, start, stop))

    def in_run(values: Mask | Ints) -> Ints:
        totals = running_sums((values * empty).reshape(-1, empty.shape[2]), np.int32)
        return totals[row, stop] - totals[row, start]

    weeks = in_run(empty)
    empties, days_counted = (in_run(mask.sum(1, keepdims=True, dtype=np.int8)) for mask in (empty, counted))
    beside = (empties - weeks + 1) / (days_counted - weeks + 2)
    elsewhere = (empty.sum(2).ravel()[row] - weeks) / (counted.sum(2).ravel()[row] - weeks + 2)
    found = (weeks >= MIN_WEEKS) & (np.maximum(beside, elsewhere) ** weeks < WEEKLY_CHANCE)
    closed = spanned(row[found], start[found], stop[found], (7 * len(empty), empty.shape[2])).reshape(empty.shape)
    return (closed & empty).swapaxes(1, 2).reshape(len(empty), -1)[:, before : before + len(days)], closed[..., -1]


def _always_empty(empty: Mask, counted: Mask, kinds: Ints, count: int) -> Mask:
    """Return which of `count` kinds of day were empty every time, (n, count). `kinds` gives each day's kind, (T,).

    Among hundreds of dates one may be so by luck, so a series must also have more of them than luck would give it.
    """
    members = membership(kinds, count).astype(np.float32)
    times, empties = counted @ members, (counted & empty) @ members
    always = empties == times
    rate = ((empties * ~always).sum(1) + 1) / ((times * ~always).sum(1) + 2)
    chances = rate[:, None] ** times
    informative = (times >= MIN_YEARS) & (chances < YEARLY_CHANCE)
    found = informative & always
    luck = gammainc(np.maximum(found.sum(1), 1), (chances * informative).sum(1))  # P(at least so many by luck)
    return found & (luck < YEARLY_CHANCE)[:, None]


def _with_adjoining_dates(closed: Mask, empty: Mask, counted: Mask, dates: Ints) -> Mask:
    """Extend the `closed` dates, (n, DATES), over neighbouring dates that were always empty too.

    Such a date may have been seen in too few years to prove a closure alone.
    """
    rows, members = np.flatnonzero(closed.any(1)), membership(dates, DATES)
    times, sales = counted[rows] @ members, (counted[rows] & ~empty[rows]) @ members
    # The year is laid out twice, so that a spell can span New Year.
    spells = binary_propagation(np.tile(closed[rows], 2), np.ones((1, 3)), np.tile(sales == 0, 2))
    closed[rows] = (spells[:, :DATES] | spells[:, DATES:]) & (times >= MIN_YEARS)
    return closed
