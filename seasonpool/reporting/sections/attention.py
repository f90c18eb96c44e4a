"""What needs my attention? Flags on items, ranked by the sales at stake, and notes on the run as a whole."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import polars as pl

from forecasting.cleaning.screening import SeriesState
from seasonpool.domain.release import Manifest, Readable
from seasonpool.domain.wording import counted
from seasonpool.reporting.sections.knowledge import lifecycle_items
from seasonpool.reporting.view import View
from seasonpool.reporting.words import amount, change, percent, period
from seasonpool.storage.store.earlier import EarlierRuns

MAX_OF_A_KIND = 100
LARGE_REVISION = 0.2  # the share by which a forecast must move since the last release
LARGE_SWING = 0.3  # the share by which a forecast must differ from the sales a year earlier
POOR_ERROR = 0.2  # the WAPE that an item must exceed; it must also exceed twice the WAPE of all items

Row = dict[str, Any]


@dataclass(frozen=True)
class Flag:
    """One kind of trouble, with the items that have it."""

    kind: str
    items: pl.DataFrame  # `unique_id`, `stake`, and the columns that `reason` reads
    reason: Callable[[Row], str]  # puts one row of `items` into a sentence


@dataclass(frozen=True)
class FlaggedItem:
    item: str
    stake: float  # roughly, the sales by which the plan is off if the flag matters
    reasons: dict[str, str]  # by kind


@dataclass(frozen=True)
class Attention:
    notes: list[tuple[str, str]]  # about the whole run: a label and a sentence
    lines: list[FlaggedItem]  # the most pressing items of each kind, ranked together
    counts: dict[str, int]  # the number of items with each kind of flag, whether listed or not
    flagged: int  # the number of items with any flag


def answer(view: View, earlier: EarlierRuns, manifest: Manifest) -> Attention:
    flags = [revised(item_revisions(view, earlier.reference), earlier), *model_flags(view)]
    flags = [flag for flag in flags if len(flag.items)]
    ranked = [flag.items.sort("stake", "unique_id", descending=[True, False]) for flag in flags]
    listed = {item for items in ranked for item in items["unique_id"].head(MAX_OF_A_KIND)}
    stakes: dict[str, float] = {}
    reasons: dict[str, dict[str, str]] = {item: {} for item in listed}
    for flag, items in zip(flags, ranked, strict=True):
        for row in items.filter(pl.col("unique_id").is_in(list(listed))).iter_rows(named=True):
            stakes[row["unique_id"]] = max(row["stake"], stakes.get(row["unique_id"], 0.0))
            reasons[row["unique_id"]][flag.kind] = flag.reason(row)
    return Attention(
        notes=notes(view, earlier, manifest),
        lines=[
            FlaggedItem(item, stakes[item], reasons[item]) for item in sorted(listed, key=lambda i: (-stakes[i], i))
        ],
        counts={flag.kind: len(flag.items) for flag in flags},
        flagged=len({item for flag in flags for item in flag.items["unique_id"]}),
    )


def notes(view: View, earlier: EarlierRuns, manifest: Manifest) -> list[tuple[str, str]]:
    """Return what concerns the run as a whole, each as a label and a sentence."""
    return _run_notes(view, manifest) + (_release_notes(view, earlier.last) if earlier.last else [])


def model_flags(view: View) -> list[Flag]:
    """Return the flags that come from this run alone, with no comparison to an earlier one."""
    return [*_series_flags(view), *_assumption_flags(view)]


def _series_flags(view: View) -> list[Flag]:
    facts = view.facts.join(lifecycle_items(view), on="unique_id", how="anti")  # launches and ends are no news
    state, margin = pl.col("state"), pl.col("margin")
    usual = view.summary.own_scores.wape or 0.0

    def when(day: date) -> str:
        return period(day, view.frequency)

    def having(*tests: pl.Expr, stake: pl.Expr) -> pl.DataFrame:
        return facts.filter(*tests).with_columns(stake=stake.abs())

    gap = pl.col("change") * pl.col("year_earlier")
    swings = state == SeriesState.ACTIVE, pl.col("known") == view.horizon, pl.col("change").abs() > LARGE_SWING
    costly = pl.col("miss") >= pl.col("miss").mean()  # small items are always hard, and seldom matter
    poor = state != SeriesState.DISCONTINUED, pl.col("wape") > max(POOR_ERROR, 2 * usual), costly
    outliers = view.results.outliers.collect().sort(pl.col("y").abs(), descending=True).group_by("unique_id")
    return [
        Flag(
            "Outlier",
            outliers.agg(pl.first("ds", "y"), more=pl.len() - 1, stake=pl.first("y").abs()),
            lambda row: (
                f"{amount(row['y'])} in the {view.frequency.unit} of {when(row['ds'])}"
                f"{' (and ' + counted(row['more'], 'more value') + ')' if row['more'] else ''} is far above its other "
                "sales and was set aside. If it is a typing error, correct the source."
            ),
        ),
        Flag(
            "Unlike last year",
            having(*swings, gap.abs() > 2 * margin, stake=gap),
            lambda row: (
                f"Forecast {amount(row['forecast'])}, against {amount(row['year_earlier'])} "
                f"in the same {view.span} a year earlier ({change(row['change'])})."
            ),
        ),
        Flag(
            "Poor hold-out",
            having(*poor, stake=pl.col("miss") * view.horizon),
            lambda row: (
                f"Tests missed by {percent(row['wape'])} of its sales (all items: {percent(usual)})."
                + " Seasonal naive did better." * ((row["mase"] or 0) > (row["naive_mase"] or math.inf))
            ),
        ),
        Flag(
            "Young",
            having(state == SeriesState.YOUNG, stake=margin),
            lambda row: f"First sold {when(row['first'])}, so it has not yet seen a whole year.",
        ),
        Flag(
            "Discontinued",
            having(state == SeriesState.DISCONTINUED, stake=pl.col("year_earlier")),
            lambda row: f"Last sold {when(row['last'])}, so little or nothing is forecast. Is it really gone?",
        ),
        Flag(
            "Fallback",
            having(pl.col("cause") != "", pl.col("cause") != pl.col("model"), stake=margin),
            lambda row: f"Forecast by {row['model']} in place of {view.model}: {row['cause']}.",
        ),
    ]


def _assumption_flags(view: View) -> list[Flag]:
    """Flag each item's latest assumption of each kind. One that ended over a year ago has nothing at stake."""
    if (table := view.results.assumptions.collect()).is_empty():
        return []
    stakes = view.facts.select(
        "unique_id", stake=pl.max_horizontal("margin", pl.col("forecast").abs() * LARGE_REVISION)
    )
    latest = table.sort("end", maintain_order=True).unique(["unique_id", "kind"], keep="last", maintain_order=True)

    def reason(row: Row) -> str:
        span = " to ".join(dict.fromkeys(period(row[edge], view.frequency) for edge in ("start", "end")))
        return f"{span}: {row['text']} {row['remedy']}"

    stale = pl.col("end") < view.summary.last - timedelta(days=365)
    items = latest.join(stakes, on="unique_id").with_columns(stake=pl.when(stale).then(0.0).otherwise("stake"))
    kinds = items.sort("kind").partition_by("kind")
    return [Flag(items["kind"][0], items, reason) for items in kinds]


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


def revised(revisions: pl.DataFrame, earlier: EarlierRuns, least: float = LARGE_REVISION) -> Flag:
    """Flag the forecasts that have moved by more than the share `least`, and by more than one standard deviation.

    The baseline must have moved far too. A move that comes only from an override is no news to the planners.
    """

    def far(now: str, before: str) -> pl.Expr:
        gap = (pl.col(now) - pl.col(before)).abs()
        return (gap > least * pl.col(before).abs()) & (gap > pl.col("variance").sqrt())

    large = revisions.filter(far("now", "before"), far("baseline_now", "baseline_before"))
    who = "The last release" if earlier.reference is earlier.last else "The last release before the latest sales"
    return Flag(
        "Changed",
        large.with_columns(stake=(pl.col("now") - pl.col("before")).abs()),
        lambda row: f"{who} forecast {amount(row['before'])} for the same dates; now {amount(row['now'])}.",
    )


def _run_notes(view: View, manifest: Manifest) -> list[tuple[str, str]]:
    summary = view.summary
    notes = [("Check failed", reason) for reason in manifest.verdict.reasons]
    own, naive = summary.own_scores.wape, summary.benchmark_scores.wape
    if own is not None and naive is not None and round(own, 3) > round(naive, 3):
        text = f"Seasonal naive did better on the hold-outs: an error of {percent(naive, 1)} against {percent(own, 1)}."
        notes.append(("Accuracy", text))
    notes += [("Input", warning) for warning in summary.warnings]
    for fallback in summary.fallbacks:
        if fallback.model != fallback.cause:
            items = counted(fallback.series, "item")
            notes.append(("Fallback", f"{items} forecast by {fallback.model}: {fallback.cause}."))
    if unsold := summary.states.get(SeriesState.NO_SALES):
        notes.append(("No sales", f"{counted(unsold, 'item')} never sold, and so forecast at zero."))
    return notes


def _release_notes(view: View, last: Readable) -> list[tuple[str, str]]:
    previous, revisions = View(last), item_revisions(view, last)
    sentences = ["It covers none of the same items and dates, so no changes are listed."]
    if len(revisions):
        now, before = revisions.select(pl.col("now", "before").sum()).row(0)
        moved = f" ({change(now / before - 1)})" if before > 0 else ""
        sentences = [
            f"On the items and dates that both cover, the total went from {amount(before)} to {amount(now)}{moved}."
        ]
    for one, other, verb in ((view, previous, "new"), (previous, view, "no longer in the input")):
        if len(only := one.items.join(other.items.select("unique_id"), on="unique_id", how="anti")):
            examples = ", ".join(only["unique_id"].head(3)) + ", ..." * (len(only) > 3)
            sentences.append(f"{counted(len(only), 'item')} {verb} ({examples}).")
    return [("Last release", " ".join(sentences))]
