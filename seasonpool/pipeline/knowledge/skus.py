"""Let a planner name an item without its store. Where series are `sku/store`, a SKU means that item in every store."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import polars as pl

from seasonpool.ingestion.series.items import BLANK
from seasonpool.ingestion.side_table import SideTable
from seasonpool.ingestion.side_table.matching import match_spelling
from seasonpool.ingestion.text.names import listing, suggests, without, words

Store = tuple[str, ...]  # the parts of a series' id other than its SKU


@dataclass(frozen=True, eq=False)
class SkuColumn:
    """The column of a planner's table that may hold SKUs.

    Attributes:
        table: The planner's table.
        header: That column's header.
        parts: The attributes that make up the id of a series, in order.
        part: The one among them that is the SKU.
    """

    table: SideTable
    header: str
    parts: list[str]
    part: str

    @classmethod
    def find(cls, table: SideTable, links: list[str]) -> Self | None:
        """Return None if the sales have one id column, or the table names no items. `links` name other items."""
        parts = table.items.columns[1 : len(table.source_ids) + 1]
        if len(parts) < 2:
            return None
        named = table.sales.get("business", {}).get("item") or next((p for p in parts if suggests(p, "item")), None)
        others = without(table.columns, [*links, *filter(None, map(table.find, table.items.columns))])
        alike = (c for c in others if (suggests(c, "item") and len(words(c)) <= 2) or words(c) == ("id",))
        places = [part for part in parts if suggests(part, "place")]
        own = [named] if named else without(parts, places)
        if not (header := table.find("unique_id", *own) or next(alike, None)):
            return None
        cells = table.text(header)
        part = max(own or parts, key=lambda part: _among(cells, table.items[part]).is_not_null().sum())
        return cls(table, header, parts, part)

    def skus(self, header: str, new: bool = False) -> pl.Series:
        """Return the SKU in each cell of a column, or null for a whole id. With `new`, a SKU need not have sales."""
        cells = self.table.ids(header, unknown=True, empty=True)
        whole = cells.is_in(self.table.items["unique_id"].implode())
        skus = _among(self.table.text(header), self.table.items[self.part])
        if new:
            is_short = cells.str.count_matches("/") < len(self.parts) - 1
            is_sku = is_short | (header == self.table.find(self.part))
            skus = skus.fill_null(cells.set(~is_sku.fill_null(False), None))
        return skus.set(whole.fill_null(False), None)

    @cached_property
    def stores(self) -> dict[str, list[Store]]:
        """The stores in which each SKU has a series."""
        found = defaultdict(list)
        parts = self.table.items.select(pl.col(self.part, *self.store_parts).fill_null(BLANK))
        for sku, *store in parts.iter_rows():
            found[sku].append(tuple(store))
        return dict(found)

    @property
    def store_parts(self) -> list[str]:
        return without(self.parts, [self.part])

    def series_id(self, sku: str, store: Store) -> str:
        place = self.parts.index(self.part)
        return "/".join([*store[:place], sku, *store[place:]])

    def split(self, series_id: str) -> tuple[str, Store]:
        """Return the SKU and the store of an id. Any surplus `/` is taken to be in the SKU."""
        pieces, place = series_id.split("/"), self.parts.index(self.part)
        end = len(pieces) - (len(self.parts) - 1 - place)
        return "/".join(pieces[place:end]), (*pieces[:place], *pieces[end:])


def with_skus_as_attributes(table: SideTable) -> SideTable:
    """Move the SKUs of a table of corrections to the column of their attribute, which selects them in every store."""
    column = SkuColumn.find(table, [])
    if column is None or column.header == table.find(column.part):
        return table
    skus, own = column.skus(column.header), table.find(column.part)
    if skus.is_null().all():
        return table
    rest = table.text(column.header).set(skus.is_not_null(), None)
    moved = skus.fill_null(table.text(own)).alias(own or column.part)
    return replace(table, frame=table.frame.drop(column.header).with_columns(moved, unique_id=rest))


def with_a_row_for_each_store(table: SideTable, like: str | None, replaces: str | None) -> SideTable:
    """Repeat each row of a lifecycle table that names a SKU, once for each store. Its donors are of the same store.

    `like` and `replaces` are the headers of those columns. A row for one series wins over the row for its SKU.
    """
    links = [header for header in (like, replaces) if header]
    if (column := SkuColumn.find(table, links)) is None:
        return table
    skus, donors = column.skus(column.header, new=True), {link: column.skus(link, new=True) for link in links}
    given = pl.DataFrame([table.labels(part, part) for part in column.store_parts])
    in_one_store = given.select(pl.all_horizontal(pl.all().is_not_null())).to_series()
    if (skus.is_null() | in_one_store).all() and all(each.is_null().all() for each in donors.values()):
        return table

    no_links = pl.repeat(None, len(table), dtype=pl.String, eager=True)
    stores = _stores_of_skus(column, skus, donors.get(like or "", no_links), donors.get(replaces or "", no_links))
    rows: list[tuple[int, str | None, Store, bool]] = []  # a row's index, a series, and whether it names no other
    for index, (sku, wanted, cell) in enumerate(zip(skus, given.iter_rows(), table.text(column.header), strict=True)):
        if sku is None:
            own_sku, store = column.split(cell) if cell else (None, ())
            rows.append((index, own_sku, store, True))
        elif in_one_store[index]:
            rows.append((index, sku, wanted, True))
        else:
            fitting = [s for s in stores[sku] if all(w in (None, part) for w, part in zip(wanted, s, strict=True))]
            rows += [(index, sku, store, False) for store in fitting or [tuple(part or BLANK for part in wanted)]]
    named = pl.Series([sku and column.series_id(sku, store) for _, sku, store, _ in rows], dtype=pl.String)
    places, own_row = [row[0] for row in rows], pl.Series([row[3] for row in rows])
    named = match_spelling(named, table.items["unique_id"])

    frame = table.frame[places].drop(column.header, *filter(None, map(table.find, column.parts)), strict=False)
    exists = pl.concat([table.items["unique_id"], named]).implode()
    for link, donor_skus in donors.items():
        donor = donor_skus.gather(places)
        ids = [sku and column.series_id(sku, row[2]) for sku, row in zip(donor, rows, strict=True)]
        local = match_spelling(pl.Series(ids, dtype=pl.String), table.items["unique_id"])
        elsewhere = (~local.is_in(exists) & donor.is_in(list(stores)) & ~own_row).fill_null(False)
        if elsewhere.any():
            table.reading.warn(
                f"The item under '{link}' is not sold where these are: {listing(named.filter(elsewhere), 4)}."
            )
        frame = frame.with_columns(local.fill_null(table.text(link).gather(places)).set(elsewhere, None).alias(link))
    kept = own_row | ~named.is_in(named.filter(own_row).implode()).fill_null(False)
    return replace(table, frame=frame.with_columns(unique_id=named).filter(kept))


def _stores_of_skus(column: SkuColumn, skus: pl.Series, like: pl.Series, replaces: pl.Series) -> dict[str, list[Store]]:
    """Return the stores of every SKU.

    An item is in the stores where it has sales, and in those of the item that it replaces. A new item that replaces
    none is in the stores of the item that it is like, or else in all.
    """
    links = {sku: (alike, old) for sku, alike, old in zip(skus, like, replaces, strict=True) if sku}
    everywhere = sorted({store for stores in column.stores.values() for store in stores})

    def stores_of(sku: str | None, passed: frozenset[str]) -> list[Store]:
        if sku is None or sku in passed:  # the lifecycle's own check reports a cycle
            return []
        alike, old = links.get(sku, (None, None))
        found = [*column.stores.get(sku, []), *stores_of(old, passed | {sku})] or stores_of(alike, passed | {sku})
        return sorted(set(found)) or (everywhere if sku in links else [])

    return column.stores | {sku: stores_of(sku, frozenset()) for sku in links}


def _among(cells: pl.Series, known: pl.Series) -> pl.Series:
    """Return each cell as `known` spells it, or null if it is not there."""
    matched = match_spelling(cells, known)
    return matched.set(~matched.is_in(known.implode()).fill_null(False), None)
