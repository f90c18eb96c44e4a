"""What has moved since the last run's release, on the items and dates that both cover."""

import polars as pl

from seasonpool.planning.aggregation.where import find_column
from seasonpool.reporting.attention.revisions import item_revisions
from seasonpool.workbench.cache import CurrentRelease


def moves(now: CurrentRelease, by: str) -> pl.DataFrame:
    """Return `name, before, now, difference, change` for each value of an attribute, the largest move first."""
    run, column = now.run, find_column(now.run.items, by, "by")
    items = item_revisions(now.view, run.earlier.last)
    items = items.with_columns(name=run.items[column].gather(run.rows(items["unique_id"])))
    before, difference = pl.col("before"), pl.col("now") - pl.col("before")
    sums = items.group_by("name").agg(pl.col("before", "now").sum())
    sums = sums.with_columns(difference=difference, change=pl.when(before > 0).then(difference / before))
    return sums.sort(pl.col("difference").abs(), "name", descending=[True, False])
