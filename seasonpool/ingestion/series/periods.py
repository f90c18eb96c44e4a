"""Put dated rows on a calendar: sum repeated rows, roll up to longer periods, and decide what a gap means."""

from collections.abc import Callable
from dataclasses import asdict, replace

import numpy as np
import polars as pl

from forecasting.core.arrays import Floats, divide
from forecasting.core.calendar import Calendar, Frequency, weekday
from forecasting.core.panel import Panel
from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.source import SourceOptions
from seasonpool.domain.wording import counted
from seasonpool.ingestion.dates.frequency import coarser_grid, period_days
from seasonpool.ingestion.dates.row_days import Timing
from seasonpool.ingestion.layout.money import is_price
from seasonpool.ingestion.limits import check_limit
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.series.absences import doubt_gaps, fill_unsold, fill_zeros
from seasonpool.ingestion.series.grids import RETAIL, PeriodGrid, find_grid, wanted_frequency
from seasonpool.ingestion.series.observations import SalesRows
from seasonpool.ingestion.text.names import listing, quoted

REVENUE = " revenue"  # invoiced revenue travels among a panel's drivers under this key, until `ingest` takes it out


def to_panel(rows: SalesRows, names: pl.Series, timing: Timing, options: SourceOptions, reading: Reading) -> Panel:
    """Return the panel of the rows. Its `y` may still have empty periods at either end, and empty series."""
    first = int(rows.time.min())
    per_day = np.bincount(rows.time - first)
    days = (np.flatnonzero(per_day) + first).astype("M8[D]")
    reading.facts["snapped"] = 0
    grid = find_grid(rows, days, per_day[per_day > 0], timing, options, reading)
    calendar = _target_calendar(grid, timing, options)
    frequency = calendar.frequency

    length = len(grid.labels) if calendar is grid.calendar else np.ptp(days).astype(int) / period_days(frequency)
    span, remedy = f"{len(names):,} series from {days[0]} to {days[-1]}", "Give [[since]] or a coarser [[frequency]]."
    check_limit("periods", length, f"The span of {span}", remedy)
    check_limit("series x periods", len(names) * length, f"A panel of {span}", remedy)
    period_of = np.zeros(len(per_day), np.int32)
    period_of[per_day > 0] = grid.periods
    rows = replace(rows, time=period_of[rows.time - first])

    unwritten_zeros = bool((rows.y == 0).mean() < 0.05)
    rows = _merge_repeats(rows, names, grid, timing.timed and grid.daily, reading)
    transactions = grid.daily and (timing.timed or (unwritten_zeros and _look_like_transactions(rows, timing, reading)))
    absent = options.absent or ("zero" if transactions else "gap")
    if calendar is grid.calendar:
        panel = spread(rows, len(names), len(grid.labels), calendar)
    else:
        panel = _roll_up(rows, len(names), grid, calendar, absent, reading)
    if absent == "zero":
        fill_zeros(panel.y, reading)
    elif not options.absent:
        if calendar is grid.calendar or grid.daily:  # a month summed from weeks is empty if even one week is
            fill_unsold(panel, names, unwritten_zeros, timing.periodic, reading)
        if unwritten_zeros:
            doubt_gaps(panel.y, frequency, reading)

    reading.pin(frequency=frequency.value, absent=absent)
    if absent == "gap" and "zeros_filled" in reading.facts:  # some gaps were filled: no setting repeats that
        del reading.options["absent"]
    source = frequency.value if calendar is grid.calendar else grid.name
    reading.facts |= {"source_frequency": source, "transactions": transactions}
    if calendar.retail:
        reading.facts["retail"] = asdict(calendar.retail) | {"weeks": list(calendar.retail.weeks)}
        reading.options["frequency"] = grid.name
    if weeks := next((c for c in (grid.calendar, calendar) if c and c.frequency.days > 1), None):
        reading.pin(week_label="end" if weeks.label_ends else "start")
    return panel


def _target_calendar(grid: PeriodGrid, timing: Timing, options: SourceOptions) -> Calendar:
    """Return the calendar to forecast on: the source's own, or one of longer periods."""
    own, wanted = grid.calendar, wanted_frequency(options) or Frequency.MONTHLY
    if own and options.frequency in (None, grid.name):
        return own
    if options.frequency == RETAIL:
        raise InputError(
            f"[[frequency={RETAIL}]] takes retail months, each with its first or last day, but the dates are "
            f"{grid.name}. Leave it out."
        )
    if wanted.year > (
        own.frequency.year if own else Frequency.DAILY.year / (grid.last - grid.first).astype(int).mean()
    ):
        raise InputError(
            f"The dates are {grid.name}, and cannot be split into {wanted.unit}s. Leave [[frequency]] out."
        )
    ends = timing.week_label == "end" if wanted.days else bool(own and own.frequency.months and own.label_ends)
    first = grid.first - weekday(grid.first) if grid.daily and wanted.days else grid.first  # weeks begin on Monday
    return coarser_grid(first[0], wanted, ends, options.fiscal_year_start or 1)


def spread(rows: SalesRows, size: int, length: int, calendar: Calendar) -> Panel:
    """Return a panel of `size` series by `length` periods, from rows that each have their own series and period."""

    def matrix(values: Floats) -> Floats:
        cells = np.full((size, length), np.nan)
        cells[rows.series, rows.time] = values
        return cells

    beside = rows.drivers if rows.revenue is None else rows.drivers | {REVENUE: rows.revenue}
    return Panel(matrix(rows.y), calendar, drivers={name: matrix(values) for name, values in beside.items()})


def _look_like_transactions(rows: SalesRows, timing: Timing, reading: Reading) -> bool:
    """Return whether daily rows look like transactions, and not like daily totals.

    Transactions often repeat a series and day, or cover under half of the days in the series' lives.
    """
    repeating = reading.facts["duplicates"] > 0.05 * len(rows.y)
    if repeating or timing.periodic:
        return repeating
    days = pl.DataFrame({"series": rows.series, "day": rows.time})
    lives = days.group_by("series").agg(life=pl.max("day") - pl.min("day") + 1)["life"]
    return len(rows.y) + rows.blanks < lives.cast(pl.Int64).sum() / 2


def _merge_repeats(rows: SalesRows, names: pl.Series, grid: PeriodGrid, expected: bool, reading: Reading) -> SalesRows:
    """Sum the sales and average the drivers of rows with the same series and period. Warn unless `expected`."""
    reading.facts["duplicates"] = 0
    key = rows.series.astype(np.int64)
    key *= len(grid.labels)
    key += rows.time
    if (key[1:] > key[:-1]).all() or np.diff(np.sort(key)).all():
        return rows

    order = np.lexsort((*rows.drivers.values(), rows.y, key))  # so that the order of rows cannot change a sum
    rows, starts = rows.take(order), np.flatnonzero(np.diff(key[order], prepend=-1))

    total, count = np.add.reduceat(np.nan_to_num(rows.y), starts), np.add.reduceat(~np.isnan(rows.y), starts, dtype=int)
    drivers = _averaged_drivers(rows, lambda values: np.add.reduceat(values, starts))
    merged = SalesRows(rows.series[starts], rows.time[starts], np.where(count > 0, total, np.nan), drivers, rows.blanks)
    if rows.revenue is not None:
        merged = replace(merged, revenue=np.add.reduceat(rows.revenue, starts))
    repeats = reading.facts["duplicates"] = int(np.maximum(count - 1, 0).sum())
    if repeats and not expected:
        cell = int((count > 1).argmax())
        example = f"{quoted(names[int(merged.series[cell])])} on {grid.labels[merged.time[cell]]}"
        reading.warn(f"Summed {counted(repeats, 'row')} into another of the same series and date, such as {example}.")
    return merged


def _roll_up(rows: SalesRows, size: int, fine: PeriodGrid, coarse: Calendar, absent: str, reading: Reading) -> Panel:
    """Sum the `fine` periods to the `coarse` ones, and average the drivers.

    A fine period that straddles coarse ones is shared out by days: a week with 3 days in March gives March 3/7 of its
    sales. Coarse periods that are only partly covered, at either end of the history, are set aside.
    """
    first, last = fine.first, fine.last
    reach = 2 * len(first) + 2
    length = int(coarse.locate(last[-1:], reach)[0]) + 1
    starts, ends = coarse.bounds(length)
    column, days = coarse.locate(first, length), (last - first).astype(int) + 1
    cell = rows.series.astype(np.int64) * length + column[rows.time]
    straddled = int((coarse.locate(last, length) - column).max()) + 1
    edges = coarse.bounds(length + straddled)[0]

    def total(values: Floats) -> Floats:
        cells = np.zeros(size * length + straddled)
        for step in range(straddled):
            inside = np.minimum(last + 1, edges[column + step + 1]) - np.maximum(first, edges[column + step])
            cells += np.bincount(cell + step, values * (inside.astype(int).clip(0) / days)[rows.time], len(cells))
        return cells[:-straddled].reshape(size, length)

    sold = ~np.isnan(rows.y)
    covered = np.round(total(sold * days[rows.time] * 1.0))
    y = np.where(covered > 0, total(np.nan_to_num(rows.y)), np.nan)

    # A shop that never opens on Sundays has a whole week by Saturday.
    seen = np.flatnonzero(np.bincount(rows.time[sold]))
    trading = np.isin(np.arange(7), weekday(first[seen])) | (not fine.daily) | (len(seen) < 14)
    before = np.busday_count(starts, np.maximum(starts, first[seen[0]]), weekmask=trading)
    after = np.busday_count(np.minimum(ends, last[seen[-1]]) + 1, ends + 1, weekmask=trading)
    partial, unit = ((before > 0) | (after > 0)) & (covered > 0).any(0), coarse.frequency.unit
    why = f"only partly covered ({listing(coarse.dates(length)[partial])})"
    reading.set_aside(int(partial.sum()), unit, why, np.nansum(y[:, partial]))
    y[:, partial] = np.nan

    short = ~np.isnan(y) & (covered < np.busday_count(starts, ends + 1, weekmask=trading)) & (absent == "gap")
    if not fine.daily:
        why = f"one of their {fine.unit}s has no value ([[absent=zero]] counts it as 0)"
        reading.set_aside(int(short.sum()), f"series-{unit}", why, y[short].sum())
        y[short] = np.nan
    elif short.any():
        reading.warn(f"{counted(int(short.sum()), f'series-{unit}')} lack some days, and hold the sum of the rest.")
    if np.isnan(y).all():
        raise InputError(f"The sales do not cover one whole {unit}. Give a finer [[frequency]], or more history.")
    beside = _averaged_drivers(rows, total)
    if rows.revenue is not None:
        complete = total(np.isnan(rows.revenue) * 1.0) == 0
        beside[REVENUE] = np.where(complete & ~np.isnan(y), total(np.nan_to_num(rows.revenue)), np.nan)
    return Panel(y, coarse, drivers=beside)


def _averaged_drivers(rows: SalesRows, total: Callable[[Floats], Floats]) -> dict[str, Floats]:
    """Return each driver's mean over the rows that `total` sums together.

    A price is weighted by the quantity sold at it, so 1,000 units at 5 and two at 10 give 5.01. Where nothing was sold,
    as in a plan, it is the plain mean.
    """
    means = {}
    for name, values in rows.drivers.items():
        known, filled = ~np.isnan(values) * 1.0, np.nan_to_num(values)
        means[name] = divide(total(filled), total(known), np.nan)
        if is_price(name):
            sold = np.nan_to_num(rows.y).clip(0) * known
            weighted = divide(total(sold * filled), total(sold), np.nan)
            # Rounding errors must not make a constant price vary.
            same = np.isnan(weighted) | np.isclose(weighted, means[name], rtol=1e-12, atol=0)
            means[name] = np.where(same, means[name], weighted)
    return means
