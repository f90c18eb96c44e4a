"""What did planners change, and did it help?"""

from dataclasses import dataclass
from datetime import date

import polars as pl

from seasonpool.planning.overrides.applying import ATTENTION, in_force
from seasonpool.reporting.conditions import selection_title
from seasonpool.reporting.sections.records import records
from seasonpool.reporting.view import View

MAX_OVERRIDES, MAX_ROWS = 30, 13


@dataclass(frozen=True)
class StandingOverride:
    """A row of `Tables.overrides`."""

    id: int
    time: str
    author: str
    reason: str
    where: str | None
    ids: list[str] | None
    start: date
    end: date
    kind: str
    value: float
    measure: str
    status: str
    note: str | None
    needs_a_look: bool

    @property
    def title(self) -> str:
        return selection_title(self.where, self.ids)


@dataclass(frozen=True)
class ValueAdded:
    """A row of `Tables.accuracy`."""

    key: str
    forecasts: int
    naive_wape: float | None
    baseline_wape: float | None
    final_wape: float | None
    final_bias: float | None
    baseline_fva: float | None
    override_fva: float | None


@dataclass(frozen=True)
class Planning:
    overrides: list[StandingOverride]  # first those that need a look, then the largest
    standing: int  # the number of overrides in force, whether listed or not
    to_look_at: int
    baseline: float | None  # the baseline's total over the horizon; None if no override applies
    final: float | None  # the published total, likewise
    by_lag: list[ValueAdded]  # how the published forecasts did; the last row covers all lags together
    by_author: list[ValueAdded]  # how the overridden forecasts did, by who changed them
    by_direction: list[ValueAdded]  # how the overridden forecasts did, by whether they were raised or cut


def answer(view: View) -> Planning:
    results, status = view.results, pl.col("status")
    log = in_force(results.overrides.collect())
    log = log.with_columns(needs_a_look=status.is_in(ATTENTION), start="from", end="to")
    listed = log.sort("needs_a_look", "at_stake", "id", descending=True).head(MAX_OVERRIDES)
    baseline = final = None
    if results.is_overridden:
        baseline, final = results.forecasts.select("baseline", "forecast").sum().collect().row(0)
    accuracy = results.accuracy.collect()
    return Planning(
        overrides=records(StandingOverride, listed),
        standing=len(log),
        to_look_at=len(log.filter("needs_a_look")),
        baseline=baseline,
        final=final,
        by_lag=_value_added(accuracy, "lag") + _value_added(accuracy, "all"),
        by_author=_value_added(accuracy, "author"),
        by_direction=_value_added(accuracy, "direction"),
    )


def _value_added(accuracy: pl.DataFrame, by: str) -> list[ValueAdded]:
    rows = accuracy.filter(by=by)
    if by == "author":
        rows = rows.sort("forecasts", "key", descending=[True, False])
    return records(ValueAdded, rows.head(MAX_ROWS))
