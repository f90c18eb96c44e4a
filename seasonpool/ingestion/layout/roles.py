"""Decide what each column is for, and bring a table of any shape to a row for each value."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.source import SourceOptions
from seasonpool.ingestion.dates.row_days import WHEN, Timing, with_days
from seasonpool.ingestion.layout.blocks import sales_rows, stack_blocks
from seasonpool.ingestion.layout.date_columns import date_columns
from seasonpool.ingestion.layout.dates_across import (
    UNNAMED,
    Dated,
    DatesAcross,
    dates_across,
    periods_across,
    with_english_months,
    years_across,
)
from seasonpool.ingestion.layout.keys import guess_ids, guess_row_ids, names_series
from seasonpool.ingestion.layout.measures import choose_sales
from seasonpool.ingestion.layout.money import MoneyColumn, money_column
from seasonpool.ingestion.layout.sample import Sample
from seasonpool.ingestion.layout.statuses import split_cancelled
from seasonpool.ingestion.layout.values import are_numbered_items, is_counter, named_value, total_of, unnamed_values
from seasonpool.ingestion.layout.wide import fill_labels, melt, melt_dates, without_notes
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.table import CELL, DAY, HEADING, PART, Table, errors_about
from seasonpool.ingestion.text.names import distinct, listing, lookup, resolve, suggests, without


@dataclass(frozen=True)
class TableLayout:
    """A table with one row for each value and its day in DAY, and the roles of its other columns."""

    table: Table
    ids: list[str]
    value: str
    drivers: list[str]
    others: list[str]  # attributes, if they prove constant within each series
    timing: Timing
    sample: Sample
    tidy: bool = False  # the source is already `unique_id, ds, y`, so it is not second-guessed
    money: MoneyColumn | None = None  # where invoiced revenue is taken from


def lay_out(table: Table, options: SourceOptions, reading: Reading) -> TableLayout:
    """Return the layout of a table. What the options leave open is detected from its names and cells."""
    sample = Sample(table)
    if all(lookup(name, table.columns) for name in ("unique_id", "ds", "y")):
        layout, tidy = _lay_out_long(table, sample, options, reading), not options.id and not options.value
        return replace(layout, tidy=tidy, timing=replace(layout.timing, periodic=tidy))
    table = stack_blocks(table, sample, reading)
    table = fill_labels(table, Sample(table), reading)
    table, cancelled, statuses = split_cancelled(table, Sample(table), options)
    table, options, chosen = sales_rows(table, Sample(table), options, reading)
    table = replace(table, frame=table.frame.drop(statuses, strict=False))
    english = with_english_months(table, Sample(table))
    across = dates_in_header(english, options)
    if across:
        layout = _lay_out_wide(english, across, options, reading)
    else:
        layout = _lay_out_long(table, Sample(table), options, reading)
    if chosen:
        reading.options["value"] = ",".join([chosen, *options.value])
    if cancelled:
        total = total_of(cancelled, layout.value) if layout.value in cancelled.columns else None
        reading.assign("left out", statuses, "marks cancelled lines")
        reading.set_aside(cancelled.rows, "row", f"cancelled, according to {listing(statuses)}", total or 0.0)
    return layout


def dates_in_header(table: Table, options: SourceOptions) -> DatesAcross | None:
    """Return the dates in the header, unless the options name columns that hold them."""
    sample = Sample(table)
    given = resolve(options.date, table.columns, "date")
    if len(given) > 1 or any(sample.kind(column) == "date" for column in given):
        return None
    across = dates_across(table, sample)
    if across and given and sample.kind(given[0]) == "text" and not options.value:
        raise InputError(f"The dates are in the header ({listing(across.columns, 2)}). Leave [[date]] out.")
    if across and not given:
        return across
    return None if options.value else periods_across(table, sample) or years_across(table, sample)


def _given_ids(table: Table, options: SourceOptions) -> tuple[list[str], str] | None:
    if options.id == ("none",) and not lookup("none", table.columns):
        return [], "given"
    if options.id:
        return resolve(options.id, table.columns, "id"), "given"
    return ([named], "by its name") if (named := lookup("unique_id", table.columns)) else None


def _lay_out_wide(table: Table, across: DatesAcross, options: SourceOptions, reading: Reading) -> TableLayout:
    """Lay out a wide table, which has a column for each date."""
    table, year = without_notes(table, across.columns, reading), across.year
    sales, drivers = _measures(table, across, options, reading)
    dates = next(iter(sales.values()))
    sample, rest = Sample(table), [column for column in without(table.columns, across.columns) if column != year]
    figures = _other_figures(table, rest, dates, sample, reading)
    labels = without(rest, figures)
    ids, why = _given_ids(table, options) or (
        guess_row_ids(table, labels, sample, year or PART),
        "one row for each series",
    )
    if "section" in table.added and "section" not in ids:
        _check_sections(table, ids)
    reading.facts["shape"] = "dates across"
    reading.assign("date", [year] if year else [], "by its name")
    reading.assign("id", ids, why)
    reading.assign(
        "value", [f"{next(iter(dates))} to {next(reversed(dates))}"], f"{len(dates):,} columns named after dates"
    )
    reading.assign("driver", list(drivers), "given")
    reading.options["id"] = ",".join(ids) or "none"
    reading.options |= {"drivers": ",".join(drivers)} if drivers else {}
    used = [column for columns in (sales | drivers).values() for column in columns]
    (item,) = distinct(["item"], table.columns)
    long = melt_dates(replace(table, frame=table.frame.drop(without(across.columns, used))), sales, drivers, year, item)
    long, timing = with_days(long, [WHEN], options, reading, year)
    others = [column for column in labels if column not in ids and not is_counter(column, sample)]
    return TableLayout(long, [*ids, item] if len(sales) > 1 else ids, CELL, list(drivers), others, timing, sample)


def _measures(
    table: Table, across: DatesAcross, options: SourceOptions, reading: Reading
) -> tuple[dict[str, Dated], dict[str, Dated]]:
    """Return the measures under the dates that are sales, and those that are drivers."""
    names = list(across.measures)
    if names == [UNNAMED]:
        for option in ("value", "drivers"):
            if getattr(options, option):
                raise InputError(
                    f"[[{option}]] does not apply to a table with dates across ({listing(across.columns, 2)}): its "
                    "cells are the sales. Leave it out, or use a table with a row for each series and date."
                )
        return across.measures, {}
    drivers = resolve(options.drivers, names, "drivers")
    if not (free := without(names, drivers)):
        raise InputError(
            f"[[drivers]] takes every measure of the table ({listing(names)}), and leaves none for the sales."
        )
    values = resolve(options.value, free, "value")
    values = values or choose_sales(free, lambda name: total_of(table, *across.measures[name]), reading)[0]
    if len(names) > 1 or options.value:
        reading.options["value"] = ",".join(values)
    if others := without(free, values):
        reading.assign("left out", others, "another measure under each date")
        reading.warn(f"Took {listing(values)} under each date, and not {listing(others)}.")
    return {name: across.measures[name] for name in values}, {name: across.measures[name] for name in drivers}


def _other_figures(table: Table, rest: list[str], dates: Dated, sample: Sample, reading: Reading) -> list[str]:
    """Leave out, and return, the columns of amounts that have no date: totals, subtotals or mistyped dates."""
    columns = table.columns
    among = columns[columns.index(next(iter(dates))) : columns.index(next(reversed(dates)))]
    figures = [
        column
        for column in rest
        if sample.kind(column) == "number"
        and not names_series(column)
        and (column in among or suggests(column, "summary") or re.search(r"\d\d|^Q\d", column))
    ]
    reading.assign("left out", figures, "not named after a period")
    if figures:
        reading.warn(f"Left out, since they are not named after one of the periods: {listing(figures)}.")
    return figures


def _check_sections(table: Table, ids: list[str]) -> None:
    """Refuse a table in which many series appear under several headings, since those rows would be summed."""
    sections = table.frame.group_by(*ids, PART).agg(pl.col("section").unique(maintain_order=True)).collect()["section"]
    if ids and len(repeated := sections.filter(sections.list.len() > 1)) > len(sections) / 4:
        raise InputError(
            f"The same series stand under several headings, such as {listing(repeated[0])}, and would be added "
            f"together. Keep them apart with [[id='section,{','.join(ids)}']], or delete all blocks but one."
        )


def _lay_out_long(table: Table, sample: Sample, options: SourceOptions, reading: Reading) -> TableLayout:
    """Lay out a table that has its dates in a column, and its sales in one column or in one for each item."""
    dates = date_columns(table, sample, options, reading)
    with errors_about(column=dates[0] if len(dates) == 1 else None):
        table, timing = with_days(table, dates, options, reading)
    drivers = resolve(options.drivers, table.columns, "drivers")
    given = _given_ids(table, options)
    taken = [*dates, *drivers, *(given[0] if given else ())]
    free = without(table.columns, taken)
    patterned = any("*" in name for name in options.value)
    values, why_value = resolve(options.value, free if patterned else table.columns, "value"), "given"
    if twice := [column for column, uses in Counter(taken + values).items() if uses > 1]:
        raise InputError(
            f"Column '{twice[0]}' is named for two of [[id]], [[date]], [[value]] and [[drivers]]. Give it one.",
            column=twice[0],
        )

    if not values:
        values, why_value = named_value(free, sample), "by its name"
    rest = without(free, values)
    if not (given or values) and are_numbered_items(table, rest, sample):
        given = [], "one row for each date"
    ids, why_id = given or guess_ids(table, rest, sample, DAY, timing.timed, reading)
    rest = without(rest, ids)
    if not values:
        values, why_value = unnamed_values(table, ids, rest, sample, reading)

    reading.assign("id", ids, why_id)
    reading.assign("value", values, why_value)
    reading.assign("driver", drivers, "given")
    reading.options |= {"id": ",".join(ids) or "none", "value": ",".join(values)}
    reading.options |= {"drivers": ",".join(drivers)} if drivers else {}
    reading.facts["shape"] = "long" if len(values) == 1 else "a column for each item"
    others = without(rest, [*values, *reading.columns])
    if len(values) == 1:
        money = money_column(values[0], others, drivers, sample, reading)
        return TableLayout(table, ids, values[0], drivers, others, timing, sample, money=money)
    (item,) = distinct(["item"], table.columns)
    long = melt(table, values)
    long = replace(long, frame=long.frame.with_columns(pl.col(HEADING).alias(item)))
    return TableLayout(long, [*ids, item], CELL, drivers, others, timing, sample)
