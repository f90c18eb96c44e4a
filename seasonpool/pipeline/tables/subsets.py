"""Items, split into subsets by their attributes."""

from dataclasses import dataclass

import polars as pl

from forecasting.core.arrays import Ints


@dataclass(frozen=True, eq=False)
class Selection:
    """Some items of a release, each assigned to one subset."""

    ids: pl.Series  # the chosen items
    rows: Ints  # each item's row in the release, ascending
    labels: Ints  # each item's subset, as a row of `keys`
    keys: pl.DataFrame  # the `by` columns, a row for each subset; empty if the items are not split


def split(items: pl.DataFrame, rows: pl.Series, by: list[str]) -> Selection:
    """Split the `rows` of `items` into subsets by the columns `by`. Missing values form a subset, which sorts last."""
    items = items[rows]
    if by:
        keys = items.select(by).unique().sort(by, nulls_last=True)
        numbered = keys.with_row_index(index := "_".join(by) + "_")
        labels = items.select(by).join(numbered, on=by, how="left", nulls_equal=True, maintain_order="left")[index]
    else:
        keys, labels = pl.DataFrame(), pl.zeros(items.height, pl.UInt32, eager=True)
    return Selection(items["unique_id"], rows.to_numpy().astype(int), labels.to_numpy().astype(int), keys)
