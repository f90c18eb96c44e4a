"""Bring a budget of any shape to a row for each amount, and find the columns that say which items it is for."""

import re
from dataclasses import dataclass, replace

import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.source import SourceOptions
from seasonpool.ingestion.budget.words import choose_figures, is_planned, measures_named
from seasonpool.ingestion.dates.row_days import WHEN, Timing, with_days
from seasonpool.ingestion.dates.spellings import meanings
from seasonpool.ingestion.layout.date_columns import date_columns
from seasonpool.ingestion.layout.dates_across import UNNAMED, DatesAcross, with_english_months
from seasonpool.ingestion.layout.header_rows import is_period
from seasonpool.ingestion.layout.keys import KeyCounts, names_series
from seasonpool.ingestion.layout.roles import TableLayout, dates_in_header
from seasonpool.ingestion.layout.sample import Sample
from seasonpool.ingestion.layout.values import is_counter
from seasonpool.ingestion.layout.wide import fill_labels, melt, melt_dates, without_notes
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.side_table.matching import match_spelling
from seasonpool.ingestion.table import CELL, DAY, HEADING, Table, as_text, trimmed
from seasonpool.ingestion.text.names import CALENDAR, TOTAL, distinct, listing, lookup, resolve, suggests, without


@dataclass(frozen=True)
class BudgetLayout:
    """A budget with one row for each amount.

    Attributes:
        rows: The table, whose `ids` are the keys of `attributes`.
        attributes: For each column that selects items, the attribute of the series that it holds.
        captions: Texts that may say what the amounts measure, the most specific first.
    """

    rows: TableLayout
    attributes: dict[str, str]
    captions: list[str]


@dataclass(frozen=True)
class _Amounts:
    table: Table
    timing: Timing
    value: str  # the column of amounts
    caption: str  # what the file calls them
    labels: list[str]  # the columns that may say what a row is for


def lay_out_budget(
    table: Table, items: pl.DataFrame, wanted: str | None, options: SourceOptions, reading: Reading
) -> BudgetLayout:
    """Return the layout of a budget. `items` holds the series and their attributes, and `wanted` is its measure."""
    title, table = table.title, fill_labels(table, Sample(table), reading, least_empty=0)
    sample, english = Sample(table), _with_year(with_english_months(table, Sample(table)), reading)
    if across := dates_in_header(english, options.model_copy(update={"value": ()})) or _one_date_across(english):
        amounts = _from_dates_across(english, across, items, wanted, options, reading)
    else:
        amounts = _from_dates_down(table, items, wanted, options, reading)
    table, labels = amounts.table, amounts.labels
    dated = table.frame.drop_nulls(DAY)
    cells = {label: _distinct(dated, label) for label in labels}

    given = [] if options.id == ("none",) else resolve(options.id, labels, "id")
    attributes: dict[str, str] = {}
    for label in given if options.id else labels:
        if (attribute := attribute_of(label, cells[label], items)) and attribute not in attributes.values():
            attributes[label] = attribute
        elif options.id:
            raise InputError(f"[[id]]: the values of '{label}' are not those of an attribute. {_known(items)}")

    others = without(labels, attributes)
    captions = [amounts.caption, *(cells[label][0] for label in others if len(cells[label]) == 1)]
    keys, used = KeyCounts(table, labels, DAY), list(table.added)
    for label in others:
        parts = cells[label].filter(~cells[label].str.contains(TOTAL))
        if len(parts) < 2 or keys.repeats([*attributes, label]) == keys.repeats(list(attributes)):
            continue  # the column only describes the rows
        if any(is_planned(part) or measures_named(part) for part in parts) or lookup(
            ",".join(options.value), list(parts)
        ):
            captions.insert(0, chosen := choose_figures(parts, wanted, options, reading))
            table = table.with_frame(table.frame.filter(trimmed(pl.col(label).cast(pl.String)) == chosen))
            keys = KeyCounts(table, labels, DAY)
            used.append(label)
        elif not options.id:
            ids = ",".join(attributes) or "none"
            reading.ask(
                f"Column '{label}' splits the budget into {listing(parts, 3)}, which match no attribute of the items. "
                f"{_known(items)} Correct the file, or add those rows together with [[id={ids!r}]].",
                "id",
                [ids],
            )
            break
    if unused := without(others, used):
        reading.warn(f"No items were selected by {listing(unused, 12)}.")
    rows = TableLayout(table, list(attributes), amounts.value, [], [], amounts.timing, sample)
    return BudgetLayout(rows, attributes, [*captions, " ".join(others), title])


def attribute_of(column: str, cells: pl.Series, items: pl.DataFrame) -> str | None:
    """Return the attribute that a column holds: the one of its name, or else the one that has most of its values."""
    cells = cells.filter(~cells.str.contains(TOTAL))
    if cells.is_empty():
        return None
    matches = {each.name: match_spelling(cells, each).is_in(each.drop_nulls().implode()).sum() for each in items}
    named = lookup(column, items.columns)
    if named and matches[named]:
        return named
    best = max(matches, key=lambda name: (matches[name], name.casefold() in column.casefold()))
    return best if matches[best] >= 0.3 * len(cells) else named


def _one_date_across(table: Table) -> DatesAcross | None:
    """Return the only column that is named after a date. Unlike sales, a budget may have a single period."""
    dated, sample = [column for column in table.columns if not column.isdigit() and meanings(column)], Sample(table)
    if len(dated) != 1 or any(sample.kind(column) == "date" for column in table.columns):
        return None
    return DatesAcross({UNNAMED: {dated[0]: dated[0]}})


def _from_dates_across(
    table: Table, across: DatesAcross, items: pl.DataFrame, wanted: str | None, options: SourceOptions, reading: Reading
) -> _Amounts:
    reading.facts["shape"] = "dates across"
    table, names = without_notes(table, across.columns, reading), list(across.measures)
    name = UNNAMED if names == [UNNAMED] else choose_figures(names, wanted, options, reading)
    dates = across.measures[name]
    rest = without(table.columns, [*across.columns, across.year or ""])
    labels = _labels(table, rest, items)
    if figures := without(rest, labels):
        reading.warn(f"Left out, since they are not named after one of the periods: {listing(figures)}.")
    table = replace(table, frame=table.frame.drop(without(across.columns, dates)))
    long, timing = with_days(
        melt_dates(table, {name: dates}, {}, across.year, ""), [WHEN], options, reading, across.year
    )
    return _Amounts(long, timing, CELL, name, labels)


def _from_dates_down(
    table: Table, items: pl.DataFrame, wanted: str | None, options: SourceOptions, reading: Reading
) -> _Amounts:
    reading.facts["shape"] = "long"
    sample = Sample(table)
    dates = date_columns(table, sample, options, reading)
    table, timing = with_days(table, dates, options, reading)
    rest = [c for c in without(table.columns, dates) if c in items.columns or not _is_date_part(c, sample)]
    labels = _labels(table, rest, items)
    figures = [column for column in without(rest, labels) if sample.kind(column) and not is_counter(column, sample)]
    # A column of amounts with many faulty cells looks like text. Taking it lets the error name the first of them.
    if not (figures := figures or [c for c in labels if is_planned(c) or measures_named(c)][-1:]):
        raise InputError(f"No column holds amounts: {listing(table.columns, 12)}. Add the budget's numbers.")
    if not options.value and attribute_of("", pl.Series(figures), items):  # a column for each category, say
        (label,) = distinct(["column"], table.columns)
        long = melt(table, figures)
        long = replace(long, frame=long.frame.with_columns(pl.col(HEADING).alias(label)))
        return _Amounts(long, timing, CELL, "", [*labels, label])
    value = choose_figures(figures, wanted, options, reading)
    return _Amounts(table, timing, value, value, without(labels, [value]))


def _is_date_part(column: str, sample: Sample) -> bool:
    """Return whether a column repeats part of the date, as `Quarter` does. `Budget per month` does not."""
    return suggests(column, *CALENDAR) and not (sample.kind(column) == "number" and len(column.split()) > 1)


def _labels(table: Table, columns: list[str], items: pl.DataFrame) -> list[str]:
    """Return the columns that hold text or codes, and not amounts."""
    sample = Sample(table)

    def holds_codes(column: str) -> bool:
        named = names_series(column) or bool(lookup(column, items.columns))
        return named and not is_planned(column) and not attribute_of("", pl.Series([column]), items)

    return [c for c in columns if sample.kind(c) in ("text", "date") or (sample.kind(c) and holds_codes(c))]


def _with_year(table: Table, reading: Reading) -> Table:
    """Give months that run across with no year the one year that the title names, as in `Budget 2026`."""
    years = set(re.findall(r"\b(?:FY ?(?:20)?\d\d|20\d\d(?:/\d{2,4})?)\b", table.title))
    if len(years) != 1 or sum(map(is_period, table.columns)) < 4 or any(suggests(c, "year") for c in table.columns):
        return table
    reading.warn(f"The year {(year := years.pop())} was taken from the title.")
    return table.labelled("Year", year)


def _distinct(frame: pl.LazyFrame, column: str) -> pl.Series:
    text = trimmed(as_text(column, frame.collect_schema()[column]))
    return frame.select(text.drop_nulls().unique(maintain_order=True)).collect().to_series()


def _known(items: pl.DataFrame) -> str:
    examples = (f"{column.name} ({listing(column.drop_nulls().head(1))})" for column in items)
    return f"The items have {', '.join(examples)}."
