"""What was the model told? Lost sales, corrections, and items that begin or end."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from forecasting.lifecycle.borrowing import ATTRIBUTES, BORROWED, ENDED, LIKE_ITEM, SUCCESSOR
from seasonpool.domain.release import Tables
from seasonpool.domain.wording import counted
from seasonpool.reporting.charts.base import Chart
from seasonpool.reporting.charts.timeline import lost_spec
from seasonpool.reporting.sections.records import records
from seasonpool.reporting.view import View
from seasonpool.reporting.words import period

MAX_LOST, MAX_ROWS = 10, 30

Row = dict[str, Any]


@dataclass(frozen=True)
class ItemLoss:
    unique_id: str
    lost: float
    periods: int  # the number of periods in which the item lost sales
    last: date  # the latest of those periods


@dataclass(frozen=True)
class LostSales:
    amount: float
    share: float  # lost sales as a share of all demand
    items: int
    chart: Chart
    worst: list[ItemLoss]


@dataclass(frozen=True)
class ListedCorrection:
    unique_id: str | None
    selection: str  # the attribute values that select its items, in words
    start: date | None
    end: date
    y: float | None
    reason: str | None


@dataclass(frozen=True)
class LaunchOrEnd:
    unique_id: str
    story: str
    forecast: float


@dataclass(frozen=True)
class PlannerInput:
    lost: LostSales | None
    corrections: list[ListedCorrection]  # the last rows of the file of corrections
    all_corrections: int
    lifecycle: list[LaunchOrEnd]  # the largest items whose forecasts a launch or an end changes
    all_lifecycle: int

    @property
    def ids(self) -> list[str]:
        """The items that the section names."""
        losers = [row.unique_id for row in self.lost.worst] if self.lost else []
        corrected = [row.unique_id for row in self.corrections if row.unique_id is not None]
        return [*losers, *(row.unique_id for row in self.lifecycle), *corrected]


def answer(view: View) -> PlannerInput | None:
    """Return None if the run was told nothing that shows in its results."""
    corrections, changed = view.results.corrections.collect(), lifecycle_items(view)
    listed = [_correction(row) for row in corrections.tail(MAX_ROWS).iter_rows(named=True)]
    launches_and_ends = [
        LaunchOrEnd(row["unique_id"], lifecycle_story(view, row), row["forecast"])
        for row in changed.head(MAX_ROWS).iter_rows(named=True)
    ]
    told = PlannerInput(_lost(view), listed, len(corrections), launches_and_ends, len(changed))
    return told if told.lost or listed or launches_and_ends else None


def _correction(row: Row) -> ListedCorrection:
    selection = [f"{name}: {value}" for name, value in row.items() if name not in Tables.corrections.columns and value]
    return ListedCorrection(row["unique_id"], ", ".join(selection), row["from"], row["to"], row["y"], row["reason"])


def lifecycle_items(view: View) -> pl.DataFrame:
    """Return the launches and ends that change this forecast, with each item's `model` and `forecast`."""
    if (table := view.results.lifecycle.collect()).is_empty():
        return pl.DataFrame(schema={"unique_id": pl.String})
    ahead = view.periods["ds"].tail(view.horizon)
    matters = pl.col("model").is_in(BORROWED) | (pl.col("last_ds") < ahead[-1]) | (pl.col("start") > ahead[0])
    return (
        view.facts.select("unique_id", "model", "forecast")
        .join(table, on="unique_id", maintain_order="left")
        .filter(matters)
    )


def lifecycle_story(view: View, row: Row) -> str:
    """Say in words how a row of `lifecycle_items` shapes its item's forecast."""
    if row["model"] == ENDED:
        return f"It ended with {period(row['last_ds'], view.frequency)}, so its forecast is zero."
    times = f", times {row['factor']:g}" if row["factor"] not in (None, 1) else ""
    sources = {
        LIKE_ITEM: f"It takes its level and season from {row['like']}{times}",
        SUCCESSOR: f"It takes over the level and season of {row['replaces']}{times}",
        ATTRIBUTES: f"It takes its level and season from items with its attributes{times}",
    }
    sentences = [f"{sources[row['model']]}, until its own sales take over."] if row["model"] in sources else []
    if row["start"]:
        ramp = f", with a ramp of {counted(row['ramp'], view.frequency.unit)}" if row["ramp"] else ""
        sentences.append(f"It starts on {row['start'].day} {row['start']:%b %Y}{ramp}.")
    if row["last_ds"]:
        sentences.append(f"Its last {view.frequency.unit} is that of {period(row['last_ds'], view.frequency)}.")
    return " ".join(sentences)


def _lost(view: View) -> LostSales | None:
    told = view.summary.knowledge
    if not told or not told.lost:
        return None
    short = view.results.adjustments.filter(pl.col("lost") > 0)
    items = short.group_by("unique_id").agg(pl.col("lost").sum(), periods=pl.len(), last=pl.col("ds").max()).collect()
    rows = view.periods.head(view.length).select("ds")
    for table, column in ((view.sales(), "y"), (short, "lost")):
        rows = rows.join(table.group_by("ds").agg(pl.col(column).sum()).collect(), "ds", "left", maintain_order="left")
    note = "What the model expected to sell in the time without stock, on top of what was sold."
    chart = Chart("Sales and lost sales", lost_spec(view.frequency), rows.fill_null(0.0), note)
    worst = records(ItemLoss, items.sort("lost", "unique_id", descending=[True, False]).head(MAX_LOST))
    return LostSales(told.lost, told.lost / (told.lost + abs(told.sold)), len(items), chart, worst)
