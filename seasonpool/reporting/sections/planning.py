"""What did planners change, and did it help?"""

from dataclasses import dataclass
from typing import Any

import polars as pl

from seasonpool.planning.applying import ACTIVE, AHEAD, ATTENTION
from seasonpool.reporting.view import View

MAX_OVERRIDES, MAX_ROWS = 30, 13

Row = dict[str, Any]


@dataclass(frozen=True)
class Planning:
    overrides: list[Row]  # those that need a look, then the largest
    standing: int
    to_look_at: int
    baseline: float | None  # totals over the horizon, where any override applies
    final: float | None
    accuracy: dict[str, list[Row]]  # by cut: all, lag, author, direction


def answer(view: View) -> Planning:
    log, scores = view.optional("overrides"), view.optional("accuracy")
    shown, standing, to_look_at = [], 0, 0
    if len(log):
        log = log.filter(pl.col("status").is_in([ACTIVE, AHEAD, *ATTENTION]))
        log = log.with_columns(look=pl.col("status").is_in(ATTENTION))
        shown = log.sort("look", "at_stake", "id", descending=True).head(MAX_OVERRIDES).to_dicts()
        standing, to_look_at = len(log), len(log.filter("look"))
    forecasts, totals = view.scan("forecasts"), (None, None)
    if "baseline" in forecasts.collect_schema():
        totals = forecasts.select("baseline", "forecast").sum().collect().row(0)
    cuts = scores.partition_by("by") if len(scores) else []
    accuracy = {cut["by"][0]: _largest(cut).to_dicts() for cut in cuts}
    return Planning(shown, standing, to_look_at, *totals, accuracy)


def _largest(cut: pl.DataFrame) -> pl.DataFrame:
    return (cut.sort("forecasts", "key", descending=[True, False]) if cut["by"][0] == "author" else cut).head(MAX_ROWS)
