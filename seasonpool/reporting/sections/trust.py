"""Can I trust it?"""

from dataclasses import dataclass

import polars as pl

from seasonpool.domain.release import BENCHMARK
from seasonpool.domain.release.summary import Scores
from seasonpool.reporting.charts import accuracy, diagnostics
from seasonpool.reporting.charts.base import Chart
from seasonpool.reporting.sections.records import records
from seasonpool.reporting.view import View
from seasonpool.reporting.words import percent

COVERAGE_SLACK = {80: 5, 95: 3}  # the percentage points by which coverage may differ from its promise
MODEL_NOTES = {
    "auto": "a weighted blend of models",
    "pooled": "each item borrows as much season from its peers as its data calls for",
    "boosted": "decision trees, learnt from all items at once",
    "ta": "the main seasonal waves, shared by a group",
    "ts": "the main seasonal waves, item by item",
    "fa": "all seasonal waves, shared by a group",
    "fs": "all seasonal waves, item by item",
    "ha": "a factor for each period, shared by a group",
    "hs": "a factor for each period, item by item",
    "gsi": "Holt-Winters with a group's seasonal indices",
    "hw": "Holt-Winters, item by item",
    "multiplicative": "a trend times a drifting season",
    "mhs": "a weighted mix of calendar cycles",
    "level": "the recent level, with no season",
    BENCHMARK: "repeats the last season",
}


@dataclass(frozen=True)
class Gain:
    """A row of `Tables.pooling`: by how many percent a model's error is below its rival's."""

    model: str
    rival: str
    benefit: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class IntervalCheck:
    level: int  # the promised coverage, in percent
    held: float  # the share of sales that fell within the prediction interval
    verdict: str


@dataclass(frozen=True)
class RankedModel:
    model: str
    note: str
    scores: Scores


@dataclass(frozen=True)
class PastRelease:
    """A row of `Tables.track_record`."""

    release: str
    periods: int
    wape: float | None
    bias: float | None
    coverage_80: float | None


@dataclass(frozen=True)
class Trust:
    own: Scores
    naive: Scores | None  # None if the benchmark was not tested, or is itself the published model
    compared: int  # the number of items that every model was tried on
    tested: int  # the number of items that the published model was tried on
    verdict: str
    intervals: list[IntervalCheck]
    pooling: str
    charts: list[Chart | None]
    pooling_chart: Chart | None
    pooled: list[str]  # the models in `pooling_chart`
    models: list[RankedModel]  # the lowest WAPE first
    levels: dict[str, dict[str, float]]  # WAPE by reconciliation method, and then by level
    track_record: list[PastRelease]


def answer(view: View) -> Trust | None:
    """Return None if nothing was tested."""
    results, scores, own = view.results, view.summary.scores, view.summary.own_scores
    if own.wape is None:
        return None
    comparisons = results.pooling.drop_nulls("benefit").filter(measure="mase").rename({"baseline": "rival"})
    gains = records(Gain, comparisons.collect())
    over_twins = [gain for gain in gains if gain.rival != BENCHMARK]
    tried = results.backtest.group_by("model").agg(pl.col("unique_id").n_unique()).collect()
    wapes = {name: each.wape for name, each in scores.items() if each.wape is not None}
    coverages = {80: own.coverage_80, 95: own.coverage_95}
    return Trust(
        own=own,
        naive=scores.get(BENCHMARK) if view.model != BENCHMARK else None,
        compared=min(tried["unique_id"]),
        tested=max(tried["unique_id"]),
        verdict=_verdict(next((gain for gain in gains if gain.rival == BENCHMARK), None), view),
        intervals=[
            IntervalCheck(level, held, _held(held, level)) for level, held in coverages.items() if held is not None
        ],
        pooling=_pooling(next(iter(over_twins), None), view),
        charts=[accuracy.holdout_chart(view), accuracy.horizon_chart(view), accuracy.level_chart(view)],
        pooling_chart=accuracy.pooling_chart(view) if view.items.height > 1 else None,
        pooled=[gain.model for gain in over_twins],
        models=[
            RankedModel(name, MODEL_NOTES.get(name, ""), scores[name]) for name in sorted(wapes, key=wapes.__getitem__)
        ],
        levels=_by_method(results.levels.collect()) if view.items.height > 1 else {},
        track_record=records(PastRelease, results.track_record.collect()),
    )


def diagnostic_charts(view: View) -> list[Chart]:
    charts = diagnostics.residual_charts(view, view.facts["unique_id"].to_list())
    return [chart for chart in (*charts, diagnostics.theta_chart(view), diagnostics.blend_chart(view)) if chart]


def _by_method(levels: pl.DataFrame) -> dict[str, dict[str, float]]:
    table: dict[str, dict[str, float]] = {}
    for row in levels.iter_rows(named=True):
        table.setdefault(row["method"], {})[row["level"]] = row["wape"]
    return table if len(table) > 1 else {}


def _verdict(gain: Gain | None, view: View) -> str:
    if gain is None:
        return ""
    lead = "Counting every item alike, this" if view.items.height > 1 else "This"
    return f"{lead} forecast's error was {_size(gain)}{_certainty(gain)}"


def _pooling(gain: Gain | None, view: View) -> str:
    if view.items.height == 1:
        return "With one item there is nothing to pool."
    if gain is None:
        return "No pooled model was tested beside its unpooled twin in this release, so the benefit is not measured."
    return (
        f"A model that shares the season between similar items ({gain.model}) was tested against one that fits each "
        f"item alone ({gain.rival}). With sharing, the error was {_size(gain)}{_certainty(gain)}"
    )


def _size(gain: Gain) -> str:
    return f"{percent(abs(gain.benefit) / 100, 1)} {'lower' if gain.benefit >= 0 else 'higher'}"


def _certainty(gain: Gain) -> str:
    if gain.low is None or gain.high is None:
        return ", on too few periods to rule out chance."
    if gain.low <= 0 <= gain.high:
        return ", a difference that could be chance."
    low, high = sorted(abs(limit) / 100 for limit in (gain.low, gain.high))
    return f" (95% confidence interval: {percent(low, 1)} to {percent(high, 1)})."


def _held(share: float, promised: int) -> str:
    gap = round(100 * share) - promised
    if gap < -COVERAGE_SLACK[promised]:
        return "too narrow: allow for more"
    return "wider than it needed to be" if gap > COVERAGE_SLACK[promised] else "about as promised"
