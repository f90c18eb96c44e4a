"""Open a table whose rows each belong to a series, such as stock or open orders, and tell which series that is."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from seasonpool.domain.release import Readable
from seasonpool.ingestion.business.columns import Column, key
from seasonpool.ingestion.business.finding import ColumnAnswers
from seasonpool.ingestion.business.reader import BusinessTable
from seasonpool.ingestion.series.items import BLANK
from seasonpool.ingestion.side_table import SideTable
from seasonpool.ingestion.text.names import plain, suggests

SERIES = " series"  # the working column with each row's `unique_id`, so that it stays in step as rows are left out


def open_by_series(
    source: Any, name: str, what: str, columns: Sequence[Column], release: Readable, answers: ColumnAnswers
) -> BusinessTable:
    """Open the table called `name`, with the keys that the sales call for and then `columns`.

    A row that matches no series gets an id of the same form, so that it can be named. Where the sales have no
    locations, the table's location is a plain column, and all of an item's rows have one id.
    """
    items = release.items
    cells = SideTable.read(source, what, items, release.summary.reading)
    parts = _key_parts(cells, name, release, answers)
    keys = [
        key(part, header, items[attribute], required=part == "item" or items[attribute].n_unique() > 1)
        for part, (attribute, header) in sorted(parts.items(), key=lambda entry: entry[0] != "item")
    ]
    place = [] if "location" in parts else [Column("location", "text", key("location").headers)]
    table = BusinessTable.of(cells, name, [*keys, *columns, *place], answers)
    table.also_read += filter(None, map(cells.find, items.columns[1:]))  # attributes, which the release has already

    found = {part: attribute for part, (attribute, _) in parts.items() if part in table or part == "item"}
    written = pl.DataFrame([table.values(part) for part in found])
    known = items.select("unique_id", **{part: pl.col(attribute).cast(pl.String) for part, attribute in found.items()})
    joined = written.join(known, on=list(found), how="left", nulls_equal=True, maintain_order="left")
    as_written = pl.concat_str(pl.col(list(found)).fill_null(BLANK), separator="/")
    ids = joined.select(pl.coalesce("unique_id", as_written)).to_series()
    cells.frame = cells.frame.with_columns(ids.alias(SERIES)) if len(cells) else cells.frame
    return table


def series_ids(table: BusinessTable) -> pl.Series:
    """Return the `unique_id` of each row of a table that `open_by_series` opened."""
    return (table.cells.frame[SERIES] if len(table) else pl.Series(dtype=pl.String)).alias("unique_id")


def _key_parts(cells: SideTable, name: str, release: Readable, answers: ColumnAnswers) -> dict[str, tuple[str, str]]:
    """Return each key's name, with the column of the series that it matches and the header that is likeliest."""
    items, ids = release.items, [column for column in cells.source_ids if column in release.items.columns]
    answered = answers.header(f"{name}.item", cells.columns)
    own = [answered] if answered else cells.id_columns
    attributes = {header: attribute for attribute in items.columns[1:] if (header := cells.find(attribute))}

    def holds_ids(header: str) -> bool:
        if cells.frame[header].dtype.is_nested():
            return False
        return bool(cells.known_ids_in(header).any())

    if len(ids) > 1 and not (len(own) == 1 and (own[0] == cells.find("unique_id") or holds_ids(own[0]))):
        by_attributes = own and set(own) <= set(attributes) and not set(ids) <= set(attributes.values())
        return _named([attributes[header] for header in own] if by_attributes else ids, release)
    if own and set(own) <= set(attributes) and not any(holds_ids(c) for c in cells.columns if suggests(c, "item")):
        return _named([attributes[header] for header in own], release)

    parts = {"item": ("unique_id", own[0] if len(own) == 1 and own[0] not in attributes else "unique_id")}
    # Sales from a single store have it as an attribute. The other stores' stock must not be added to its own.
    for attribute in items.columns[1:]:
        if len(ids) < 2 and suggests(attribute, "place") and items[attribute].n_unique() == 1:
            texts = cells.frame.select(cells.columns).select(pl.col(pl.String))
            if any((column == str(items[attribute][0])).any() for column in texts):
                return parts | {"location": (attribute, attribute)}
    return parts


def _named(columns: list[str], release: Readable) -> dict[str, tuple[str, str]]:
    """Call one of the series' columns "item", one "location", and any others by their own names."""
    roles = release.summary.business
    places = [c for c in columns if c == roles.location] or [c for c in columns if suggests(c, "place")]
    rest = [c for c in columns if c not in places[:1]] or columns
    item = max(rest, key=lambda column: (column == roles.item, suggests(column, "item")))
    location = next((column for column in (*places, *rest) if column != item), None)
    return {{item: "item", location: "location"}.get(c, f"key_{plain(c)}"): (c, c) for c in columns}
