"""Days on which a shop is closed. They are not low demand: they stay out of every fit, and are forecast as zero."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.arrays import Dates, Floats, Ints, Mask, batch_width, first_true, mean
from forecasting.calendar import Event, Frequency, day_of_month, weekday
from forecasting.codes import membership
from forecasting.events import common_events
from forecasting.panel import Panel

TRICKLE = 0.005  # share of a usual day's sales that still counts as closed
YEARLY_CHANCE = 1e-3  # a date's empty days must be less likely than this, given how often other days are empty
WEEKLY_CHANCE = 1e-5  # stricter, since a run of empty weekdays may start in any week
MIN_WEEKS, MIN_YEARS = 4, 2
DATES = 12 * 31
MAX_DATES = 0.5  # the share of them that may be hidden from the models
BATCH = 2_000_000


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
        size = np.abs(panel.y)
        counted = (np.arange(panel.length) >= first_true(panel.observed)[:, None]) & ~panel.unseen
        parts = _judge(size > TRICKLE * mean(size)[:, None], counted, days, panel.events)
        sold = (size > 0).view(np.uint8)
        for codes in (np.zeros(panel.size, dtype=int), *panel.attributes.values()):
            members = membership(codes).T.astype(np.float32)
            if members.shape[0] <= panel.size / 2:
                shared = _judge(members @ sold > 0, members @ counted > 0, days, panel.events)
                for part, rules in zip(parts, shared, strict=True):
                    part |= rules[codes] & (codes >= 0)[:, None]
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


def _judge(sold: Mask, counted: Mask, days: Dates, events: tuple[Event, ...]) -> list[Mask]:
    """Return the fields of `Closures`, from the days that count and those with sales."""
    step = batch_width(BATCH, len(days))
    batches = []
    for start in range(0, len(sold), step):
        rows = slice(start, start + step)
        empty = counted[rows] & ~sold[rows]
        past, weekdays = _weekly(empty, counted[rows], days)
        telling = counted[rows] & ~past
        dates = _yearly(empty, telling, date_of_year(days), DATES)
        past |= dates[:, date_of_year(days)]
        always = []
        for event in (*common_events(days), *events):
            on = np.isin(days, event.days)
            always.append(_yearly(empty, telling & (on | ~past), on.astype(int), 2)[:, 1])
            past |= always[-1][:, None] & on
        batches.append((past & empty, weekdays, dates, np.transpose(always)))
    return [np.concatenate(part) for part in zip(*batches, strict=True)]


def _weekly(empty: Mask, counted: Mask, days: Dates) -> tuple[Mask, Mask]:
    """Find runs of weeks in which a weekday is empty. Return their days, and the weekdays whose run has not ended.

    A run must be improbable beside both the other days of its weeks, which an outage empties too, and the same weekday
    in other weeks, which may just be slow.
    """
    before = int(weekday(days)[0])
    padding = ((0, 0), (before, -(before + len(days)) % 7))
    empty, counted = (np.pad(mask, padding).reshape(len(mask), -1, 7).swapaxes(1, 2) for mask in (empty, counted))
    starts = counted & ~empty
    starts[..., 0] = True
    runs = starts.cumsum().reshape(starts.shape) - 1

    def in_run(values: Mask | Ints) -> Floats:
        return np.bincount(runs.ravel(), (values * empty).ravel())[runs]

    weeks = in_run(empty)
    beside = (in_run(empty.sum(1, keepdims=True)) - weeks + 1) / (in_run(counted.sum(1, keepdims=True)) - weeks + 2)
    elsewhere = (empty.sum(2, keepdims=True) - weeks) / (counted.sum(2, keepdims=True) - weeks + 2)
    closed = (weeks >= MIN_WEEKS) & (weeks * np.log(np.maximum(beside, elsewhere)) < np.log(WEEKLY_CHANCE))
    return (closed & empty).swapaxes(1, 2).reshape(len(empty), -1)[:, before : before + len(days)], closed[..., -1]


def _yearly(empty: Mask, counted: Mask, kinds: Ints, count: int) -> Mask:
    """Return the kinds of day that have been empty every time, (n, count)."""
    members = membership(kinds, count).astype(np.float32)
    times, empties = counted @ members, (counted & empty) @ members
    always = empties == times
    rate = ((empties * ~always).sum(1) + 1) / ((times * ~always).sum(1) + 2)
    return (times >= MIN_YEARS) & always & (rate[:, None] ** times < YEARLY_CHANCE)
