"""Find the columns that say when, and give each row its day."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from forecasting.calendar import Frequency
from seasonpool.core.errors import InputError
from seasonpool.settings.source import SourceOptions
from seasonpool.sources.dates import Days, read_days
from seasonpool.sources.frequency import regularity, steps_between
from seasonpool.sources.header import is_period
from seasonpool.sources.names import CALENDAR, VOCABULARY, listing, lookup, quoted, resolve, suggests, words
from seasonpool.sources.sample import Sample
from seasonpool.sources.spellings import meanings, month_number
from seasonpool.sources.table import DAY, Reading, Table, as_text, mapped, trimmed

WHEN = " when"  # the date as the source writes it
PARTS = ("year", "quarter", "month", "week", "day")


@dataclass(frozen=True)
class Timing:
    """What the dates say about the rows, apart from their days."""

    period: Frequency | None = None  # where they name weeks, months or quarters
    timed: bool = False  # they have many times of day
    week_label: str | None = None
    periodic: bool = False  # the table is known to be one of periods, however sparse


def date_columns(table: Table, sample: Sample, options: SourceOptions, reading: Reading) -> list[str]:
    """Return the column of dates, or the columns of their parts."""
    if options.date:
        columns, why = resolve(options.date, table.columns, "--date"), "given"
    elif named := lookup("ds", table.columns):
        columns, why = [named], "by its name"
    else:
        taken = [lookup(name, table.columns) for name in options.id + options.value + options.drivers]
        columns, why = _detect([c for c in table.columns if c not in taken and c not in table.added], sample, reading)
    reading.assign("date", columns, why)
    reading.options["date"] = ",".join(columns)
    return columns


def _detect(columns: list[str], sample: Sample, reading: Reading) -> tuple[list[str], str]:
    named = [column for column in columns if suggests(column, *CALENDAR)]
    dated = [c for c in columns if sample.kind(c) == "date" or (c in named and _share_dated(sample.cells(c)) > 0.8)]
    parts = {part: c for c in reversed(named) if (part := _part(c)) and sample.kind(c) and c not in dated}
    finest = next((p for p in (("month", "day"), ("week",), ("month",), ("quarter",)) if set(p) <= set(parts)), None)
    if finest == ("month", "day") and sample.kind(parts["day"]) == "text":  # names of weekdays
        finest = ("week",) if "week" in parts else ("month",)
    varying = [column for column in dated if len(sample.cells(column)) > 1]
    if "year" in parts and finest and not any(c in named and not _is_aside(c) for c in varying):
        return [parts[part] for part in ("year", *finest)], "by their names"
    if dated:
        return [_likeliest(varying or dated, sample, reading)], "holds dates"
    if coded := [c for c in columns if sample.kind(c) == "number" and is_coded_calendar(sample.cells(c))]:
        return coded[:1], "holds numbers that make a calendar"
    if "year" in parts:
        raise InputError(
            f"Column '{parts['year']}' gives only years, and seasons need quarters, months, weeks or days. "
            "If another column holds those, name both, as in --date Year,Month."
        )
    if named:
        return named[:1], "by its name"
    raise InputError(
        f"No column holds dates, and the column names are not dates: {listing(columns, 12)}. "
        "Name the date column with --date, or the row of column names with --header-row."
    )


def _share_dated(cells: list[str]) -> float:
    return sum(bool(meanings(cell)) for cell in cells) / max(len(cells), 1)


def is_coded_calendar(cells: list[str], daily: bool = False) -> bool:
    """202401 or 45292 under any name. Numbers that merely count up are days only if `daily`."""
    if len(cells) < 3 or _share_dated(cells) < 1:
        return False
    formats = set.intersection(*(set(meanings(cell)) for cell in cells))
    readings = {name: np.array([meanings(cell)[name] for cell in cells], "M8[D]") for name in formats}
    return any(
        regularity(d) > 0.8 and (daily or name != "serial" or steps_between(d).min() > 1)
        for name, d in readings.items()
    )


def _is_aside(column: str) -> bool:
    """Dates of something other than the sale."""
    others = ("ship", "deliver", "due", "launch", "export", "updat", "modif", "load", "birth", "expir", "open", "pay")
    return any(word.startswith(others) for word in words(column))


def _likeliest(columns: list[str], sample: Sample, reading: Reading) -> str:
    def rank(column: str) -> tuple[bool, bool, bool]:
        return _is_aside(column), not suggests(column, "date"), len(words(column)) > 1

    best = min(columns, key=lambda column: (rank(column), sample.kind(column) != "date"))
    if others := [column for column in columns if column != best]:
        reading.warn(f"Dates were taken from '{best}', and not from {listing(others)}. To change that, give --date.")
    return best


def _part(column: str) -> str | None:
    """Return the part of a date that a name such as `Order Year`, `week_no` or `day of month` says."""
    name = words(column)
    if name[-2:] == ("of", "week") or suggests(column, "value"):
        return None
    return next((part for word in name for part in PARTS if word in VOCABULARY[part]), None)


def with_days(table: Table, columns: list[str], options: SourceOptions, reading: Reading) -> tuple[Table, Timing]:
    """Return the table with WHEN, and with DAY, which is null where the date cannot be read."""
    title = "names" if columns == [WHEN] else ", ".join(columns)
    frame = table.frame.with_columns(_written(table, columns).alias(WHEN))
    if frame.collect_schema()[WHEN] == pl.Date:
        days, frame = Days(pl.Series(dtype=pl.Date)), frame.with_columns(pl.col(WHEN).alias(DAY))
    else:
        cells = frame.select(pl.col(WHEN).drop_nulls().unique()).collect().to_series().alias(title)
        days = read_days(cells, options.date_order, options.sales_timezone)
        if days.values.is_null().all():
            raise _no_dates(cells)
        if days.period is Frequency.WEEKLY and options.week_label == "end":
            days.values = days.values.dt.offset_by("6d")
        frame = mapped(frame, WHEN, cells, days.values.alias(DAY))

    reading.facts["date_format"] = days.format
    settled = {"date_order": days.order, "sales_timezone": options.sales_timezone}
    reading.pin(**{name: value for name, value in settled.items() if value})
    for sentence in days.warnings:
        reading.warn(sentence)
    label = options.week_label or ("start" if days.ranges else None if days.period else _week_label(columns[0]))
    return table.having(frame), Timing(days.period, days.timed, label)


def _no_dates(cells: pl.Series) -> InputError:
    if cells.is_empty():
        return InputError(f"Column '{cells.name}' has no values. Name the date column with --date.")
    example = str(cells.sort()[0])
    if re.fullmatch(r"(19|20)\d\d(\.0)?", example):
        fault = "are years, and seasons need quarters, months, weeks or days"
    else:
        fault = "have no year" if is_period(example) or re.fullmatch(r"\d\d?(\W\d\d?)?", example) else "are not dates"
    return InputError(
        f"Values such as {quoted(example)} in column '{cells.name}' {fault}. Write dates as 2024-01-31, "
        "or name their columns, as in --date Day or --date Year,Month."
    )


def _week_label(column: str) -> str | None:
    name = " ".join(words(column))
    return "end" if re.search(r"\bend", name) else "start" if re.search(r"start|begin|commenc", name) else None


def _written(table: Table, columns: list[str]) -> pl.Expr:
    """Return the date as one cell: the column itself, or its parts joined as in 2024-W5."""
    if len(columns) == 1:
        return pl.col(columns[0])
    sample, schema = Sample(table), table.frame.collect_schema()
    if whole := [column for column in columns if sample.kind(column) == "date"]:  # a date and a time of day
        return pl.col(whole[0])
    parts = {_part(c) or _part_by_values(sample.cells(c), len(columns)): c for c in columns}
    text = {part: trimmed(as_text(c, schema[c])).str.strip_suffix(".0") for part, c in parts.items()}
    if len(parts) == len(columns) and {"year", "month", "day"} <= set(parts):
        return pl.concat_str(text["year"], text["month"], text["day"], separator="-")
    for part, mark in (("week", "W"), ("month", "M"), ("quarter", "Q")):
        if len(parts) == len(columns) and {"year", part} <= set(parts):
            numbered = text[part].str.replace(r"^\D{0,8}(\d\d?)(\D.*)?$", mark + "${1}")
            return pl.concat_str(text["year"], numbered, separator="-")
    raise InputError(
        f"--date: cannot make dates from {listing(columns)}. Name one date column, or a year with a month, "
        "week or quarter."
    )


def _part_by_values(cells: list[str], columns: int) -> str:
    numbers = [int(found[0]) for cell in cells if (found := re.search(r"\d+", cell))]
    if any(month_number(cell) for cell in cells) or not numbers:
        return "month"
    top = max(numbers)
    return (
        "year" if top > 53 else "quarter" if top <= 4 else "month" if top <= 12 else "week" if columns == 2 else "day"
    )
