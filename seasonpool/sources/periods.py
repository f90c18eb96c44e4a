"""Put dated rows on a calendar: snap stray dates, sum repeats, roll up, and settle what an absent row means."""

from dataclasses import replace

import numpy as np
import polars as pl

from forecasting.arrays import Dates, Floats, Ints, divide, first_true, last_true
from forecasting.calendar import Calendar, Frequency, weekday
from forecasting.panel import Panel
from seasonpool.core.errors import InputError
from seasonpool.settings.source import SourceOptions
from seasonpool.sources.dating import Timing
from seasonpool.sources.frequency import STEPS, coarser_grid, fit_grid, frequency_of, period_days, steps_between
from seasonpool.sources.limits import check_limit
from seasonpool.sources.names import counted, listing, quoted
from seasonpool.sources.observations import Observations
from seasonpool.sources.table import Reading


def to_panel(rows: Observations, names: pl.Series, timing: Timing, options: SourceOptions, reading: Reading) -> Panel:
    """Return the panel of the rows. Its `y` may still have empty periods at either end, and empty series."""
    first = int(rows.time.min())
    per_day = np.bincount(rows.time - first)
    days = (np.flatnonzero(per_day) + first).astype("M8[D]")
    wanted = Frequency(options.frequency) if options.frequency else None
    native = timing.period or _native_frequency(rows, days, len(names), wanted, timing.timed)
    wanted = wanted or native
    if wanted.year > native.year:
        raise InputError(f"The dates are {native}, and cannot be split into {wanted.unit}s. Leave --frequency out.")

    grid, periods = fit_grid(days, per_day[per_day > 0], native, timing.week_label)
    length = int(periods[-1]) + 1
    span, remedy = f"{len(names):,} series from {days[0]} to {days[-1]}", "Give --since or a coarser --frequency."
    check_limit("periods", length * wanted.year / native.year, f"The span of {span}", remedy)
    check_limit("series x periods", len(names) * length * wanted.year / native.year, f"A panel of {span}", remedy)
    _report_snapped(days, grid.dates(length)[periods], native, reading)
    period_of = np.zeros(len(per_day), np.int32)
    period_of[per_day > 0] = periods
    rows = replace(rows, time=period_of[rows.time - first])

    unwritten_zeros = bool((rows.y == 0).mean() < 0.05)
    rows = _merge_repeats(rows, names, grid, length, timing.timed and native is Frequency.DAILY, reading)
    lines = native is Frequency.DAILY and (timing.timed or (unwritten_zeros and _like_lines(rows, timing, reading)))
    absent = options.absent or ("zero" if lines else "gap")
    if wanted is native:
        panel = spread(rows, len(names), length, grid)
    else:
        panel = _roll_up(rows, len(names), grid, coarser_grid(grid, wanted, timing.week_label), absent, reading)
    if absent == "zero":
        _fill_zeros(panel.y, reading)
    elif unwritten_zeros and not options.absent:
        _doubt_gaps(panel.y, wanted, reading)
    reading.pin(frequency=wanted.value, absent=absent)
    reading.facts |= {"source_frequency": native.value, "transactions": lines}
    if Frequency.WEEKLY in (native, wanted):
        reading.pin(
            week_label="end" if (grid if native is Frequency.WEEKLY else panel.calendar).label_ends else "start"
        )
    return panel


def spread(rows: Observations, size: int, length: int, calendar: Calendar) -> Panel:
    """Return the panel of rows that each have a cell to themselves."""

    def matrix(values: Floats) -> Floats:
        cells = np.full((size, length), np.nan)
        cells[rows.series, rows.time] = values
        return cells

    return Panel(matrix(rows.y), calendar, drivers={name: matrix(values) for name, values in rows.drivers.items()})


def _native_frequency(rows: Observations, days: Dates, size: int, wanted: Frequency | None, timed: bool) -> Frequency:
    steps = steps_between(days)
    found = frequency_of(steps)
    if found is Frequency.DAILY and not timed:
        # Series that each keep their own weekday, or day of the month, look daily when taken together.
        some = rows.series < max(1, size * 200_000 // len(rows.series))
        keys = np.diff(np.unique(rows.series[some].astype(np.int64) * 2**32 + rows.time[some]))
        own = keys[keys < 2**31]
        for frequency, (least, most) in STEPS.items():
            if len(own) > 3 and ((own >= least) & (own <= most)).mean() >= 0.8:
                return frequency
    if found and wanted and wanted.year > found.year and (timed or len(days) < 4):
        return Frequency.DAILY if timed else wanted
    if found:
        return found
    if wanted:
        return wanted if not len(steps) or np.median(steps) >= 0.99 * period_days(wanted) else Frequency.DAILY
    if not len(steps):
        raise InputError(f"Every row has the date {days[0]}, and a forecast needs a history. Check --date.")
    raise InputError(
        f"The dates are about {np.median(steps):.0f} days apart ({listing(days[:3])}), which is not daily, weekly, "
        "monthly or quarterly. Export one of those, or give --frequency to sum them to it."
    )


def _report_snapped(days: Dates, labels: Dates, frequency: Frequency, reading: Reading) -> None:
    off = days != labels
    reading.facts["snapped"] = int(off.sum())
    moves = [f"{day} to {label}" for day, label in zip(days[off], labels[off], strict=True)]
    if moves:
        more = f" and {len(moves) - 5:,} more" * (len(moves) > 5)
        reading.warn(f"Moved {counted(len(moves), 'date')} onto the {frequency} grid: {', '.join(moves[:5])}{more}.")
    if (shared := off & np.isin(labels, days)).any():
        reading.warn(
            f"{days[shared][0]} falls in the same {frequency.unit} as {labels[shared][0]}, which is also there. "
            "A series that has both has their sum: if one repeats the other, delete it."
        )


def _like_lines(rows: Observations, timing: Timing, reading: Reading) -> bool:
    """A table of days repeats a key only by accident, and has a row for most days of a series' life."""
    repeating = reading.facts["duplicates"] > 0.05 * len(rows.y)
    if repeating or timing.periodic:
        return repeating
    days = pl.DataFrame({"series": rows.series, "day": rows.time})
    lives = days.group_by("series").agg(life=pl.max("day") - pl.min("day") + 1)["life"]
    return len(rows.y) + rows.blanks < lives.cast(pl.Int64).sum() / 2


def _merge_repeats(
    rows: Observations, names: pl.Series, grid: Calendar, length: int, expected: bool, reading: Reading
) -> Observations:
    """Sum the sales, and average the drivers, of rows in one cell. Warn of it unless that is `expected`."""
    reading.facts["duplicates"] = 0
    key = rows.series.astype(np.int64)
    key *= length
    key += rows.time
    if (key[1:] > key[:-1]).all() or np.diff(np.sort(key)).all():
        return rows

    order = np.lexsort((*rows.drivers.values(), rows.y, key))  # so that the order of rows cannot change a sum
    rows, starts = rows.take(order), np.flatnonzero(np.diff(key[order], prepend=-1))

    def sums(values: Floats) -> tuple[Floats, Ints]:
        return np.add.reduceat(np.nan_to_num(values), starts), np.add.reduceat(~np.isnan(values), starts, dtype=int)

    total, count = sums(rows.y)
    drivers = {name: divide(*sums(values), np.nan) for name, values in rows.drivers.items()}
    merged = Observations(
        rows.series[starts], rows.time[starts], np.where(count > 0, total, np.nan), drivers, rows.blanks
    )
    repeats = reading.facts["duplicates"] = int(np.maximum(count - 1, 0).sum())
    if repeats and not expected:
        cell = int((count > 1).argmax())
        example = f"{quoted(names[int(merged.series[cell])])} on {grid.dates(length)[merged.time[cell]]}"
        reading.warn(f"Summed {counted(repeats, 'row')} into another of the same series and date, such as {example}.")
    return merged


def _roll_up(rows: Observations, size: int, fine: Calendar, coarse: Calendar, absent: str, reading: Reading) -> Panel:
    """Sum to longer periods. A week that straddles two months is shared between them by its days."""
    first, last = fine.bounds(int(rows.time.max()) + 1)
    length = int(coarse.locate(last[-1:], len(first) + 1)[0]) + 1
    starts, ends = coarse.bounds(length)
    column, days = coarse.locate(first, length), (last - first).astype(int) + 1
    inside = (np.minimum(last, ends[column]) - first).astype(int) + 1
    cell = rows.series.astype(np.int64) * length + column[rows.time]

    def total(values: Floats) -> Floats:
        share = (inside / days)[rows.time]
        cells = np.bincount(cell, values * share, size * length + 1)
        cells += np.bincount(cell + 1, values * (1 - share), size * length + 1)
        return cells[:-1].reshape(size, length).astype(float, copy=False)

    def mean(values: Floats) -> Floats:
        return divide(total(np.nan_to_num(values)), total(~np.isnan(values) * 1.0), np.nan)

    sold = ~np.isnan(rows.y)
    covered = np.round(total(sold * days[rows.time] * 1.0))
    y = np.where(covered > 0, total(np.nan_to_num(rows.y)), np.nan)

    # A shop that never opens on Sundays has a whole week by Saturday.
    seen = np.flatnonzero(np.bincount(rows.time[sold]))
    trading = np.isin(np.arange(7), weekday(first[seen])) | (fine.frequency is not Frequency.DAILY) | (len(seen) < 14)
    before = np.busday_count(starts, np.maximum(starts, first[seen[0]]), weekmask=trading)
    after = np.busday_count(np.minimum(ends, last[seen[-1]]) + 1, ends + 1, weekmask=trading)
    partial, unit = ((before > 0) | (after > 0)) & (covered > 0).any(0), coarse.frequency.unit
    why = f"only partly covered ({listing(coarse.dates(length)[partial])})"
    reading.set_aside(int(partial.sum()), unit, why, np.nansum(y[:, partial]))
    y[:, partial] = np.nan

    short = ~np.isnan(y) & (covered < np.busday_count(starts, ends + 1, weekmask=trading)) & (absent == "gap")
    if fine.frequency is not Frequency.DAILY:
        why = f"one of their {fine.frequency.unit}s has no value (--absent zero counts it as 0)"
        reading.set_aside(int(short.sum()), f"series-{unit}", why, y[short].sum())
        y[short] = np.nan
    elif short.any():
        reading.warn(f"{counted(int(short.sum()), f'series-{unit}')} lack some days, and hold the sum of the rest.")
    if np.isnan(y).all():
        raise InputError(f"The sales do not cover one whole {unit}. Give a finer --frequency, or more history.")
    return Panel(y, coarse, drivers={name: mean(values) for name, values in rows.drivers.items()})


def _fill_zeros(y: Floats, reading: Reading) -> None:
    """Nothing was sold in an empty period between a series' first value and the panel's last."""
    seen = ~np.isnan(y)
    empty = np.logical_or.accumulate(seen, axis=1) & ~seen
    empty[:, np.flatnonzero(seen.any(0))[-1] + 1 :] = False
    y[empty] = 0.0
    reading.facts["zeros_filled"] = int(empty.sum())


def _doubt_gaps(y: Floats, frequency: Frequency, reading: Reading) -> None:
    """Many gaps and hardly a zero: the export may leave out the periods in which nothing was sold."""
    seen = ~np.isnan(y)
    lives = (last_true(seen) - first_true(seen) + 1)[seen.any(1)].sum()
    if (gaps := int(lives - seen.sum())) > 0.05 * lives:
        reading.warn(
            f"Series lack a value in {counted(gaps, frequency.unit)}, read as unknown. "
            "If nothing was sold in them, give --absent zero."
        )
