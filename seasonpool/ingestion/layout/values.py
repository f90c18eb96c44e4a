"""Find the sales in a table whose dates run down: one measure among several, or a column for each item."""

import re
from functools import partial

import numpy as np
import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.ingestion.layout.keys import names_series
from seasonpool.ingestion.layout.measures import NOT_SALES, SALES, are_items, choose_sales, measure, named_sales
from seasonpool.ingestion.layout.sample import Sample
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.table import DAY, Table
from seasonpool.ingestion.text.names import (
    CALENDAR,
    TOTAL,
    TOTAL_WORD,
    VOCABULARY,
    listing,
    lookup,
    suggests,
    without,
    words,
)
from seasonpool.ingestion.text.numbers import numbers_or_none
from seasonpool.ingestion.text.vocabulary import EVERYTHING, OF_THE_CALENDAR

COUNTER = r"(?i)#|[tnik]|idx|seq(uence)?|obs(ervation)?|step|counter|lfd\.? ?nr\.?|s\.? ?no\.?|trend|column_1"


def named_value(columns: list[str], sample: Sample) -> list[str]:
    """Return the one column whose name says sales, if there is just one."""
    if named := lookup("y", columns):
        return [named]
    columns = [column for column in columns if not names_series(column) or measure(column).clear]
    numeric = [column for column in columns if sample.kind(column) == "number" and not _is_calendar(column)]
    if name := named_sales([column for column in numeric if not is_counter(column, sample)]):
        return [name]
    # Take a column called just `Sales` even if it holds text, so that the error names its faulty cells.
    faulty = [column for column in columns if set(words(column)) <= VOCABULARY["value"] and words(column)]
    return faulty if len(faulty) == 1 and not any(measure(column).kinds & SALES for column in numeric) else []


def unnamed_values(
    table: Table, ids: list[str], columns: list[str], sample: Sample, reading: Reading
) -> tuple[list[str], str]:
    """Return the sales among the columns that are left once the ids are known, and the reason."""
    columns = [column for column in columns if column not in table.added and not _is_calendar(column)]
    numeric = [column for column in columns if sample.kind(column) == "number"]
    counters = [column for column in numeric if is_counter(column, sample)]
    amounts = [column for column in without(numeric, counters) if not (ids and names_series(column))]
    if len(amounts) > 1:
        counters += [column for column in amounts if _counts_from_one(column, sample)][: len(amounts) - 1]
        amounts = without(amounts, counters)
    if not amounts:
        raise InputError(
            f"No column holds amounts: {listing(table.columns, 12)}. Name the sales column with [[value]].",
            choices=table.columns,
        )

    totals = [column for column in amounts if _is_total(column, amounts, sample)]
    items = without(amounts, totals)
    if not ids and all(sample.kind(column) in ("number", None) for column in columns) and are_items(items):
        reading.warn(
            f"Each of the columns {listing(items)} was read as an item. If some are not sales, give [[value]]."
        )
        for left, why in ((totals, "a total"), (counters, "a row number")):
            reading.assign("left out", left, why)
            if left:
                reading.warn(f"Left out as {why}, and not an item: {listing(left)}.")
        return items, "a column of amounts for each item"
    if len(amounts) == 1 == len(columns) and not measure(amounts[0]).kinds & NOT_SALES:
        return amounts, "the only column of amounts"  # even a rate: there is nothing else to forecast
    return choose_sales(amounts, partial(total_of, table), reading)


def are_numbered_items(table: Table, columns: list[str], sample: Sample) -> bool:
    """Return whether columns that are named like ids, such as `Store 1` and `Store 2`, hold the sales.

    They do if the table has no other amounts, and one row for each date.
    """
    columns = [c for c in columns if not (_is_calendar(c) or is_counter(c, sample) or suggests(c, "summary"))]
    if len(columns) < 2 or not all(names_series(c) and sample.kind(c) in ("number", None) for c in columns):
        return False
    return bool(table.frame.select(pl.col(DAY).drop_nulls().is_unique().all()).collect().item())


def total_of(table: Table, *columns: str) -> float | None:
    """Return the sum of the columns' dated rows; None if they are not all numbers."""
    dated = table.frame.drop_nulls(DAY) if DAY in table.frame.collect_schema() else table.frame
    total = 0.0
    for column in dated.select(columns).collect():
        if (numbers := numbers_or_none(column)) is None:
            return None
        total += float(np.nansum(numbers))
    return total


def is_counter(column: str, sample: Sample) -> bool:
    """Return whether a column numbers the rows: its name says so, or is like `idx` and its values count up."""
    if sample.kind(column) != "number":
        return False
    if column == "#" or (
        words(column) and set(words(column)) <= VOCABULARY["line"] | VOCABULARY["code"] | {"0", "level"}
    ):
        return True
    if not re.fullmatch(COUNTER, column):
        return False
    cells = _whole_numbers(column, sample)
    rising = column == "column_1" and cells.is_unique().all() and cells.is_sorted()
    return len(cells) > 1 and (rising or _steps_by_one(cells))


def _is_calendar(column: str) -> bool:
    """Return whether a name is that of a calendar column. `Fiscal Week No` is, and `Day Cream` is not."""
    rest = [word for word in words(column) if not suggests(word, *CALENDAR, "code", "line") and not word.isdigit()]
    return suggests(column, *CALENDAR) and set(rest) <= set(OF_THE_CALENDAR.split())


def _whole_numbers(column: str, sample: Sample) -> pl.Series:
    """Return a column's integers, without a final total. The result is empty if any number has a fraction."""
    numbers = sample.frame[column].cast(pl.String).cast(pl.Float64, strict=False).drop_nulls()
    if len(numbers) > 3 and numbers[-1] == numbers[:-1].sum():
        numbers = numbers[:-1]
    return numbers.cast(pl.Int64, strict=False).drop_nulls().head(len(numbers) * (numbers % 1 == 0).all())


def _steps_by_one(cells: pl.Series) -> bool:
    """Return whether the numbers fill a range without gaps, and are unique or mostly step by one."""
    counts = cells.unique_counts().to_numpy()
    whole = len(counts) == int(cells.to_numpy().max()) - int(cells.to_numpy().min()) + 1
    return whole and bool((cells.diff().abs() <= 1).mean() > 0.7 or counts.max() == 1)  # type: ignore[operator]


def _counts_from_one(column: str, sample: Sample) -> bool:
    cells = _whole_numbers(column, sample)
    return (
        len(cells) >= 6 and cells[0] in (0, 1) and bool((cells.diff() == 1).all()) and not measure(column).kinds & SALES
    )


def _is_total(column: str, amounts: list[str], sample: Sample) -> bool:
    """Return whether a column summarises the other `amounts`.

    A total needs both the name and the numbers, because `Total` is also a brand, and one item may happen to sell as
    much as the others together.
    """
    name = {word.removesuffix("s") for word in words(column) if not measure(word).clear}
    called = bool(re.search(TOTAL, column)) or suggests(column, "summary") or "all" in name
    plain = name <= {*VOCABULARY["summary"], *VOCABULARY["item"], *VOCABULARY["place"], *EVERYTHING.split(), "grand"}
    if len(amounts) < 3 or not (called and (plain or re.fullmatch(rf"(?i){TOTAL_WORD}", column))):
        return False
    if not re.search(TOTAL, column) and "all" not in name:
        return True  # an average, or a running sum
    others = [numbers_or_none(sample.frame[c]) for c in amounts[:200] if c != column and not suggests(c, "summary")]
    total = numbers_or_none(sample.frame[column])
    if total is None or not (parts := [each for each in others if each is not None]):
        return False
    return bool((np.nan_to_num(total) >= np.nan_to_num(parts).max(0)).mean() >= 0.9)
