"""Items, split into subsets by their attributes."""

from dataclasses import dataclass

import polars as pl

from forecasting.core.arrays import Ints


@dataclass(frozen=True, eq=False)
class Selection:
    ids: pl.Series  # the chosen items
    rows: Ints  # their places in the release, ascending
    labels: Ints  # each one's subset
    keys: pl.DataFrame  # the `by` columns, a row for each subset; no columns if there is only the one


def split(items: pl.DataFrame, rows: pl.Series, by: list[str]) -> Selection:
    """Return some rows of `items` in subsets, sorted by their keys. A missing attribute is a key like any other."""
    items = items[rows]
    if by:
        keys = items.select(by).unique().sort(by, nulls_last=True)
        numbered = keys.with_row_index(index := "_".join(by) + "_")
        labels = items.select(by).join(numbered, on=by, how="left", nulls_equal=True, maintain_order="left")[index]
    else:
        keys, labels = pl.DataFrame(), pl.zeros(items.height, pl.UInt32, eager=True)
    return Selection(items["unique_id"], rows.to_numpy().astype(int), labels.to_numpy().astype(int), keys)
