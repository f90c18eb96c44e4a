"""Decide what each column is for, and bring a table of any shape to a row for each value."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import polars as pl

from seasonpool.core.errors import InputError
from seasonpool.settings.source import SourceOptions
from seasonpool.sources.dating import WHEN, Timing, date_columns, with_days
from seasonpool.sources.keys import guess_ids, guess_row_ids, names_series
from seasonpool.sources.names import CALENDAR, VOCABULARY, distinct, listing, lookup, resolve, suggests, without, words
from seasonpool.sources.sample import Sample
from seasonpool.sources.table import CELL, DAY, HEADING, PART, Reading, Table
from seasonpool.sources.wide import dates_across, fill_labels, melt, periods_across, with_heading_dates, without_notes


@dataclass(frozen=True)
class Layout:
    """A table with a row for each value, its day in DAY, and the parts that its other columns play."""

    table: Table
    ids: list[str]
    value: str
    drivers: list[str]
    others: list[str]  # attributes, if they prove constant within each series
    timing: Timing
    sample: Sample
    tidy: bool = False  # already `unique_id, ds, y`: taken at its word


def lay_out(table: Table, options: SourceOptions, reading: Reading) -> Layout:
    """Return the layout of a table, from the options and, for what they leave open, from its names and cells."""
    sample = Sample(table)
    if all(lookup(name, table.columns) for name in ("unique_id", "ds", "y")):
        layout, tidy = _dates_down(table, sample, options, reading), not options.id and not options.value
        return replace(layout, tidy=tidy, timing=replace(layout.timing, periodic=tidy))
    table = fill_labels(table, sample, reading)
    sample = Sample(table)
    if not options.date and (dates := dates_across(table, sample)):
        return _dates_across(table, dates, None, options, reading)
    if len(options.date) < 2 and not options.value and (found := periods_across(table)):
        return _dates_across(table, found[1], found[0], options, reading)
    return _dates_down(table, sample, options, reading)


def _given_ids(table: Table, options: SourceOptions) -> tuple[list[str], str] | None:
    if options.id == ("none",) and not lookup("none", table.columns):
        return [], "given"
    if options.id:
        return resolve(options.id, table.columns, "--id"), "given"
    return ([named], "by its name") if (named := lookup("unique_id", table.columns)) else None


def _dates_across(
    table: Table, dates: dict[str, str], year: str | None, options: SourceOptions, reading: Reading
) -> Layout:
    for option in ("value", "drivers"):
        if getattr(options, option):
            raise InputError(
                f"--{option} does not apply to a table with dates across ({listing(dates, 2)}): its cells are the "
                "sales. Leave it out, or use a table with a row for each series and date."
            )
    table = without_notes(table, list(dates), reading)
    sample, rest = Sample(table), [column for column in table.columns if column not in dates and column != year]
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
    reading.options["id"] = ",".join(ids) or "none"
    long = with_heading_dates(melt(table, list(dates)), dates, year)
    long, timing = with_days(long, [WHEN], options, reading)
    others = [column for column in labels if column not in ids and not _is_counter(column, sample)]
    return Layout(long, ids, CELL, [], others, timing, sample)


def _other_figures(table: Table, rest: list[str], dates: dict[str, str], sample: Sample, reading: Reading) -> list[str]:
    """Return the columns of amounts that have no date: totals, subtotals, or a date that is mistyped."""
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
    sections = table.frame.group_by(*ids, PART).agg(pl.col("section").unique(maintain_order=True)).collect()["section"]
    if ids and len(repeated := sections.filter(sections.list.len() > 1)) > len(sections) / 4:
        raise InputError(
            f"The same series stand under several headings, such as {listing(repeated[0])}, and would be added "
            f"together. Keep them apart with --id 'section,{','.join(ids)}', or delete all blocks but one."
        )


def _dates_down(table: Table, sample: Sample, options: SourceOptions, reading: Reading) -> Layout:
    dates = date_columns(table, sample, options, reading)
    table, timing = with_days(table, dates, options, reading)
    drivers = resolve(options.drivers, table.columns, "--drivers")
    given = _given_ids(table, options)
    taken = [*dates, *drivers, *(given[0] if given else ())]
    free = without(table.columns, taken)
    patterned = any("*" in name for name in options.value)
    values, why_value = resolve(options.value, free if patterned else table.columns, "--value"), "given"
    if twice := [column for column, uses in Counter(taken + values).items() if uses > 1]:
        raise InputError(f"Column '{twice[0]}' is named for two of --id, --date, --value and --drivers. Give it one.")

    if not values:
        values, why_value = _named_value(free, sample), "by its name"
    rest = without(free, values)
    ids, why_id = given or guess_ids(table, rest, sample, DAY, timing.timed, reading)
    rest = without(rest, ids)
    if not values:
        values, why_value = _unnamed_values(table, ids, rest, sample, reading)

    reading.assign("id", ids, why_id)
    reading.assign("value", values, why_value)
    reading.assign("driver", drivers, "given")
    reading.options |= {"id": ",".join(ids) or "none", "value": ",".join(values)}
    reading.options |= {"drivers": ",".join(drivers)} if drivers else {}
    reading.facts["shape"] = "long" if len(values) == 1 else "a column for each item"
    others = without(rest, values)
    if len(values) == 1:
        return Layout(table, ids, values[0], drivers, others, timing, sample)
    (item,) = distinct(["item"], table.columns)
    long = melt(table, values)
    long = replace(long, frame=long.frame.with_columns(pl.col(HEADING).alias(item)))
    return Layout(long, [*ids, item], CELL, drivers, others, timing, sample)


def _named_value(columns: list[str], sample: Sample) -> list[str]:
    """Return the one column whose name says sales, if there is just one."""
    if named := lookup("y", columns):
        return [named]
    found = [c for c in columns if suggests(c, "value") and not suggests(c, "driver") and not names_series(c)]
    numeric = [column for column in found if sample.kind(column) == "number"]
    # A column called just `Sales` is meant even if its cells are faulty: the message should be about them.
    found = numeric or [column for column in found if set(words(column)) <= VOCABULARY["value"]]
    return found if len(found) == 1 else []


def _unnamed_values(
    table: Table, ids: list[str], columns: list[str], sample: Sample, reading: Reading
) -> tuple[list[str], str]:
    columns = [c for c in columns if c not in table.added and (suggests(c, "value") or not suggests(c, *CALENDAR))]
    numeric = [c for c in columns if sample.kind(c) == "number" and not _is_counter(c, sample)]
    amounts = [c for c in numeric if not (ids and names_series(c))]
    if len(amounts) == 1 and (len(columns) == 1 or not suggests(amounts[0], "driver")):
        return amounts, "the only column of amounts"
    if not amounts:
        raise InputError(f"No column holds amounts: {listing(table.columns, 12)}. Name the sales column with --value.")

    measures = {frozenset(words(c)) & VOCABULARY["value"] for c in amounts}
    only_amounts = all(sample.kind(column) in ("number", None) for column in columns)
    if not ids and only_amounts and len(measures) == 1 and not any(suggests(c, "driver") for c in amounts):
        reading.warn(
            f"Each of the columns {listing(amounts)} was read as an item. If some are not sales, give --value."
        )
        return amounts, "a column of amounts for each item"
    likely = [column for column in amounts if suggests(column, "value")]
    raise InputError(
        f"It is not clear which column is the sales: {listing(likely if len(likely) > 1 else amounts, 12)}. "
        "Name one with --value, or several (--value A,B) if each is an item."
    )


def _is_counter(column: str, sample: Sample) -> bool:
    """A row number, by its name or because an unnamed column counts up."""
    if sample.kind(column) != "number":
        return False
    if column == "#" or (
        words(column) and set(words(column)) <= VOCABULARY["line"] | VOCABULARY["code"] | {"0", "level"}
    ):
        return True
    cells = sample.frame[column].cast(pl.String).cast(pl.Int64, strict=False)
    return column == "column_1" and not cells.has_nulls() and cells.is_unique().all() and cells.is_sorted()
