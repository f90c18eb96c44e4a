"""What was the model told? Lost sales, corrections, and items that begin or end."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from forecasting.lifecycle.borrowing import ATTRIBUTES, BORROWED, ENDED, LIKE_ITEM, SUCCESSOR
from seasonpool.pipeline.knowledge.corrections import COLUMNS
from seasonpool.reporting.charts.base import Chart
from seasonpool.reporting.charts.timeline import lost_spec
from seasonpool.reporting.view import View
from seasonpool.reporting.words import count, period

MAX_LOST, MAX_ROWS = 10, 30

Row = dict[str, Any]


@dataclass(frozen=True)
class Lost:
    amount: float
    share: float  # of demand
    items: int
    chart: Chart
    worst: list[Row]  # `unique_id, lost, periods, last`


@dataclass(frozen=True)
class Told:
    lost: Lost | None
    corrections: list[Row]  # the last rows of the file, each with its `selection` in words
    all_corrections: int
    lifecycle: list[Row]  # the largest items whose forecasts it changes, each with its `story`
    all_lifecycle: int

    @property
    def ids(self) -> list[str]:
        named = [*(self.lost.worst if self.lost else []), *self.lifecycle, *self.corrections]
        return [row["unique_id"] for row in named if row["unique_id"] is not None]


def answer(view: View) -> Told | None:
    corrections, changed = view.results.corrections.collect(), lifecycle_items(view)
    rows = corrections.tail(MAX_ROWS).to_dicts()
    for row in rows:
        given = [f"{name}: {value}" for name, value in row.items() if name not in ("unique_id", *COLUMNS) and value]
        row["selection"] = ", ".join(given)
    stories = [row | {"story": lifecycle_story(view, row)} for row in changed.head(MAX_ROWS).iter_rows(named=True)]
    told = Told(_lost(view), rows, len(corrections), stories, len(changed))
    return told if told.lost or rows or stories else None


def lifecycle_items(view: View) -> pl.DataFrame:
    """Return the rows of the lifecycle that bear on this forecast, with each item's `model` and `forecast`."""
    if (table := view.results.lifecycle.collect()).is_empty():
        return pl.DataFrame(schema={"unique_id": pl.String})
    ahead = view.periods["ds"].tail(view.horizon)
    bears = pl.col("model").is_in(BORROWED) | (pl.col("last_ds") < ahead[-1]) | (pl.col("start") > ahead[0])
    return (
        view.facts.select("unique_id", "model", "forecast")
        .join(table, on="unique_id", maintain_order="left")
        .filter(bears)
    )


def lifecycle_story(view: View, row: Row) -> str:
    """Return what a row of `lifecycle_items` does to its item."""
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
        ramp = f", with a ramp of {count(row['ramp'], view.frequency.unit)}" if row["ramp"] else ""
        sentences.append(f"It starts on {row['start'].day} {row['start']:%b %Y}{ramp}.")
    if row["last_ds"]:
        sentences.append(f"Its last {view.frequency.unit} is that of {period(row['last_ds'], view.frequency)}.")
    return " ".join(sentences)


def _lost(view: View) -> Lost | None:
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
    worst = items.sort("lost", "unique_id", descending=[True, False]).head(MAX_LOST).to_dicts()
    return Lost(told.lost, told.lost / (told.lost + abs(told.sold)), len(items), chart, worst)
