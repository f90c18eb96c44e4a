"""Changed: the published forecast for the same dates has moved far since an earlier run."""

import polars as pl

from seasonpool.domain.release import Readable
from seasonpool.reporting.attention.flags import Flag, Row, at_each_level
from seasonpool.reporting.view import View
from seasonpool.reporting.words import amount
from seasonpool.storage.store.earlier import EarlierRuns


def item_revisions(view: View, earlier: Readable | None) -> pl.DataFrame:
    """Return each item's published forecast `now` and `before`, summed over the dates that both releases cover.

    `baseline_now` and `baseline_before` are those sums without overrides. `variance` is the variance of `before`.
    """
    comparable = earlier is not None and earlier.summary.frequency == view.frequency
    previous = View(earlier) if earlier and comparable else view
    ours, theirs = (each.periods["ds"].tail(each.horizon) for each in (view, previous))
    shared = pl.col("ds").is_in(ours.filter(ours.is_in(theirs.implode()) & comparable).implode())

    def sums(side: View, name: str, **more: pl.Expr) -> pl.LazyFrame:
        baseline = pl.sum(side.results.baseline_column).alias(f"baseline_{name}")
        by_item = side.results.forecasts.filter(shared).group_by("unique_id")
        return by_item.agg(pl.sum("forecast").alias(name), baseline, **more)

    before = sums(previous, "before", variance=(pl.col("std") ** 2).sum())
    return sums(view, "now").join(before, on="unique_id").collect()


def changed(view: View, revisions: pl.DataFrame, earlier: EarlierRuns) -> list[Flag]:
    """Flag the `revisions` since `earlier.reference` that are large, and over one standard deviation.

    The baseline must have moved far too. A move that comes only from an override is no news to the planners.
    """
    who = "The last release" if earlier.reference is earlier.last else "The last release before the latest sales"

    def sentence(row: Row) -> str:
        return f"{who} forecast {amount(row['before'])} for the same dates; now {amount(row['now'])}."

    def far(now: str, before: str, least: float) -> pl.Expr:
        gap = (pl.col(now) - pl.col(before)).abs()
        return (gap > least * pl.col(before).abs()) & (gap > pl.col("variance").sqrt())

    move = pl.col("now") - pl.col("before")
    occasion = pl.format(f"{view.summary.last} {{}}", move > 0)
    flags = []
    for attribute, sums, least in at_each_level(view, revisions):
        large = sums.filter(far("now", "before", least), far("baseline_now", "baseline_before", least))
        flags.append(Flag("Changed", large.with_columns(stake=move, occasion=occasion), sentence, attribute))
    return flags
