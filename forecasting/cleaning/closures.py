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

TRICKLE = 0.005  # share of a usual day's sales that still counts as closed
YEARLY_CHANCE = 1e-3  # a date's empty days must be less likely than this, given how often other days are empty
WEEKLY_CHANCE = 1e-5  # stricter, since a run of empty weekdays may start in any week
MIN_WEEKS, MIN_YEARS = 4, 2
DATES = 12 * 31
MAX_DATES = 0.5  # the share of them that may be hidden from the models


@dataclass(frozen=True, eq=False)
class Closures:
    """When each series of a daily panel was closed, and the rules by which it will be."""

    past: Mask  # (n, T)
    weekdays: Mask  # (n, 7) closed in the latest weeks
    dates: Mask  # (n, DATES) closed in every year
    events: Mask  # (n, events) closed every time: the common events, then the panel's

    @classmethod
    def find(cls, panel: Panel) -> Self | None:
        """A series is closed on its own evidence, or when nothing sells in its store, category or whole panel."""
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
        # Most of the year is no closure but an off-season, whose zeros show the models the shape of the season.
        off_season = dates & (dates.mean(1) > MAX_DATES)[:, None]
        return cls(past & counted & ~off_season[:, date_of_year(days)], weekdays, dates, events)

    def on(self, days: Dates, events: tuple[Event, ...]) -> Mask:
        """Return whether each series will be closed on these future days, (n, days)."""
        closed = self.weekdays[:, weekday(days)] | self.dates[:, date_of_year(days)]
        for event, always in zip((*common_events(days), *events), self.events.T, strict=True):
            closed |= always[:, None] & np.isin(days, event.days)
        return closed


def date_of_year(days: Dates) -> Ints:
    return days.astype("M8[M]").astype(int) % 12 * 31 + day_of_month(days)


def has_sales(y: Floats) -> Mask:
    """Return the periods that sold more than a trickle."""
    return np.abs(y) > TRICKLE * mean(np.abs(y))[:, None]


def _closure_rules(sold: Mask, counted: Mask, days: Dates, events: tuple[Event, ...]) -> list[Mask]:
    """Return the fields of `Closures`, from the days that count and those with sales."""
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
    """Find runs of weeks in which a weekday is empty. Return their days, and the weekdays whose run has not ended.

    A run must be improbable beside both the other days of its weeks, which an outage empties too, and the same weekday
    in other weeks, which may just be slow.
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
    """Return the kinds of day that have been empty every time, (n, count).

    Among hundreds of dates one may be so by luck, so a series must also have more of them than luck would give it.
    """
    members = membership(kinds, count).astype(np.float32)
    times, empties = counted @ members, (counted & empty) @ members
    always = empties == times
    rate = ((empties * ~always).sum(1) + 1) / ((times * ~always).sum(1) + 2)
    chances = rate[:, None] ** times
    informative = (times >= MIN_YEARS) & (chances < YEARLY_CHANCE)
    found = informative & always
    luck = gammainc(np.maximum(found.sum(1), 1), (chances * informative).sum(1))  # a Poisson's tail
    return found & (luck < YEARLY_CHANCE)[:, None]


def _with_adjoining_dates(closed: Mask, empty: Mask, counted: Mask, dates: Ints) -> Mask:
    """Add the dates that adjoin closed ones and were always empty too: one seen less often cannot prove it alone."""
    rows, members = np.flatnonzero(closed.any(1)), membership(dates, DATES)
    times, sales = counted[rows] @ members, (counted[rows] & ~empty[rows]) @ members
    # The year is laid out twice, so that a spell can span New Year.
    spells = binary_propagation(np.tile(closed[rows], 2), np.ones((1, 3)), np.tile(sales == 0, 2))
    closed[rows] = (spells[:, :DATES] | spells[:, DATES:]) & (times >= MIN_YEARS)
    return closed
