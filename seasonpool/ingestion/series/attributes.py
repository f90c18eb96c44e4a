"""Join a second file of attributes, such as category and region, to the series."""

import polars as pl

from seasonpool.domain.connections.redaction import redact
from seasonpool.domain.errors import InputError
from seasonpool.domain.wording import counted
from seasonpool.ingestion.formats.files import read_table
from seasonpool.ingestion.layout.labels import is_continuous
from seasonpool.ingestion.reading import Reading
from seasonpool.ingestion.series.items import RESERVED, clean
from seasonpool.ingestion.text.names import distinct, listing, lookup, without


def join_attributes(items: pl.DataFrame, ids: list[str], path: str, taken: list[str], reading: Reading) -> pl.DataFrame:
    """Return the items with the columns of the file at `path`, matched on the id columns that both have.

    `ids` are the id columns of the sales. A new column is renamed if its name is `taken`.
    """
    table, name = read_table(path).select(clean(pl.all())), redact(path)
    ours = {column: column for column in items.columns} | ({ids[0]: "unique_id"} if len(ids) == 1 else {})
    shared = {theirs: ours[c] for c in ours if (theirs := lookup(c, table.columns))}
    on = (
        {t: c for t, c in shared.items() if c == "unique_id"} or {t: c for t, c in shared.items() if c in ids} or shared
    )
    on = dict(list(on.items())[:1]) if "unique_id" in on.values() else on or {table.columns[0]: "unique_id"}
    extra = [column for column in table.columns if column not in shared and column not in on]
    if amounts := [column for column in extra if is_continuous(table[column])]:
        reading.warn(
            f"[[attributes]]: left out {listing(amounts)} of {name}, since amounts are not categories. "
            "Prices, costs and terms belong in [[items]]."
        )
    if passed := without(shared, [*on, *(theirs for theirs in shared if shared[theirs] in (*ids, "unique_id"))]):
        reading.warn(f"[[attributes]]: the series already have {listing(passed)}, so that was not read from {name}.")
    extra = without(extra, amounts)
    titles = distinct(extra, (*RESERVED, *items.columns, *taken))
    table = table.select(*(pl.col(t).alias(c) for t, c in (*on.items(), *zip(extra, titles, strict=True))))
    keys = list(on.values())
    table = table.unique(maintain_order=True).join(items, on=keys, how="semi", maintain_order="left")
    if table.is_empty():
        raise InputError(
            f"[[attributes]]: no row of {name} matches a series on {listing(on)}. It needs the id columns "
            f"({listing(ids)}), with values such as {listing(items['unique_id'].head(3))}.",
            table=name,
        )
    if (twice := table.filter(table.select(keys).is_duplicated())).height:
        raise InputError(
            f"[[attributes]]: {name} has different rows for {listing(twice.select(keys).row(0))}. Keep one.", table=name
        )
    if len(absent := items.join(table, on=keys, how="anti", maintain_order="left")["unique_id"]):
        reading.warn(f"{name} has no row for {counted(len(absent), 'series')}: {listing(absent.head(3))}.")
    reading.assign("attribute", titles, f"from {name}")
    return items.join(table, on=keys, how="left", maintain_order="left")
