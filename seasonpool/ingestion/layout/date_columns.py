"""Find the columns that say when something was sold."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.source import SourceOptions
from seasonpool.domain.wording import counted
from seasonpool.ingestion.dates.frequency import regularity, steps_between
from seasonpool.ingestion.dates.months import language_of, month_number
from seasonpool.ingestion.dates.spellings import meanings
from seasonpool.ingestion.layout.header_rows import is_year
from seasonpool.ingestion.layout.sample import Sample
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.table import Table, as_text
from seasonpool.ingestion.text.names import CALENDAR, VOCABULARY, listing, lookup, resolve, suggests, words
from seasonpool.ingestion.text.numbers import MISSING
from seasonpool.ingestion.text.vocabulary import OTHER_DATES, SALE_DATES

PARTS = ("year", "quarter", "month", "week", "day")
MONTHS = {str(month) for month in range(1, 13)}
FINEST_FIRST = (("month", "day"), ("week",), ("month",), ("period",), ("quarter",))  # parts that complete a year


def date_columns(table: Table, sample: Sample, options: SourceOptions, reading: Reading) -> list[str]:
    """Return the column of dates, or the columns of their parts."""
    if options.date:
        columns, why = resolve(options.date, table.columns, "date"), "given"
    elif named := lookup("ds", table.columns):
        columns, why = [named], "by its name"
    else:
        taken = [lookup(name, table.columns) for name in options.id + options.value + options.drivers]
        free = [column for column in table.columns if column not in taken and column not in table.added]
        columns, why = _detect(table, free, sample, reading)
    reading.assign("date", columns, why)
    reading.options["date"] = ",".join(columns)
    return columns


def part_of_date(column: str, sample: Sample) -> str | None:
    """Return the part of a date that a column's name suggests: year for `Order Year`, week for `week_no`."""
    name = words(column)
    if name[-2:] == ("of", "week") or suggests(column, "value"):
        return None
    part = next((part for word in name for part in PARTS if word in VOCABULARY[part]), None)
    if part is None and any(word.startswith("period") or word in ("okres", "период") for word in name):
        return "period" if all(re.fullmatch(r"\D{0,8}\d\d?(\.0)?|\D+", cell) for cell in sample.cells(column)) else None
    return part


def is_coded_calendar(cells: list[str], daily: bool = False) -> bool:
    """Return whether numbers such as 202401, or Excel serials such as 45292, form a regular calendar.

    Consecutive serials could be mere codes, so they count as days only if `daily`.
    """
    if len(cells) < 3 or _share_dated(cells) < 1:
        return False
    formats = set.intersection(*(set(meanings(cell)) for cell in cells))
    readings = {name: np.array([meanings(cell)[name] for cell in cells], "M8[D]") for name in formats}
    return any(
        regularity(d) > 0.8 and (daily or name != "serial" or steps_between(d).min() > 1)
        for name, d in readings.items()
    )


def _detect(table: Table, columns: list[str], sample: Sample, reading: Reading) -> tuple[list[str], str]:
    """Return the date columns among `columns`, and the reason. The strongest evidence is tried first."""
    named = [column for column in columns if suggests(column, *CALENDAR)]
    dated = [c for c in columns if sample.kind(c) == "date" or (c in named and _share_dated(sample.cells(c)) > 0.8)]
    dated = [column for column in dated if not _holds_years(column, sample)]
    parts = {
        part: c for c in reversed(named) if (part := part_of_date(c, sample)) and sample.kind(c) and c not in dated
    }
    if "day" in parts and sample.kind(parts["day"]) == "text":  # names of weekdays
        del parts["day"]
    varying = [column for column in dated if len(sample.cells(column)) > 1]
    of_sale = [
        c for c in varying if not _has_stem(c, OTHER_DATES) and (c in named or _dates_each_period(c, parts, sample))
    ]
    finest = next((each for each in FINEST_FIRST if set(each) <= set(parts)), None)
    if "year" in parts and finest and not of_sale and not (finest == ("period",) and varying):
        return [parts[part] for part in ("year", *finest)], "by their names"
    if dated:
        return [_likeliest_date(table, varying or dated, sample, reading)], "holds dates"
    if coded := [c for c in columns if sample.kind(c) == "number" and is_coded_calendar(sample.cells(c))]:
        return coded[:1], "holds numbers that make a calendar"
    years = [parts["year"]] if "year" in parts else [column for column in columns if _holds_years(column, sample)]
    if years and finest:
        return [years[0], *(parts[part] for part in finest)], "hold years and their periods"
    if found := _by_month_names([c for c in columns if sample.kind(c) == "text"][:20], years, sample):
        return found, "holds the names of months"
    if years and (months := [column for column in columns if set(sample.cells(column)) == MONTHS]):
        return [years[0], months[0]], "hold years, and the numbers 1 to 12"
    if "year" in parts:
        raise InputError(
            f"Column '{parts['year']}' gives only years, and seasons need quarters, months, weeks or days. "
            "If another column holds those, name both, as in [[date=Year,Month]].",
            column=parts["year"],
        )
    if named:
        return named[:1], "by its name"
    raise InputError(
        f"No column holds dates, and the column names are not dates: {listing(columns, 12)}. "
        "Name the date column with [[date]], or the row of column names with [[header_row]].",
        choices=columns,
    )


def _dates_each_period(column: str, parts: dict[str, str], sample: Sample) -> bool:
    """Return whether a column has exactly one date for each period that `parts` name, and so gives its real date."""
    if "year" not in parts or len(parts) < 2:
        return False
    periods = list(parts.values())
    return (
        sample.frame.n_unique([*periods, column]) == sample.frame.n_unique(periods) == sample.frame[column].n_unique()
    )


def _share_dated(cells: Sequence[str]) -> float:
    return sum(bool(meanings(cell)) for cell in cells) / max(len(cells), 1)


def _holds_years(column: str, sample: Sample) -> bool:
    cells = sample.cells(column)
    return sum(map(is_year, cells)) > 0.6 * len(cells)


def _by_month_names(columns: list[str], years: list[str], sample: Sample) -> list[str]:
    """Return a column of dates in another language, or a column of years and one of months."""
    for column in columns:
        cells = sample.cells(column)
        language = None if all(map(month_number, cells)) else language_of(cells)
        english = [language.in_english(cell) for cell in cells] if language else cells
        if _share_dated(english) > 0.8:
            return [column]
        if years and sum(bool(month_number(cell)) for cell in english) > 0.8 * len(cells):
            return [years[0], column]
    return []


def _has_stem(column: str, stems: str) -> bool:
    return any(word.startswith(tuple(stems.split())) for word in words(column))


def _likeliest_date(table: Table, columns: list[str], sample: Sample, reading: Reading) -> str:
    """Choose among several columns of dates, preferring one that dates the sale and has no empty cells.

    If the best column has empty cells, its rows would be lost, so the user is asked.
    """

    def rank(column: str) -> tuple[bool, ...]:
        named, sale = suggests(column, "date"), _has_stem(column, SALE_DATES)
        signs = (
            named,
            suggests(column, *CALENDAR),
            named and len(words(column)) == 1,
            sale,
            sample.kind(column) == "date",
        )
        return _has_stem(column, OTHER_DATES), *(not sign for sign in signs)

    if len(columns) == 1:
        return columns[0]
    schema = table.frame.collect_schema()
    empty = {
        c: as_text(c, schema[c]).str.contains(MISSING).fill_null(True)
        if schema[c] == pl.String
        else pl.col(c).is_null()
        for c in columns
    }
    dated = ~pl.all_horizontal(empty.values())
    lost = table.frame.select((cell & dated).sum().alias(c) for c, cell in empty.items()).collect().row(0, named=True)
    ranked = sorted(columns, key=rank)
    whole = [c for c in ranked if not lost[c] and (c == ranked[0] or rank(c)[0] == rank(ranked[0])[0])]
    whole = [c for c in whole if c == ranked[0] or _has_stem(c, SALE_DATES) or rank(c) == rank(ranked[0])]
    best = (whole or ranked)[0]
    if lost[best]:
        counts = ", ".join(
            f"'{c}' " + (f"lacks {counted(lost[c], 'row')}" if lost[c] else "is complete") for c in ranked
        )
        reading.ask(
            f"It is not clear which column dates the sale: {counts}. Name one with [[date]].", "date", ranked, best
        )
    others = [column for column in columns if column != best]
    reading.warn(f"Dates were taken from '{best}', and not from {listing(others)}. To change that, give [[date]].")
    return best
