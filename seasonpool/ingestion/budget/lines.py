"""Read a budget's file into lines, periods and amounts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from forecasting.core.arrays import Dates, Floats, Ints
from forecasting.core.calendar import Calendar
from forecasting.hierarchy.sums.subsets import observed_sums, partition
from seasonpool.domain.connections.redaction import redact
from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.source import SourceOptions
from seasonpool.domain.wording import counted
from seasonpool.ingestion.budget.layout import BudgetLayout, lay_out_budget
from seasonpool.ingestion.budget.words import MEASURE_WORDS, measures_named, mentions_money
from seasonpool.ingestion.formats.files import open_source
from seasonpool.ingestion.layout.roles import TableLayout
from seasonpool.ingestion.questions import gathering_questions
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.series.grids import PeriodGrid, find_grid
from seasonpool.ingestion.series.items import BLANK
from seasonpool.ingestion.series.observations import observe
from seasonpool.ingestion.series.totals import find_totals
from seasonpool.ingestion.side_table.matching import match_spelling
from seasonpool.ingestion.table import DAY, error_in, errors_about, place
from seasonpool.ingestion.text.names import TOTAL, listing, quoted, without
from seasonpool.ingestion.text.numbers import MISSING

MAX_PERIODS = 20_000  # how far along the sales' calendar a budget's dates are looked for


@dataclass(frozen=True, eq=False)
class BudgetSheet:
    """What a budget's file holds. The first four attributes are as in `Budget`.

    Attributes:
        measures: The measures that the file's words allow: one if it names its measure, all if it says nothing.
        columns: For each of the file's columns that selects items, the attribute that it holds.
    """

    lines: pl.DataFrame
    edges: Dates
    amounts: Floats
    unit: str
    measures: list[str]
    columns: dict[str, str]


def read_budget(
    source: Any, items: pl.DataFrame, calendar: Calendar, wanted: str | None, options: SourceOptions, reading: Reading
) -> BudgetSheet:
    """Read a budget for the series `items`, whose sales are on `calendar`. `wanted` is the measure, if it was given."""
    with errors_about(table=redact(source)), gathering_questions(reading):
        try:
            layout = lay_out_budget(open_source(source, options, reading), items, wanted, options, reading)
            _refuse_error_cells(layout.rows)
            names, rows = observe(layout.rows, options, reading)
        except pl.exceptions.PolarsError as error:
            raise InputError(f"Cannot read {redact(source)}: {str(error).splitlines()[0]}. Export it again.") from error
        days, day_of_row, counts = np.unique(rows.time, return_inverse=True, return_counts=True)
        if len(days) == 1 and not (layout.rows.timing.period or options.frequency):
            text = "The budget has only one date, so the length of its period is unclear. Give it with [[frequency]]."
            reading.ask(text, "frequency", ["monthly", "weekly", "quarterly", "daily"])
            options = options.model_copy(update={"frequency": "monthly"})
        grid = find_grid(rows, days.astype("M8[D]"), counts, layout.rows.timing, options, reading)
        amounts = _summed(rows.series, grid.periods[day_of_row], rows.y, (names.height, len(grid.labels)), reading)
        lines, amounts = _lines(names, amounts, layout, items, reading)
    return BudgetSheet(
        lines, _edges(grid, calendar), _filled(amounts, reading), grid.unit, _measures(layout), layout.attributes
    )


def _refuse_error_cells(layout: TableLayout) -> None:
    """Refuse a cell such as #REF!, which would otherwise be read as empty."""
    cell = pl.col(layout.value).cast(pl.String)
    failed = layout.table.frame.drop_nulls(DAY).filter(cell.str.starts_with("#") & cell.str.contains(MISSING))
    for row in failed.head(1).collect().iter_rows(named=True):
        raise error_in(
            row, f"There is {quoted(row[layout.value])} in {place(row)}. Mend the formula, or empty the cell."
        )


def _summed(lines: Ints, periods: Ints, values: Floats, shape: tuple[int, int], reading: Reading) -> Floats:
    """Return the amounts as (lines, periods), NaN where the file has none."""
    amounts, counts = np.zeros((2, *shape))
    np.add.at(amounts, (lines, periods), values)
    np.add.at(counts, (lines, periods), 1)
    if repeats := len(values) - np.count_nonzero(counts):
        reading.warn(f"Added {counted(int(repeats), 'amount')} to another for the same items and period.")
    return np.where(counts > 0, amounts, np.nan)


def _lines(
    names: pl.DataFrame, amounts: Floats, layout: BudgetLayout, items: pl.DataFrame, reading: Reading
) -> tuple[pl.DataFrame, Floats]:
    """Return the lines, spelt as the items' attributes are, and their amounts. Totals and empty lines are left out."""
    attributes = list(layout.attributes.values())
    if not attributes:
        return pl.DataFrame(), amounts
    written = names[:, 1:] if len(attributes) > 1 else names.select(pl.col("unique_id").replace(BLANK, None))
    lines = pl.DataFrame(
        [match_spelling(column, items[name]).alias(name) for column, name in zip(written, attributes, strict=True)]
    )
    # A line that is called a total and names no items is never a budget, even if it is not the sum of the others.
    strange = [pl.col(name).str.contains(TOTAL) & ~pl.col(name).is_in(items[name].implode()) for name in attributes]
    called = lines.select(pl.any_horizontal(strange).fill_null(False)).to_series().to_numpy()
    totals = find_totals(names, len(attributes), amounts, Reading())
    for rows, why in ((totals, "totals of other lines"), (called & ~totals, "totals, though not of the other lines")):
        if rows.any():
            reading.warn(f"Left out as {why}: {listing(names['unique_id'].filter(rows), 4)}.")
    kept = ~totals & ~called & ~np.isnan(amounts).all(1)
    if not kept.any():
        raise InputError(f"{reading.facts['source']} has amounts only in its totals. Fill in the other lines.")
    lines = _without_implied(lines.filter(kept), items, reading)
    labels = lines.select(pl.struct(pl.all()).rank("dense") - 1).to_series().to_numpy().astype(int)
    firsts = np.unique(labels, return_index=True)[1]
    if len(firsts) < lines.height:
        reading.warn("Lines that spell the same items in different ways were added together.")
    return lines[firsts], observed_sums(partition(labels), amounts[kept])


def _without_implied(lines: pl.DataFrame, items: pl.DataFrame, reading: Reading) -> pl.DataFrame:
    """Drop each attribute that the others imply, as an item implies its category. It could only spoil a match."""
    for name in sorted(lines.columns, key=lambda name: items[name].n_unique()):
        rest = without(lines.columns, [name])
        if rest and all(frame.n_unique(rest) == frame.n_unique(lines.columns) for frame in (items, lines)):
            reading.warn(f"The {name} was not needed to tell which items a line is for.")
            lines = lines.drop(name)
    return lines


def _filled(amounts: Floats, reading: Reading) -> Floats:
    """Count an empty cell as 0, as a spreadsheet's sum does. A period with no amount at all stays without a budget."""
    empty = np.isnan(amounts) & ~np.isnan(amounts).all(0)
    if empty.any():
        reading.warn(f"Counted {counted(int(empty.sum()), 'empty cell')} as 0.")
    return np.where(empty, 0.0, amounts)


def _edges(grid: PeriodGrid, calendar: Calendar) -> Dates:
    """Return the edges of the budget's periods. Dated like the sales' own periods, they are those periods."""
    if grid.calendar and grid.calendar.frequency is calendar.frequency:
        first, last = calendar.bounds(MAX_PERIODS)
        periods = calendar.locate(grid.first + 14 if calendar.frequency.months else grid.labels, MAX_PERIODS)
        alike = calendar.frequency.months or (calendar.dates(MAX_PERIODS)[periods] == grid.labels).all()
        if alike and (periods >= 0).all() and (calendar.retail or not calendar.frequency.months):
            return np.append(first[periods], last[periods[-1]] + 1)
    return np.append(grid.first, grid.last[-1] + 1)


def _measures(layout: BudgetLayout) -> list[str]:
    for caption in layout.captions:
        if named := measures_named(caption):
            return [name for name in MEASURE_WORDS if name in named]
    cells = layout.rows.table.frame.select(pl.col(layout.rows.value).cast(pl.String).drop_nulls().head(20)).collect()
    texts = [*layout.captions, *cells.to_series()]
    return [name for name in MEASURE_WORDS if name != "units" or not any(map(mentions_money, texts))]
