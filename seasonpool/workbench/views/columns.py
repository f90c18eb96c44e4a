"""The grid's columns: the whole horizon, then each period, week, month or quarter."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from forecasting.core.arrays import Dates, Floats
from forecasting.core.calendar import Frequency, weekday
from seasonpool.domain.errors import InputError
from seasonpool.domain.wording import counted
from seasonpool.reporting import words
from seasonpool.reporting.view import View

Every = Literal["period", "week", "month", "quarter"]
PER_YEAR: dict[Every, float] = {"week": Frequency.WEEKLY.year, "month": 12, "quarter": 4}
LONGEST = 92  # periods in a column: the days of a quarter


@dataclass(frozen=True)
class Column:
    name: str
    label: str  # the heading's first line,
    note: str  # and its second
    start: date  # the label of its first period,
    end: date  # and of its last
    event: str | None


def units(view: View) -> dict[Every, str]:
    """Return what the horizon can be shown by, finest first, with its name."""
    coarser = [every for every, number in PER_YEAR.items() if 2 * number <= view.frequency.year]
    return {"period": view.frequency.unit, **{every: every for every in coarser}}


def columns(view: View, every: Every) -> tuple[list[Column], Floats]:
    """Return the columns, and (columns, horizon) which periods each adds up.

    An override holds for whole periods, so a week is not split between months: it goes where most of its days are.
    """
    unit = view.frequency.unit
    if every not in units(view):
        raise InputError(f"The forecasts are {view.frequency}, so they can be shown by {', '.join(units(view))}.")
    future = view.periods.tail(view.horizon)
    dates, events = future["ds"].to_list(), future["event"].to_list()
    starts = _starts(view, every)
    ahead = starts[view.length : view.length + view.horizon]
    made = [Column(f"the next {view.span}", "Total", view.span, dates[0], dates[-1], None)]
    for start in np.unique(ahead):
        places = np.flatnonzero(ahead == start)
        first, last, whole = dates[places[0]], dates[places[-1]], int((starts == start).sum())
        if every == "period":
            name, label, note = _period_names(first, view.frequency)
        else:
            name = label = _span_name(start.item(), every)
            note = f"{len(places)} of " * (len(places) < whole) + counted(whole, unit)
        event = ", ".join(dict.fromkeys(filter(None, (events[place] for place in places))))
        made.append(Column(name, label, note, first, last, event or None))
    return made, np.vstack([np.ones(view.horizon), np.unique(ahead)[:, None] == ahead])


def _starts(view: View, every: Every) -> Dates:
    """Return the first day of each period's column, to some way past the horizon."""
    first, last = view.calendar.bounds(view.length + view.horizon + LONGEST)
    middle = first + (last - first) // 2
    if every == "period":
        return first
    if every == "week":
        return middle - weekday(middle)
    months = middle.astype("M8[M]")
    return (months - months.astype(int) % (3 if every == "quarter" else 1)).astype("M8[D]")


def _period_names(day: date, frequency: Frequency) -> tuple[str, str, str]:
    label = f"{day:%b}" if frequency.months else f"{day.day} {day:%b}"
    return words.period(day, frequency), label, f"{day:%a}" if frequency is Frequency.DAILY else str(day.year)


def _span_name(start: date, every: Every) -> str:
    if every == "week":
        return f"Week of {start.day} {start:%b}"
    return f"{start:%b %Y}" if every == "month" else f"Q{(start.month + 2) // 3} {start.year}"
