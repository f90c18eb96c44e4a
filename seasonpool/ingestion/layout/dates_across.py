"""Find the columns that are named after dates, and the measure that each holds."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.ingestion.dates.frequency import regularity
from seasonpool.ingestion.dates.months import language_of, month_number
from seasonpool.ingestion.dates.spellings import form_of, meanings
from seasonpool.ingestion.layout.date_columns import is_coded_calendar
from seasonpool.ingestion.layout.header_rows import is_period, is_year
from seasonpool.ingestion.layout.sample import Sample
from seasonpool.ingestion.table import Table
from seasonpool.ingestion.text.names import CALENDAR, VOCABULARY, distinct, listing, quoted, suggests, without, words

Dated = dict[str, str]  # the date in each column's name, as it is written
UNNAMED = "(unnamed)"  # the measure of columns that are named only after their dates


@dataclass(frozen=True)
class DatesAcross:
    """The columns of a wide table that are named after dates, grouped by the measure that they hold."""

    measures: dict[str, Dated]
    year: str | None = None  # the column that completes the dates: years if months run across, or the reverse

    @property
    def columns(self) -> list[str]:
        return [column for dates in self.measures.values() for column in dates]


def with_english_months(table: Table, sample: Sample) -> Table:
    """Translate month names in the header to English, if their language shows only in the header as a whole."""
    names = [c for c in table.columns if c not in table.added and sample.kind(c) in ("number", None)]
    unread = [name for name in names if not _measure_and_date(name) and not is_period(name)]
    doubtful = [name for name in unread if not suggests(name, *VOCABULARY) or re.search(r"\d\d", name)]
    if any(suggests(c, *CALENDAR[2:]) or sample.kind(c) == "date" for c in without(table.columns, names)):
        doubtful = [name for name in doubtful if re.search(r"\d\d", name)]  # other columns are items or measures
    # Detecting a language needs several unread names, or one that is shaped like the names already read as dates.
    read = {form_of(name) for name in without(names, unread)}
    if len(doubtful) < max(3, len(names) / 4) and not any(form_of(name) in read for name in doubtful):
        return table
    if not (language := language_of(names)):
        return table
    english = {name: language.in_english(_bare(name)) for name in names}
    english = {name: text for name, text in english.items() if _measure_and_date(text) or is_period(text)}
    if len(english) < len(names) / 2 or len(english) <= len(names) - len(unread):
        return table
    titles = distinct(english.values(), without(table.columns, english))
    return replace(table, frame=table.frame.rename(dict(zip(english, titles, strict=True))))


def dates_across(table: Table, sample: Sample) -> DatesAcross | None:
    """Return the columns that are named after dates; none for a long table."""
    groups: dict[str, Dated] = defaultdict(dict)
    for column in table.columns:
        if found := _measure_and_date(column):
            groups[found[0]][column] = found[1]
    measures = {m: _finest(dates) for m, dates in groups.items() if len(dates) > 1 and not _is_summary(m)}
    measures = {measure: dates for measure, dates in measures.items() if _are_dates(dates)}
    if not measures or any(
        sample.kind(c) == "date" and suggests(c, "date") and _dates_run_down(c, sample, measures) for c in table.columns
    ):
        return None
    for dates in measures.values():
        _check_one_block(dates, table.columns)
    if len(months := [column for column in table.columns if month_number(_bare(column))]) > 1:
        raise InputError(
            f"The columns {listing(months, 3)} have no year, though others do. Write each year over its first month."
        )
    return DatesAcross(measures)


def periods_across(table: Table, sample: Sample) -> DatesAcross | None:
    """Return the columns of months, quarters or weeks, if each year has a row."""
    periods = {column: column for column in table.columns if is_period(column)}
    months = {column: column for column in periods if month_number(column)}
    periods = months if len(months) >= 4 else periods
    others = without(table.columns, periods)
    if len(periods) < 4:
        return None
    years = [column for column in others if suggests(column, "year")]
    years += [c for c in others if (cells := sample.cells(c)) and sum(map(is_year, cells)) > 0.6 * len(cells)][:1]
    rest = without(others, years)
    dated = any(suggests(c, "date") and sample.kind(c) == "date" for c in rest)
    if not months and (dated or any(suggests(c, "month", "week") and len(words(c)) == 1 for c in rest)):
        return None  # the dates run down, so P1, P2 or Q1, Q2 are items
    if years := years + [column for column in others if column in table.added]:
        _check_one_block({c: _bare(c) for c in table.columns if _bare(c) in periods}, table.columns)
        return DatesAcross({UNNAMED: periods}, years[0])
    if any(suggests(column, "date") or sample.kind(column) == "date" for column in table.columns):
        return None
    raise InputError(
        f"The columns {listing(periods, 3)} have no year, and seasons cannot be placed without one. "
        "Add a Year column, or name them as in 'Jan 2024'."
    )


def years_across(table: Table, sample: Sample) -> DatesAcross | None:
    """Return the columns of years, if each month, quarter or week has a row."""
    years = {column: column for column in table.columns if is_year(column)}
    others = without(table.columns, years)
    if not years or any(suggests(c, "year") or sample.kind(c) == "date" for c in others):
        return None  # if the dates run down, 2001 and 2002 are codes of items
    for column in others[:20]:
        cells = sample.cells(column)
        numbered = suggests(column, "month", "week") and all(re.fullmatch(r"\d\d?", cell) for cell in cells)
        if len(cells) >= 4 and (numbered or sum(map(is_period, cells)) > 0.7 * len(cells) or _are_months(cells)):
            return DatesAcross({UNNAMED: years}, column)
    return None


def _are_months(cells: list[str]) -> bool:
    language = language_of(cells) if len(cells) in (12, 13) else None
    return bool(language and sum(is_period(language.in_english(cell)) for cell in cells) == 12)


def _bare(column: str) -> str:
    """Return a name without the suffix that made it unique: `Jan` for `Jan #2`."""
    return re.sub(r" #\d+$", "", column)


def _measure_and_date(column: str) -> tuple[str, str] | None:
    """Return the measure and the date in a name such as `2024-01`, `Sales 2024-01` or `Jan 24 Units`."""
    name = _bare(column)
    if not re.search(r"\d\d", name):
        return None
    if meanings(name):
        return UNNAMED, name
    # The measure has no digits, and is as short as can be.
    cuts = [gap.span() for gap in re.finditer(r"[\W_]+|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])", name)]
    splits = [(name[:a], name[b:]) for a, b in cuts] + [(name[b:], name[:a]) for a, b in reversed(cuts)]
    for measure, when in splits:
        whole = re.search(r"(19|20)\d\d|\d\W\d\d?\W\d\d|[^\W\d_]", when)
        if whole and measure and not re.search(r"\d", measure) and meanings(when.strip("()")):
            return measure.strip("()"), when.strip("()")
    return None


def _is_summary(measure: str) -> bool:
    """Return whether a measure is only a word such as `Total`. `Sum of Units`, from a pivot table, is a real one."""
    return suggests(measure, "summary") and set(words(measure)) <= VOCABULARY["summary"] | {"grand"}


def _finest(dates: Dated) -> Dated:
    """Drop the columns that are subtotals: quarters among months, and months among weeks."""
    for coarse in ("quarter", "month"):
        finer = {column: text for column, text in dates.items() if coarse not in meanings(text)}
        dates = finer if len(finer) >= 2 * (len(dates) - len(finer)) else dates
    return dates


def _are_dates(names: Dated) -> bool:
    """Return whether the names are really dates. An item code such as 40012 reads as one, but fits no calendar."""
    texts = list(names.values())
    return not all(text.isdigit() for text in texts) or is_coded_calendar(list(dict.fromkeys(texts)), daily=True)


def _dates_run_down(column: str, sample: Sample, found: dict[str, Dated]) -> bool:
    """Return whether the names found are bare numbers and `column` holds several dates. Then the numbers are items."""
    return all(name.isdigit() for dates in found.values() for name in dates.values()) and len(sample.cells(column)) > 1


def _check_one_block(dates: Dated, columns: list[str]) -> None:
    """Refuse a header with a second block of dates: dates that repeat, or that change format and do not follow on."""
    names = list(dates)
    again = [column for column in names if column != _bare(column)]
    runs = [list(run) for _, run in groupby(names, key=lambda column: form_of(dates[column]))]
    if len(runs) > 1 and len(runs[0]) >= 3 and not _is_one_calendar(list(dates.values())):
        last = runs[0][-1]
        again = [c for c in columns[columns.index(last) + 1 :] if re.search(r"\d\d", c) and not suggests(c, "summary")]
        again = again if len(again) >= 3 and _is_one_calendar([dates[column] for column in runs[0]]) else []
    # A spreadsheet makes repeated names unique by adding digits, and so turns Jan-23 into Jan-232.
    after = columns[columns.index(names[-1]) + 1 :]
    garbled = [
        c for c in after if not _measure_and_date(c) and re.search(r"\d", c) and month_number(re.sub(r"[\W\d_]", "", c))
    ]
    again = again or (garbled if len(garbled) >= 3 else [])
    if len(again) > 1:
        raise InputError(
            f"A second block of dates begins at column {columns.index(again[0]) + 1}, {quoted(_bare(again[0]))}, after "
            f"the one that begins with {quoted(names[0])}. Delete the block that is not the sales, or write each "
            "block's measure in the row above it.",
            column=_bare(again[0]),
        )
    if again:
        raise InputError(
            f"There are several columns for one date, {quoted(_bare(again[0]))}: the second is column "
            f"{columns.index(again[0]) + 1}. Correct or delete it.",
            column=_bare(again[0]),
        )


def _is_one_calendar(texts: list[str]) -> bool:
    """Return whether, in some order of day and month, the texts are different dates that mostly follow on."""
    for order in ("dmy", "mdy", "ymd", "ym", "my", "yw"):
        days = np.array(
            [found.get(order, next(iter(found.values()))) for found in map(meanings, texts) if found], "M8[D]"
        )
        if not len(days) or (pl.Series(days).is_unique().all() and regularity(days) > 0.8):
            return True
    return False
