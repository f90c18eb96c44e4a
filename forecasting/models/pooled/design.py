"""The calendar's columns: yearly harmonics, position in the month, weekdays, trading days and events."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from forecasting.arrays import Dates, Floats, Ints, Names
from forecasting.calendar import Calendar, Event, Frequency, day_of_month, days_to_month_end, weekday
from forecasting.models.pooled.dynamics import REAL
from .knobs import k


class Term(NamedTuple):
    part: str  # the component that it belongs to
    size: float  # a first guess at its coefficients' standard deviation, which the data then replaces
    columns: Floats  # (periods, k), or (periods, n, k) if each series has its own; its coefficients share a variance


@dataclass(frozen=True, eq=False)
class Design:
    """The columns of a regression: first those that all series share, then each one's own."""

    terms: tuple[Term, ...]

    @cached_property
    def shared(self) -> Floats:
        return np.hstack([term.columns for term in self.terms if term.columns.ndim == 2]).astype(REAL)

    @property
    def own(self) -> list[Floats]:
        return [term.columns for term in self.terms if term.columns.ndim == 3]

    @property
    def blocks(self) -> Ints:
        """The term of each column."""
        return np.repeat(np.arange(len(self.terms)), [term.columns.shape[-1] for term in self.terms])

    @property
    def sizes(self) -> Floats:
        return np.array([term.size for term in self.terms])[self.blocks]

    @property
    def parts(self) -> Names:
        return np.array([term.part for term in self.terms])[self.blocks]

    def take(self, rows: Ints | slice, periods: slice = slice(None)) -> "Design":
        cut = [term.columns[periods][:, rows] if term.columns.ndim == 3 else term.columns[periods] for term in self.terms]
        return Design(tuple(term._replace(columns=columns) for term, columns in zip(self.terms, cut, strict=True)))

    def beside(self, values: Floats) -> Floats:
        """Return every series' columns with its `values` (periods, n) as the last, (periods, n, p + 1)."""
        shared = np.broadcast_to(self.shared[:, None], (*values.shape, self.shared.shape[1]))
        return np.concatenate([shared, *self.own, values[..., None]], axis=2, dtype=REAL)

    def effect(self, coefficients: Floats) -> Floats:
        """Return the columns times each series' coefficients, (periods, n)."""
        width = self.shared.shape[1]
        total = self.shared @ coefficients[:, :width].T
        for columns in self.own:
            total += np.einsum("tnk,nk->tn", columns, coefficients[:, width : (width := width + columns.shape[2])])
        return total

    def components(self, coefficients: Floats) -> dict[str, Floats]:
        """Return the effect of each kind of column but the peers', (periods, n). A pattern's drift is part of it."""
        parts = np.where(self.parts == "drift", "season", self.parts)
        names = [name for name in ("level", "season", "events", "drivers") if name in parts]
        return {name: self.effect(coefficients * (parts == name)) for name in names}


def calendar_terms(calendar: Calendar, events: tuple[Event, ...], known: int, length: int) -> list[Term]:
    """Return the terms for `length` periods, of which `known` are the history that the model is estimated on."""
    frequency = calendar.frequency
    first, last = calendar.bounds(length)
    days = np.arange(first[0], last[-1] + 1)

    def per_period(daily: Floats) -> Floats:
        return np.add.reduceat(daily.astype(float), (first - first[0]).astype(int))

    age = np.maximum(known - 1 - np.arange(length), 0) / frequency.year
    yearly = list(_yearly(calendar, length))
    ahead = np.maximum(np.arange(length) - known + 1, 0) / frequency.year
    tau = k("tdamp", 2.0)
    terms = [Term("level", k("tsz", 0.05), (tau * (1 - np.exp(-ahead / tau)) - age)[:, None]), *yearly]
    weekdays = np.eye(7)[weekday(days)] - 1 / 7
    if frequency.months:
        trading = per_period(weekdays)
        terms += [Term("season", 0.003, trading), Term("season", 0.005, trading[:, 4:6].sum(1, keepdims=True))]
        leap_days = (day_of_month(days) == 28) & (days.astype("M8[M]").astype(int) % 12 == 1)
        terms.append(Term("season", 0.02, per_period(leap_days[:, None])))
        terms += _drift(np.hstack([term.columns for term in yearly]), age, k("mdrift", (1.5, 4, 9)), 0.01)
    else:
        position = (day_of_month(days) + 0.5) / (day_of_month(days) + days_to_month_end(days) + 1)
        span = 1 if frequency is Frequency.DAILY else 7
        terms += [Term("season", 0.02, per_period(_waves(position, orders)) / span) for orders in ([1], [2, 3])]
    if frequency is Frequency.DAILY:
        terms += [Term("season", 0.2, weekdays), *_drift(weekdays, age, k("ddrift", (0.25, 1, 3)), 0.03)]
        terms.append(Term("season", 0.03, np.eye(31)[day_of_month(days)]))
        terms.append(Term("season", 0.1, days_to_month_end(days)[:, None] == np.arange(3)))
        if k("wy", 1):
            terms.append(Term("season", 0.02, _waves(calendar.phase(length), [1, 2]) * (weekday(days) >= 5)[:, None]))
    for event, windows in _windows(frequency, events, days):
        shares = [np.isin(days, event.days[:, None] + np.arange(a, b + 1)) / (b - a + 1) for a, b in windows]
        columns = per_period(np.transpose(shares))
        terms.append(Term("events", 0.02 if frequency.months else 0.1, columns))
    return terms


def _waves(phase: Floats, orders: list[int] | range) -> Floats:
    angles = 2 * np.pi * phase[:, None] * np.array(orders)
    return np.hstack([np.cos(angles), np.sin(angles)])


def _yearly(calendar: Calendar, length: int) -> Iterator[Term]:
    """Harmonics of the year, an octave to a term."""
    most = k("dh", 12) if calendar.frequency is Frequency.DAILY else calendar.frequency.season // 2
    low = 1
    while low <= most:
        high = min(max(low, 2 * low - 2), most)
        columns = _waves(calendar.phase(length), range(low, high + 1))
        yield Term("season", 0.1 / low**0.7, columns[:, np.abs(columns).max(0) > 1e-9])
        low = high + 1


def _drift(columns: Floats, age: Floats, knots: tuple[float, ...], size: float) -> list[Term]:
    """Let a pattern have been different in the past: a random walk back from today, straight between the knots."""
    edges = (0, *knots)
    ramps = [np.clip((age - a) / (b - a), 0, 1) * np.sqrt(b - a) for a, b in zip(edges, knots) if age.max() > a + 0.5 * (b - a)]
    return [Term("drift", size, np.hstack([columns * ramp[:, None] for ramp in ramps]))] if ramps else []


def _windows(frequency: Frequency, events: tuple[Event, ...], days: Dates) -> list[tuple[Event, list[tuple[int, int]]]]:
    """Return each event with the spans of days around it that get an effect: the day itself, its lead and its lag."""
    easter, christmas, black_friday = common_events(days)
    if frequency.months:
        return [(event, [(0, 0), (-7, -1)]) for event in (easter, *events)]
    if frequency is Frequency.WEEKLY:
        usual = [(0, 0), (-7, -1), (1, 7)]
        return [
            (easter, [*usual, (-14, -8), (-21, -15)]),
            (christmas, [*usual, (-3, -1), (-14, -8)]),
            (black_friday, usual),
            *((event, usual) for event in events),
        ][: k("nev", 99)]
    single = [(day, day) for day in range(-3, 8)]
    return [
        (easter, [*single[:5], (-7, -4), (2, 7)]),
        (christmas, [*single, (-7, -4)]),
        (black_friday, single[:6]),
        *((event, [*single[2:5], (-4, -2)]) for event in events),
    ]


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
