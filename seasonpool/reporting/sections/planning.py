"""What did planners change, and did it help?"""

from dataclasses import dataclass
from typing import Any

import polars as pl

from seasonpool.planning.overrides.applying import ACTIVE, AHEAD, ATTENTION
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
    by_lag: list[Row]  # how what was published did; the last row is of all lags together
    by_author: list[Row]  # the same for the overridden numbers alone,
    by_direction: list[Row]  # and by whether they were raised or cut


def answer(view: View) -> Planning:
    log, scores = view.results.overrides.collect(), view.results.accuracy.collect()
    shown, standing, to_look_at = [], 0, 0
    if len(log):
        log = log.filter(pl.col("status").is_in([ACTIVE, AHEAD, *ATTENTION]))
        log = log.with_columns(look=pl.col("status").is_in(ATTENTION))
        shown = log.sort("look", "at_stake", "id", descending=True).head(MAX_OVERRIDES).to_dicts()
        standing, to_look_at = len(log), len(log.filter("look"))
    forecasts, totals = view.results.forecasts, (None, None)
    if view.results.is_overridden:
        totals = forecasts.select("baseline", "forecast").sum().collect().row(0)
    by_lag = _cut(scores, "lag") + _cut(scores, "all")
    return Planning(shown, standing, to_look_at, *totals, by_lag, _cut(scores, "author"), _cut(scores, "direction"))


def _cut(scores: pl.DataFrame, by: str) -> list[Row]:
    if scores.is_empty():
        return []
    rows = scores.filter(by=by)
    if by == "author":
        rows = rows.sort("forecasts", "key", descending=[True, False])
    return rows.head(MAX_ROWS).to_dicts()
