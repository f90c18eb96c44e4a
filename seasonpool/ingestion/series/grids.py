"""Find the periods that a source's dates stand for, even where they must be summed before they can be forecast."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from forecasting.core.arrays import Dates, Floats, Ints
from forecasting.core.calendar import Calendar, Frequency, day_of_month, days_to_month_end, weekday
from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.source import SourceOptions
from seasonpool.domain.wording import counted
from seasonpool.ingestion.dates import retail
from seasonpool.ingestion.dates.frequency import STEPS, fit_grid, frequency_of, period_days, steps_between
from seasonpool.ingestion.dates.row_days import Timing
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.series.observations import SalesRows
from seasonpool.ingestion.text.names import listing

RETAIL = "4-4-5"  # as a frequency, it stands for 4-5-4 and 5-4-4 too
MONTH_END = 31  # stands for a month's last day among the days of the month, which run from 0 to 30
RHYTHMS = {2: "two-month periods", 4: "four-month periods", 6: "half years", 12: "years"}  # by length in months


@dataclass(frozen=True, eq=False)
class PeriodGrid:
    """The consecutive periods that a source's dates cover."""

    name: str  # the frequency, such as "weekly" or "half-monthly"
    unit: str  # the word for one period, such as "week"
    first: Dates  # (periods,) the first day of each period
    last: Dates  # (periods,) the last day of each period
    labels: Dates  # (periods,) the date that names each period
    periods: Ints  # the index of the period of each distinct day in the source
    calendar: Calendar | None = None  # None if these periods must be summed to longer ones to be forecast

    @classmethod
    def of(cls, calendar: Calendar, periods: Ints) -> Self:
        frequency, length = calendar.frequency, int(periods[-1]) + 1
        name = RETAIL if calendar.retail and frequency is Frequency.MONTHLY else frequency.value
        return cls(name, frequency.unit, *calendar.bounds(length), calendar.dates(length), periods, calendar)

    @classmethod
    def between(cls, name: str, unit: str, marks: Dates, days: Dates, ends: bool) -> Self:
        """Return the periods that begin, or end, on `marks`, which must reach past the `days` on both sides."""
        periods = np.searchsorted(marks, days) if ends else np.searchsorted(marks, days, side="right") - 1
        edges = (marks + ends)[periods[0] - ends : periods[-1] + 2 - ends]
        first, last = edges[:-1], edges[1:] - 1
        return cls(name, unit, first, last, last if ends else first, periods - periods[0])

    @property
    def daily(self) -> bool:
        return self.name == Frequency.DAILY


def wanted_frequency(options: SourceOptions) -> Frequency | None:
    return Frequency.MONTHLY if options.frequency == RETAIL else options.frequency and Frequency(options.frequency)


def find_grid(
    rows: SalesRows, days: Dates, counts: Ints, timing: Timing, options: SourceOptions, reading: Reading
) -> PeriodGrid:
    """Return the grid of the sorted, distinct `days`, which have `counts` rows each."""
    frequency = timing.period or _frequency(rows, days, timing.timed)
    wanted, side = wanted_frequency(options), timing.week_label
    if not (timing.period or timing.timed or frequency is Frequency.MONTHLY) and (grid := _parts_of_months(days, side)):
        return grid
    if not timing.period:
        frequency = _as_wanted(frequency, wanted, days, timing.timed, bool(options.absent))
    if frequency is None:
        return _other_rhythm(days, wanted, side, reading)
    if timing.period is Frequency.FOUR_WEEKLY:
        _check_thirteenth(_mean_sales(rows, days, counts), days)
    if retail.in_whole_weeks(days, frequency) and (
        grid := _retail(rows, days, counts, frequency, side, options, reading)
    ):
        return grid
    grid = PeriodGrid.of(*fit_grid(days, counts, frequency, side))
    _report_snapped(days, grid, reading)
    if frequency.days > 7 and wanted not in (None, frequency) and not side:
        _report_side(grid, days, reading)
    return grid


def _frequency(rows: SalesRows, days: Dates, timed: bool) -> Frequency | None:
    """Return the frequency of the dates, also using rows with no value and the steps within each series."""
    found = frequency_of(steps_between(days))
    if len(rows.blank_days):
        # Empty rows still show the frequency, unless they are the days between a long run of weekly or monthly totals.
        shown = frequency_of(steps_between(np.union1d(days, rows.blank_days)))
        if shown and not (found and (found.year > shown.year or (shown is Frequency.DAILY and len(days) >= 8))):
            found = shown
    if found is Frequency.DAILY and not timed:
        # Series that each keep their own weekday, or day of the month, look daily when taken together.
        some = rows.series < max(1, (int(rows.series.max()) + 1) * 200_000 // len(rows.series))
        keys = np.diff(np.unique(rows.series[some].astype(np.int64) * 2**32 + rows.time[some]))
        own = keys[keys < 2**31]
        for frequency, (least, most) in STEPS.items():
            if len(own) > 3 and ((own >= least) & (own <= most)).mean() >= 0.8:
                return frequency
    return found


def _as_wanted(
    found: Frequency | None, wanted: Frequency | None, days: Dates, timed: bool, sporadic: bool
) -> Frequency | None:
    """Reconcile the frequency that was `found` with the one that the user `wanted`.

    Dates further apart than `wanted` may be sporadic sales at that frequency, and not totals of longer periods.
    """
    if found is None and timed and len(days) > 1:
        return Frequency.DAILY
    if wanted is None:
        return found
    spacing = period_days(found) if found else np.median(steps_between(days)) if len(days) > 1 else np.inf
    if spacing < 0.99 * period_days(wanted) or found is wanted:
        return found
    if timed:
        return Frequency.DAILY
    return wanted if len(days) < 4 or (sporadic and found not in STEPS) else found


def _parts_of_months(days: Dates, side: str | None) -> PeriodGrid | None:
    """Return the grid of dates that keep to a few days of each month, such as the 1st and the 15th."""
    months = days.astype("M8[M]")
    count, place = len(np.unique(months)), day_of_month(days)
    if count < 3 or not (steps_between(days) % 7).any():
        return None
    for places in (place, np.where((days_to_month_end(days) == 0) | (place >= 29), MONTH_END, place)):
        usual = np.flatnonzero(np.bincount(places) >= 0.6 * count)
        if not (2 <= len(usual) <= 5 and np.isin(places, usual).all() and np.diff(usual).min() >= 3):
            continue
        firsts = np.arange(months[0] - 1, months[-1] + 3).astype("M8[D]")
        marks = np.unique(np.minimum(firsts[:-1, None] + usual, firsts[1:, None] - 1))
        ends = side == "end" if side else bool(usual[0] > 0 and usual[-1] == MONTH_END)
        names = ("half-monthly", "half month") if len(usual) == 2 else (f"{len(usual)} times a month", "part-month")
        return PeriodGrid.between(*names, marks, marks[np.searchsorted(marks, days)], ends)
    return None


def _other_rhythm(days: Dates, wanted: Frequency | None, side: str | None, reading: Reading) -> PeriodGrid:
    """Return a grid of unusual periods, such as ten days, if longer ones are `wanted`. Otherwise refuse the dates."""
    if len(days) == 1:
        raise InputError(f"Every row has the date {days[0]}, and a forecast needs a history. Export a longer span.")
    step = round(np.median(steps_between(days)))
    name = RHYTHMS.get(round(step / 30.4), f"{step}-day periods")
    if wanted and step < period_days(wanted):
        skipped = [np.arange(a + step, b - step // 2, step) for a, b in pairwise(days)]
        marks = np.unique(np.concatenate([days[:1] - step, days, *skipped, days[-1:] + step]))
        grid = PeriodGrid.between(name, "period", marks, days, side == "end")
        if not side:
            _report_side(grid, days, reading)
        return grid
    remedy = "Give [[frequency=monthly]] to spread each total over its days, or export" if step < 28 else "Export"
    raise InputError(
        f"The dates are about {step} days apart ({listing(days[:3])}): {name} cannot be forecast as they are. "
        f"{remedy} days, weeks, months or quarters."
    )


def _retail(
    rows: SalesRows,
    days: Dates,
    counts: Ints,
    frequency: Frequency,
    side: str | None,
    options: SourceOptions,
    reading: Reading,
) -> PeriodGrid | None:
    """Return a retail grid, or None for ordinary months that are dated by, say, their first Tuesday."""
    side = side or retail.side_by_sales(days, _mean_sales(rows, days, counts))
    midweek = 0 < weekday(days[0]) < 4
    if side is None and frequency.months and (midweek or not retail.fit_retail(days, frequency, False)):
        return None
    side = side or retail.side_by_weekday(days[0])
    if side is None and frequency.months and not options.frequency:
        reading.ask(
            f"The dates are those of retail {frequency.unit}s, in whole weeks, and nothing shows whether {days[0]} is "
            "the first or the last day of its period. Give [[week_label=start]] or [[week_label=end]].",
            "week_label",
            ("start", "end"),
        )
    ends = side != "start"
    reading.pin(week_label="end" if ends else "start")
    if fitted := retail.fit_retail(days, frequency, ends):
        grid = PeriodGrid.of(*fitted)
        _report_retail(grid, days, reading)
    elif frequency.months:
        middles = days + round(period_days(frequency) / 2) * (-1 if ends else 1)
        months = middles.astype("M8[M]") + (frequency.months // 2) * (1 if ends else -1)
        labels = (months + 1).astype("M8[D]") - 1 if ends else months.astype("M8[D]")
        grid = PeriodGrid.of(*fit_grid(labels, counts, frequency, side))
        reading.warn(
            f"The periods are whole weeks, but follow no 4-4-5 pattern. Each was read as the {frequency.unit} that "
            f"holds most of its days ({days[0]} as {grid.labels[0]}), with no allowance for its length."
        )
    else:
        raise InputError(
            "The dates are mostly four weeks apart, but make no calendar of 13 periods: "
            f"{days[1:][np.diff(days).astype(int) % 28 > 0][0]} is out of step. Correct it, or export weeks."
        )
    return grid


def _mean_sales(rows: SalesRows, days: Dates, counts: Ints) -> Floats:
    return np.bincount(np.searchsorted(days.astype(int), rows.time), np.nan_to_num(rows.y)) / counts


def _check_thirteenth(sales: Floats, days: Dates) -> None:
    """Refuse 13 periods of which one is nearly empty every year: a ledger's 12 months and its adjustments."""
    places = np.round((days - days[0]).astype(int) / Frequency.DAILY.year * 13).astype(int) % 13
    low = np.abs(sales) < 0.15 * np.median(sales)
    if low.any() and len(set(places[low])) == 1 and low[places == places[low][0]].all():
        raise InputError(
            "One of the 13 periods has hardly any sales in every year, as a ledger's period for adjustments has. "
            "If the other 12 are months, delete its rows; otherwise export the date of each period."
        )


def _report_retail(grid: PeriodGrid, days: Dates, reading: Reading) -> None:
    assert grid.calendar and grid.calendar.retail
    kind = {RETAIL: "4-4-5 months", "quarterly": "quarters of 13 weeks"}.get(grid.name, "13 periods to a year")
    stands_for = f", and stands for {grid.labels[0].item():%B %Y}" if grid.name == RETAIL else ""
    leap = " No year has had a 53rd week, and none is assumed to come." * (grid.calendar.retail.lead is None)
    reading.warn(
        f"The dates were read as a retail calendar of {kind}: the period of {days[0]} runs from {grid.first[0]} to "
        f"{grid.last[0]}{stands_for}.{leap}"
    )


def _report_side(grid: PeriodGrid, days: Dates, reading: Reading) -> None:
    """Warn of the guess that a date is the first or the last day of its period, unless it is a starting Monday."""
    ends = grid.last[0] == days[0]
    if ends or weekday(days[0]) != 0:
        reading.warn(
            f"{days[0]} was read as the {'last' if ends else 'first'} day of its {grid.unit}. "
            f"If it is not, give [[week_label={'start' if ends else 'end'}]]."
        )


def _report_snapped(days: Dates, grid: PeriodGrid, reading: Reading) -> None:
    """Warn of dates that were moved onto the grid, and of any that now share a period with another date."""
    labels = grid.labels[grid.periods]
    off = days != labels
    reading.facts["snapped"] = int(off.sum())
    moves = [f"{day} to {label}" for day, label in zip(days[off], labels[off], strict=True)]
    if moves:
        more = f" and {len(moves) - 5:,} more" * (len(moves) > 5)
        reading.warn(f"Moved {counted(len(moves), 'date')} onto the {grid.name} grid: {', '.join(moves[:5])}{more}.")
    if (shared := off & np.isin(labels, days)).any():
        reading.warn(
            f"{days[shared][0]} falls in the same {grid.unit} as {labels[shared][0]}, which is also there. "
            "A series that has both has their sum: if one repeats the other, delete it."
        )
