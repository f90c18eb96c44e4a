"""The table of corrections: past periods that a planner hides from the models, or replaces by a number."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from forecasting.core.arrays import first_true, last_true
from seasonpool.domain.sales import Sales
from seasonpool.ingestion.side_table import SideTable
from seasonpool.pipeline.knowledge.periods import period_of
from seasonpool.pipeline.knowledge.skus import with_skus_as_attributes

COLUMNS = ("row", "from", "to", "y", "reason")  # any other column selects series: `unique_id` or an attribute
REMARKS = ("reason", "note", "notes", "comment", "comments", "remark", "remarks", "description", "author", "by")


def read_corrections(table: SideTable) -> pl.DataFrame:
    """Return the table checked and typed, as a release stores it."""
    table = with_skus_as_attributes(table)
    first, last = table.require("from", "start", "from_date", "start_date", "ds", "date"), _end_column(table)
    measures = [column["name"] for column in table.sales.get("columns", []) if column["role"] == "value"]
    value = table.find("y", *measures[:1], "sales", "value", "quantity", "units")
    reason = table.find(*REMARKS[:-2])
    ours = {first, last, value, reason}
    attributes = {c: name for name in table.items.columns[1:] if (c := table.find(name)) and c not in ours}
    ids = [column for column in table.id_columns if column not in attributes]
    selection = pl.DataFrame(
        [
            table.ids(ids[0] if ids else "unique_id", empty=True).alias("unique_id"),
            *(table.labels(column, name) for column, name in attributes.items()),
        ]
    )

    # If a mistyped column were ignored, its row would apply to every item, or hide the sales it meant to replace.
    for column in table.columns:
        if column not in {*ours, *attributes, *ids, *map(table.find, REMARKS)}:
            known = ", ".join(["unique_id", *table.items.columns[1:13], *COLUMNS[1:]])
            doubtful = table.text(column).is_not_null() & (selection["unique_id"].is_null() | (value is None))
            fault = f"has {{}} in column '{column}', which is none of {known}. Rename the column, or delete it."
            table.refuse(doubtful, fault, table.text(column))

    start, end = table.dates(first, beside=[last]), table.dates(last, last=True, beside=[first])
    table.refuse(start.is_null() & end.is_null(), "has no dates. Fill in from and to, or delete the row.")
    table.refuse(end < start, "runs from {} to {}, which is backwards. Swap or correct the dates.", start, end)
    end = end.fill_null(table.dates(first, last=True, beside=[last]))
    cells = [table.rows, start, end, table.numbers(value), table.text(reason)]
    corrections = selection.hstack([column.alias(name) for column, name in zip(cells, COLUMNS, strict=True)])

    matched = _selected(corrections, table.items)["place"]
    named = selection.select(pl.concat_str(pl.all(), separator=", ", ignore_nulls=True)).to_series()
    unmatched = ~pl.int_range(len(table), eager=True).is_in(matched.implode())
    table.refuse(unmatched, "selects {}, which no series has. Correct it, or delete the row.", named)
    return corrections


def corrected_cells(corrections: pl.DataFrame, sales: Sales) -> pl.DataFrame:
    """Return `series, period, y, place` for each corrected cell, where `place` is the correction's row index.

    Where two corrections overlap, the later row wins. A row that names its item may fill any gap. A row that selects by
    attributes applies only between each series' first and last observation.
    """
    panel, seen = sales.panel, sales.panel.observed
    spans = corrections.select(
        "y",
        place=pl.int_range(pl.len()),
        named=pl.col("unique_id").is_not_null(),
        first=period_of(corrections["from"].fill_null(date.min), panel.calendar, panel.length).clip(0),
        last=period_of(corrections["to"], panel.calendar, panel.length).clip(None, panel.length - 1),
    )
    pairs = _selected(corrections, sales.items).join(spans, on="place").sort("place", "series")
    series, named = pairs["series"].to_numpy(), pairs["named"].to_numpy()
    first = np.maximum(pairs["first"].to_numpy(), np.where(named, 0, first_true(seen)[series]))
    last = np.minimum(pairs["last"].to_numpy(), np.where(named, panel.length, last_true(seen)[series]))
    cells = pairs.select("series", "y", "place", period=pl.int_ranges(pl.Series(first), pl.Series(last + 1)))
    cells = cells.filter(first <= last).explode("period")
    return cells.unique(["series", "period"], keep="last")


def idle_rows(corrections: pl.DataFrame, sales: Sales) -> Iterator[str]:
    """Yield a warning if any correction lies wholly outside the dates of the sales."""
    starts, ends = sales.panel.calendar.bounds(sales.panel.length)
    idle = corrections.filter((pl.col("from") > ends[-1].item()) | (pl.col("to") < starts[0].item()))["row"]
    if len(idle):
        more = f" (and {len(idle) - 1:,} more)" * (len(idle) > 1)
        yield (
            f"[[corrections]]: row {idle[0]}{more} lies outside the sales, {starts[0]} to {ends[-1]}, and changes "
            "nothing. To change a forecast, use an override."
        )


def _end_column(table: SideTable) -> str | None:
    return table.find("to", "end", "until", "to_date", "end_date")


def _selected(corrections: pl.DataFrame, items: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each pair of a correction (`place`, its row index) and a `series` that it selects."""
    keys = corrections.drop(COLUMNS)
    rows = pl.DataFrame({"series": np.arange(items.height)})
    pairs = [pl.DataFrame(schema={"place": pl.Int64, "series": pl.Int64})]
    given = keys.select(pl.all().is_not_null()).to_numpy()
    for pattern in np.unique(given, axis=0):
        places = pl.DataFrame({"place": np.flatnonzero((given == pattern).all(1))})
        names = [name for name, used in zip(keys.columns, pattern, strict=True) if used]
        if not names:
            pairs.append(places.join(rows, how="cross"))
            continue
        key = pl.struct(names).alias("key")
        wanted = places.hstack(keys[places["place"]].select(key))
        pairs.append(wanted.join(rows.hstack(items.select(key)), on="key").drop("key"))
    return pl.concat(pairs)
