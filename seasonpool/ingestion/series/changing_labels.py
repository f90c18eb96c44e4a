"""Give each series one value of an attribute, although a few of its rows say something else."""

import polars as pl

LABEL = "label"
STRAY_SHARE = 0.02  # a value on no more than this share of a series' rows, or on just one, is a slip


def settle_labels(spans: pl.DataFrame) -> pl.DataFrame:
    """Return `series, label, changed, alternates` for each series that has a label.

    `spans` has a row for each `series` and `label`, with its number of `rows` and its `first` and `last` day. A series
    takes its latest label, in the commonest spelling, and slips are passed over. `changed` says that its labels differ
    in more than letter case. `alternates` says that it has two at a time, as a column of sales
    channels does, so that none of them describes it.
    """
    key = pl.col(LABEL).str.to_lowercase().str.replace_all(r"[\s._'-]+", "")
    spans = spans.with_columns(
        key=key,
        uses=pl.col("rows").sum().over(LABEL),
        holders=pl.len().over(LABEL),
        changed=pl.col(LABEL).str.to_lowercase().n_unique().over("series") > 1,
    )
    labels = (
        spans.sort("uses", LABEL, descending=[True, False])
        .group_by("series", "key")
        .agg(pl.col(LABEL, "holders", "changed").first(), pl.sum("rows"), pl.min("first"), pl.max("last"))
    )
    rows, last = pl.col("rows"), pl.col("last")
    rare = (rows <= (STRAY_SHARE * rows.sum().over("series")).clip(1)) & (rows < rows.max().over("series"))
    # An item that has only just moved has few rows in its new category, but other items are in that category too.
    just_moved = (pl.col("holders") > 1) & (pl.col("first") > last.filter(~pl.col("rare")).max().over("series"))
    return (
        labels.with_columns(rare=rare)
        .filter(~pl.col("rare") | just_moved)
        .sort("series", "last", "rows", LABEL)
        .group_by("series", maintain_order=True)
        .agg(pl.col(LABEL, "changed").last(), alternates=(pl.col("first") < last.shift()).any())
    )
