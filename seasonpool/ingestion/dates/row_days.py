"""Give each row its day, from a column of dates or from columns such as year and month."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from forecasting.core.calendar import Frequency
from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.source import SourceOptions
from seasonpool.ingestion.dates.days import Days
from seasonpool.ingestion.dates.fiscal import PeriodLabels, place_in_years
from seasonpool.ingestion.dates.months import month_number
from seasonpool.ingestion.dates.order import in_column
from seasonpool.ingestion.dates.parsing import read_days
from seasonpool.ingestion.layout.date_columns import part_of_date
from seasonpool.ingestion.layout.header_rows import is_period, is_year
from seasonpool.ingestion.layout.sample import Sample
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.table import DAY, HEADING, Table, as_text, mapped, trimmed
from seasonpool.ingestion.text.names import listing, quoted, words

WHEN = " when"  # the date as the source writes it
MARKS = {"week": "W", "period": "P", "month": "M", "quarter": "Q"}
# Periods that cannot be dated from their number alone, by how many of them a year has.
UNDATABLE = {2: "half years", 24: "half months", 26: "fortnights", 27: "fortnights", 36: "ten-day periods"}


@dataclass(frozen=True)
class Timing:
    """What the dates say about the rows, apart from their days."""

    period: Frequency | None = None  # set if the dates name weeks, months or quarters
    timed: bool = False  # the dates have many times of day, as transactions do
    week_label: str | None = None  # "start" or "end": which day of its period a date is, if known
    periodic: bool = False  # the rows are known to be totals of periods, not transactions, however sparse


def with_days(
    table: Table, columns: list[str], options: SourceOptions, reading: Reading, year: str | None = None
) -> tuple[Table, Timing]:
    """Add the columns WHEN and DAY to a table, from its date `columns`. DAY is null where a date is unreadable.

    A melted table already has WHEN, made from its header and, if given, from its column `year`.
    """
    title = HEADING if columns == [WHEN] else ", ".join(columns)
    written, parts = _date_expression(table, columns)
    frame = table.frame.with_columns(written.alias(WHEN))
    if frame.collect_schema()[WHEN] == pl.Date:
        days, frame = Days(pl.Series(dtype=pl.Date)), frame.with_columns(pl.col(WHEN).alias(DAY))
    else:
        distinct = frame.drop_nulls(WHEN).group_by(WHEN, maintain_order=True).len().collect()
        cells = distinct[WHEN].alias(title)
        days = read_days(cells, options.date_order, options.sales_timezone, reading=reading)
        if days.values.is_null().all():
            raise _no_dates(cells, options)
        if days.period or parts:
            _into_years(
                days, cells, distinct["len"], [year] if year else columns, bool(parts or year), options, reading
            )
        if days.period is Frequency.WEEKLY and options.week_label == "end":
            days.values = days.values.dt.offset_by("6d")
        frame = mapped(frame, WHEN, cells, days.values.alias(DAY))

    reading.facts["date_format"] = days.format
    settled = {"date_order": days.order, "sales_timezone": options.sales_timezone}
    reading.pin(**{name: value for name, value in settled.items() if value})
    for sentence in days.warnings:
        reading.warn(sentence)
    label = options.week_label or ("start" if days.ranges else None if days.period else _week_label(columns[0]))
    return table.with_frame(frame), Timing(
        days.period, days.timed, "start" if days.period is Frequency.FOUR_WEEKLY else label
    )


def _into_years(
    days: Days,
    cells: pl.Series,
    rows: pl.Series,
    titles: Sequence[str],
    apart: bool,
    options: SourceOptions,
    reading: Reading,
) -> None:
    """Move `days`, in place, from calendar years to the source's fiscal years, if it has any."""
    read = days.values.is_not_null()
    texts, found, counts = (each.filter(read).to_list() for each in (cells.cast(pl.String), days.values, rows))
    moved, days.period = place_in_years(
        PeriodLabels(texts, found, counts, days.period, titles, apart, days.named), options, reading
    )
    if moved != found:
        days.values, days.warnings = days.values.clone().scatter(read.arg_true(), moved), []


def _no_dates(cells: pl.Series, options: SourceOptions) -> InputError:
    """Return the error for a column in which no cell is a date, with the likeliest reason."""
    if cells.is_empty():
        other = "Name another with [[date]]." if options.date else "Name the date column with [[date]]."
        return InputError(f"Column '{cells.name}' has no values. {other}")
    example = str(cells.sort()[0])
    if is_year(example):
        fault = "are years, and seasons need quarters, months, weeks or days"
    elif re.fullmatch(r"(?i)\d{4}\W?[hs][12]|[hs][12]\W?\d{4}", example):
        fault = "are half years, and seasons need quarters, months, weeks or days"
    else:
        fault = "have no year" if is_period(example) or re.fullmatch(r"\d\d?(\W\d\d?)?", example) else "are not dates"
    parts = len(options.date) < 2 and cells.name != HEADING and not (options.date and fault == "are not dates")
    remedy = ", or name the columns of their parts, as in [[date=Year,Month]]" * parts
    return InputError(
        f"Values such as {quoted(example)} {in_column(cells.name)} {fault}. Write dates as 2024-01-31{remedy}."
    )


def _week_label(column: str) -> str | None:
    """Return "end" for a name such as `Week Ending`, "start" for one such as `Week Commencing`, or else None."""
    name = " ".join(words(column))
    if re.search(r"\bend|ende\b|\b(fin|fim|to|bis)\b", name):
        return "end"
    return "start" if re.search(r"start|begin|commenc|anfang|debut|inicio|\b(from|von)\b", name) else None


def _date_expression(table: Table, columns: list[str]) -> tuple[pl.Expr, bool]:
    """Return an expression for each row's date, and whether it joins several columns, as in 2024-W5."""
    if len(columns) == 1:
        return pl.col(columns[0]), False
    sample, schema = Sample(table), table.frame.collect_schema()
    whole = [column for column in columns if sample.kind(column) == "date" and part_of_date(column, sample) != "year"]
    if whole:  # a date and a time of day
        return pl.col(whole[0]), False
    parts = {_part(column, sample, len(columns)): column for column in columns}
    text = {part: _as_whole_number(trimmed(as_text(c, schema[c]))) for part, c in parts.items()}
    if len(parts) == len(columns) and {"year", "month", "day"} <= set(parts):
        return pl.concat_str(text["year"], text["month"], text["day"], separator="-"), True
    for part, mark in MARKS.items():
        if len(parts) == len(columns) and {"year", part} <= set(parts):
            numbered = text[part].str.replace(r"^\D{0,8}(\d\d?)(\D.*)?$", mark + "${1}")
            return pl.concat_str(text["year"], numbered, separator=" " if part == "period" else "-"), True
    raise InputError(
        f"Cannot make dates from {listing(columns)}. Name one date column, or a year with a month, period, "
        "week or quarter."
    )


def _as_whole_number(part: pl.Expr) -> pl.Expr:
    """Return 10 for 10.0 and 1.0E+01, and 2024 for 2,024."""
    part = part.str.replace(r"^(2)\W(0(?:0[1-9]|[1-9]\d))$", "${1}${2}")  # 2.000 may be February
    number = part.cast(pl.Float64, strict=False)
    written = part.str.contains("[.eE]") & (number % 1 == 0)
    return pl.when(written).then(number.cast(pl.Int64, strict=False).cast(pl.String)).otherwise(part)


def _part(column: str, sample: Sample, columns: int) -> str:
    """Return the part of a date that a column holds, by its name or else by the range of its numbers."""
    part, cells = part_of_date(column, sample), sample.cells(column)
    numbers = [int(found[0]) for cell in cells if (found := re.search(r"\d+", cell))]
    top = max(numbers, default=0)
    if part not in (None, "period"):
        return part
    if any(month_number(cell) for cell in cells) or not numbers:
        return "month"
    if columns == 2 and top in UNDATABLE and len(numbers) == top:
        raise InputError(
            f"Column '{column}' numbers the periods of a year from 1 to {top}, as {UNDATABLE[top]} are. "
            + ("Export quarters, months, weeks or days." if top == 2 else "Export the date of each period instead."),
            column=column,
        )
    if top > 13:
        return "year" if top > 53 else "week" if columns == 2 else "day"
    return "quarter" if top <= 4 else "month" if columns > 2 or (part is None and top < 13) else "period"
