"""One item's forecast, explained with the report's story and charts."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from seasonpool.domain.release import BENCHMARK
from seasonpool.domain.wording import counted
from seasonpool.reporting.charts import accuracy, groups, sales
from seasonpool.reporting.charts.base import Chart
from seasonpool.reporting.sections.records import records
from seasonpool.reporting.sections.story import stories
from seasonpool.reporting.view import View, of_items
from seasonpool.workbench.cache import CurrentRelease
from seasonpool.workbench.subset import Subset

MAX_PEERS = 4


@dataclass(frozen=True)
class HoldoutResult:
    cutoff: date
    sold: float
    forecast: float
    error: float | None  # the model's WAPE
    naive_error: float | None  # the benchmark's


@dataclass(frozen=True)
class Why:
    story: str
    tiles: list[list[str]]
    overrides: list[str]  # a sentence for each override that bears on the item
    parts: list[Chart]
    borrowed: bool  # whether the model took any of its season from other items
    pattern: Chart
    peers: list[str]  # the largest other items of its seasonal group
    group: Subset | None  # the whole seasonal group, unless an attribute has taken the name `group`
    holdouts: Chart | None
    record: list[HoldoutResult]


def explain(now: CurrentRelease, item: str) -> Why:
    """The story and the tiles are of the published forecast. The charts show how the model came to its baseline."""
    _, story, tiles, overrides = stories(now.view, now.view.item_timelines([item], now.view.recent)).row(0)
    view, row = now.run.view, now.run.baseline.places[item]
    group = view.series["group"][row]
    members = now.in_units.run.view.facts.filter(group=group)["unique_id"]
    return Why(
        story=story,
        tiles=tiles,
        overrides=overrides,
        parts=sales.part_charts(view, [item], view.recent),
        borrowed=bool(view.series.row(row, named=True).get("borrowed")),
        pattern=_pattern(view, item, group, len(members)),
        peers=members.filter(members != item).head(MAX_PEERS).to_list(),
        group=Subset(filters=(f"group:{group}",)) if view.results.grouped_items.width > view.items.width else None,
        holdouts=accuracy.holdout_chart(view, [item]),
        record=_record(view, item),
    )


def components(now: CurrentRelease, item: str) -> pl.DataFrame:
    """Return all that the page is drawn from, by period."""
    view = now.run.view
    return view.item_timelines([item], view.length).rename({"forecast": "baseline"})


def _record(view: View, item: str) -> list[HoldoutResult]:
    tests = (
        of_items(view.results.backtest, [item])
        .group_by("cutoff", "model")
        .agg(accuracy.wape(), sold=pl.sum("y"), forecast=pl.sum("forecast"))
    )
    own, naive = (tests.filter(model=name) for name in (view.model, BENCHMARK))
    both = own.join(naive.select("cutoff", naive_error="wape"), on="cutoff", how="left")
    return records(HoldoutResult, both.rename({"wape": "error"}).sort("cutoff").collect())


def _pattern(view: View, item: str, group: str, size: int) -> Chart:
    own = of_items(view.results.profiles.lazy(), [item]).collect()["profile"].to_numpy()
    shared = view.results.groups.collect().filter(group=group)["pattern"].to_numpy()
    lines = groups.swing(np.vstack([own, shared]).astype(float))
    member, slot = np.indices(lines.shape).reshape(2, -1)
    rows = pl.DataFrame({"member": member, "slot": slot, "swing": lines.ravel()})
    spec = groups.pattern_spec(view.frequency, "This item", "Its group", legend=True) | {"height": 210}
    return Chart(f"Its season, and that of group {group}", spec, rows, f"{counted(size, 'item')} share this pattern.")
