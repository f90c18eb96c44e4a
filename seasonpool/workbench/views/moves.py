"""What has moved since an earlier run, on the items and dates that both releases cover."""

from typing import Literal

import polars as pl

from seasonpool.planning.aggregation.where import find_column
from seasonpool.planning.finance.measures import measured_like
from seasonpool.reporting.attention.revisions import item_revisions
from seasonpool.storage.store import Release
from seasonpool.workbench.cache import CurrentRelease

Since = Literal["last_run", "new_sales"]


def compared_with(now: CurrentRelease, since: Since) -> Release | None:
    """Return the last run, or the last one before the newest sales. They differ after a rerun."""
    return now.run.earlier.reference if since == "new_sales" else now.run.earlier.last


def moves(now: CurrentRelease, by: str, since: Since) -> pl.DataFrame:
    """Return `name, before, now, difference, change` for each value of an attribute, the largest move first."""
    run, column = now.run, find_column(now.run.items, by, "by")
    earlier = compared_with(now, since)
    items = item_revisions(now.view, earlier and measured_like(earlier, now.view.results))
    items = items.filter(run.has_amounts(run.rows(items["unique_id"])))
    items = items.with_columns(name=run.items[column].gather(run.rows(items["unique_id"])))
    before, difference = pl.col("before"), pl.col("now") - pl.col("before")
    sums = items.group_by("name").agg(pl.col("before", "now").sum())
    sums = sums.with_columns(difference=difference, change=pl.when(before > 0).then(difference / before))
    return sums.sort(pl.col("difference").abs(), "name", descending=[True, False])
