"""The grid's columns: the whole horizon, then each period, week, month or quarter."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from forecasting.core.arrays import Floats
from forecasting.core.calendar import Frequency, weekday
from forecasting.hierarchy.sums.spans import Spans
from seasonpool.domain.errors import InputError
from seasonpool.domain.wording import counted
from seasonpool.reporting import words
from seasonpool.reporting.view import View

Every = Literal["period", "week", "month", "quarter"]
PER_YEAR: dict[Every, float] = {"week": Frequency.WEEKLY.year, "month": 12, "quarter": 4}


@dataclass(frozen=True)
class GridColumn:
    name: str
    label: str  # the first line of the heading
    note: str  # the second line of the heading
    start: date  # the date of its first period, or with `by_days` its first day
    end: date  # the date of its last period, or with `by_days` its last day
    by_days: bool  # whether a period that it shares with a neighbour counts by its days in each
    event: str | None


def units(view: View) -> dict[Every, str]:
    """Return what the horizon can be shown by, finest first, with its name."""
    coarser = [every for every, number in PER_YEAR.items() if 2 * number <= view.frequency.year]
    return {"period": view.frequency.unit, **{every: every for every in coarser}}


def columns(view: View, every: Every) -> tuple[list[GridColumn], Floats]:
    """Return the columns, and the share of each period that each one adds up, as (columns, horizon)."""
    if every not in units(view):
        raise InputError(f"The forecasts are {view.frequency}, so they can be shown by {', '.join(units(view))}.")
    future = view.periods.tail(view.horizon)
    dates, events = future["ds"].to_list(), future["event"].to_list()
    made = [GridColumn(f"the next {view.span}", "Total", view.span, dates[0], dates[-1], False, None)]
    if every == "period":
        made += [
            GridColumn(*_period_names(day, view.frequency), day, day, False, event)
            for day, event in zip(dates, events, strict=True)
        ]
        return made, np.vstack([np.ones(view.horizon), np.eye(view.horizon)])
    first_day = view.calendar.bounds(view.length + 1)[0][-1]
    spans = _spans(view, every, first_day)
    shares = spans.shares.toarray()
    for start, days, partial, share in zip(spans.dates, spans.days.tolist(), spans.partial, shares, strict=True):
        name, first = span_name(start.item(), every), max(start, first_day)
        note = "only " * bool(partial) + counted(days, "day")
        event = ", ".join(dict.fromkeys(filter(None, (events[place] for place in np.flatnonzero(share)))))
        made.append(GridColumn(name, name, note, first.item(), (first + days - 1).item(), True, event or None))
    return made, np.vstack([np.ones(view.horizon), shares])


def _spans(view: View, every: Every, first_day: np.datetime64) -> Spans:
    """Return the weeks, months or quarters of the horizon, split as `aggregate` splits them."""
    start, stop = view.length, view.length + view.horizon
    if every != "week":
        return Spans.months(view.calendar, start, stop, 3 if every == "quarter" else 1)
    monday, last_day = first_day - weekday(np.array([first_day]))[0], view.calendar.bounds(stop)[1][-1]
    return Spans.between(view.calendar, start, stop, np.arange(monday, last_day + 8, 7))


def _period_names(day: date, frequency: Frequency) -> tuple[str, str, str]:
    label = f"{day:%b}" if frequency.months else f"{day.day} {day:%b}"
    return words.period(day, frequency), label, f"{day:%a}" if frequency is Frequency.DAILY else str(day.year)


def span_name(start: date, every: Every) -> str:
    if every == "week":
        return f"Week of {start.day} {start:%b}"
    return f"{start:%b %Y}" if every == "month" else f"Q{(start.month + 2) // 3} {start.year}"
