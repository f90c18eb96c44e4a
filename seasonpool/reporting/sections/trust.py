"""Can I trust it?"""

from dataclasses import asdict, dataclass
from typing import Any

import polars as pl

from forecasting.core.distribution import LEVELS
from seasonpool.domain.release import BENCHMARK
from seasonpool.reporting.charts import accuracy, diagnostics
from seasonpool.reporting.charts.base import Chart
from seasonpool.reporting.view import View
from seasonpool.reporting.words import percent

COVERAGE_SLACK = {80: 5, 95: 3}  # points by which prediction intervals may miss their promise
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

Row = dict[str, Any]


@dataclass(frozen=True)
class Trust:
    own: Row  # the model's error measures
    naive: Row
    compared: int  # items that every model was tried on, of those `tested`
    tested: int
    verdict: str
    intervals: dict[int, str]  # whether each level held
    pooling: str
    charts: list[Chart | None]
    pooling_chart: Chart | None
    pooled: list[str]  # the models in that chart
    models: list[Row]
    levels: dict[str, dict[str, float]]  # WAPE by reconciliation method and level
    track_record: list[Row]


def answer(view: View) -> Trust | None:
    """Return None where nothing was tested."""
    scores = {name: asdict(each) for name, each in view.summary.scores.items()}
    if (own := scores.get(view.model, {})).get("wape") is None:
        return None
    scaled = view.results.pooling.collect().drop_nulls("benefit").filter(measure="mase").to_dicts()
    tried = view.results.backtest.group_by("model").agg(pl.col("unique_id").n_unique()).collect()
    ranked = sorted(
        (name for name in scores if scores[name]["wape"] is not None), key=lambda name: scores[name]["wape"]
    )
    return Trust(
        own=own,
        naive=scores.get(BENCHMARK, {}) if view.model != BENCHMARK else {},
        compared=min(tried["unique_id"]),
        tested=max(tried["unique_id"]),
        verdict=_verdict(next((row for row in scaled if row["baseline"] == BENCHMARK), None), view),
        intervals={level: _held(own[f"coverage_{level}"], level) for level in LEVELS},
        pooling=_pooling(next((row for row in scaled if row["baseline"] != BENCHMARK), None), view),
        charts=[accuracy.holdout_chart(view), accuracy.horizon_chart(view), accuracy.level_chart(view)],
        pooling_chart=accuracy.pooling_chart(view) if view.items.height > 1 else None,
        pooled=[row["model"] for row in scaled if row["baseline"] != BENCHMARK],
        models=[scores[name] | {"model": name, "note": MODEL_NOTES.get(name, "")} for name in ranked],
        levels=_by_method(view.results.levels.collect()) if view.items.height > 1 else {},
        track_record=view.results.track_record.collect().to_dicts(),
    )


def diagnostic_charts(view: View) -> list[Chart]:
    charts = diagnostics.residual_charts(view, view.facts["unique_id"].to_list())
    return [chart for chart in (*charts, diagnostics.theta_chart(view), diagnostics.blend_chart(view)) if chart]


def _by_method(levels: pl.DataFrame) -> dict[str, dict[str, float]]:
    table: dict[str, dict[str, float]] = {}
    for row in levels.iter_rows(named=True):
        table.setdefault(row["method"], {})[row["level"]] = row["wape"]
    return table if len(table) > 1 else {}


def _verdict(gain: Row | None, view: View) -> str:
    if gain is None:
        return ""
    lead = "Counting every item alike, this" if view.items.height > 1 else "This"
    return f"{lead} forecast's error was {_size(gain)}{_certainty(gain)}"


def _pooling(gain: Row | None, view: View) -> str:
    if view.items.height == 1:
        return "With one item there is nothing to pool."
    if gain is None:
        return "No pooled model was tested beside its unpooled twin in this release, so the benefit is not measured."
    return (
        f"A model that shares the season between similar items ({gain['model']}) was tested against one that fits each "
        f"item alone ({gain['baseline']}). With sharing, the error was {_size(gain)}{_certainty(gain)}"
    )


def _size(gain: Row) -> str:
    return f"{percent(abs(gain['benefit']) / 100, 1)} {'lower' if gain['benefit'] >= 0 else 'higher'}"


def _certainty(gain: Row) -> str:
    if gain["low"] is None:
        return ", on too few periods to rule out chance."
    if gain["low"] <= 0 <= gain["high"]:
        return ", a difference that could be chance."
    low, high = sorted(abs(gain[side]) / 100 for side in ("low", "high"))
    return f" (95% confidence interval: {percent(low, 1)} to {percent(high, 1)})."


def _held(share: float, promised: int) -> str:
    gap = round(100 * share) - promised
    if gap < -COVERAGE_SLACK[promised]:
        return "too narrow: allow for more"
    return "wider than it needed to be" if gap > COVERAGE_SLACK[promised] else "about as promised"
