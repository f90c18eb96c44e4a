"""Read a source from start to finish: open it, lay it out, find its series, and put them on a calendar."""

from typing import Any

import polars as pl

from forecasting.core.panel import Panel
from seasonpool.domain.connections.redaction import redact
from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.source import SourceOptions
from seasonpool.ingestion.formats.files import open_source
from seasonpool.ingestion.layout.money import selling_price
from seasonpool.ingestion.layout.roles import lay_out
from seasonpool.ingestion.questions import gathering_questions
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.series.attributes import join_attributes
from seasonpool.ingestion.series.in_stock import note_role, with_shares
from seasonpool.ingestion.series.items import RESERVED, doubts_about
from seasonpool.ingestion.series.observations import observe
from seasonpool.ingestion.series.periods import to_panel
from seasonpool.ingestion.series.totals import find_totals
from seasonpool.ingestion.table import errors_about
from seasonpool.ingestion.text.names import listing


def read_source(source: Any, options: SourceOptions, reading: Reading) -> tuple[pl.DataFrame, Panel]:
    """Return the series of a source, sorted by `unique_id`, and the panel of their sales and drivers.

    `source` is a path, a glob, a URL or a frame. `reading` receives every decision and warning. If the source can be
    read in several ways, a `QuestionError` asks about them all.
    """
    try:
        with errors_about(table=redact(source)), gathering_questions(reading):
            items, panel = _read(source, options, reading)
    except MemoryError:
        raise InputError(
            f"There is not enough memory to read {reading.facts['source']}. Split it, or save it as Parquet."
        ) from None
    return items, panel


def _read(source: Any, options: SourceOptions, reading: Reading) -> tuple[pl.DataFrame, Panel]:
    table = open_source(source, options, reading)
    name, reading.facts["rows"] = reading.facts["source"], table.rows
    if not table.rows:
        raise InputError(f"There are no rows of data in {name}. Export it again.")
    try:
        table, options = with_shares(table, options, reading)
        layout = lay_out(table, options, reading)
        note_role(reading)
        items, rows = observe(layout, options, reading)
    except (pl.exceptions.PolarsError, OSError) as error:  # a damaged Parquet page, or a column of lists
        raise InputError(f"Cannot read {name}: {str(error).splitlines()[0]}. Export it again.") from error
    if reserved := [driver for driver in layout.drivers if driver in RESERVED]:
        raise InputError(
            f"[[drivers]]: a driver cannot be called '{reserved[0]}'. Rename the column.", column=reserved[0]
        )
    if len(rows.y) > 3 and items.height >= len(rows.y) and layout.ids and rows.time.min() < rows.time.max():
        raise InputError(
            f"Every row has a different {listing(layout.ids)}, so that is a row number and not a series. "
            + (
                "Name other columns with [[id]]."
                if options.id
                else "Name the columns that identify a series with [[id]]."
            )
        )

    panel = to_panel(rows, items["unique_id"], layout.timing, options, reading)
    if not layout.tidy and (totals := find_totals(items, len(layout.ids), panel.y, reading)).any():
        items, panel = items.filter(~totals), panel.take(~totals)
    for doubt in doubts_about(items["unique_id"]):
        reading.warn(doubt)
    id_columns = items.columns[1 : len(layout.ids) + 1] if len(layout.ids) > 1 else layout.ids
    reading.facts["business"] = {"ids": id_columns, "price": selling_price(layout.drivers)}
    for path in options.attribute_files:
        items = join_attributes(items, layout.ids, path, layout.drivers, reading)
    if names := [redact(path) for path in options.attribute_files]:
        reading.options["attributes"] = names if len(names) > 1 else names[0]
    return items, panel
