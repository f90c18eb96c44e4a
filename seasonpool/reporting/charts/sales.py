"""What an item or a total has sold and will sell, and the components of its sales."""

from collections.abc import Sequence

import polars as pl

from seasonpool.reporting import words
from seasonpool.reporting.charts.base import Chart
from seasonpool.reporting.charts.timeline import NEGLIGIBLE, PART_NOTES, forecast_spec, part_name, part_spec
from seasonpool.reporting.view import FUTURE, KEYS, View, of_items, outlook

# Small charts have no legend, so this note stands in for one.
KEY = "Dark: sales. Blue: the forecast, with 80% and 95% prediction intervals. Dashed: a year earlier."


def forecast_chart(view: View, title: str, timeline: pl.DataFrame, small: bool = False) -> Chart:
    sums = timeline.select(outlook()).row(0, named=True)
    note = f"{words.amount(sums['forecast'])} {'ahead' if small else 'in the next ' + view.span}"
    if view.results.weights is not None:
        note = f"{view.quantity} of {note}"
    if sums["change"] is not None:
        note += f", {words.change(sums['change'])} on last year"
    rows = timeline.drop("unique_id", *view.parts, *["event"] * small, strict=False)
    shown = {"y", *FUTURE} | {column.name for column in rows if column.count()}
    return Chart(title, forecast_spec(view.frequency, shown, small, view.quantity), rows, note)


def forecast_charts(view: View, timelines: pl.DataFrame, small: bool = False) -> list[Chart]:
    """Return a chart for each item or subset in `timelines`."""
    named = timelines.partition_by("unique_id", maintain_order=True)
    return [forecast_chart(view, timeline["unique_id"][0], timeline, small) for timeline in named]


def part_charts(view: View, ids: Sequence[str], history: int) -> list[Chart]:
    """Return a chart for each component that these items have, summed over them."""
    cells = of_items(view.results.components, ids).join(view.sales(ids), on=KEYS, how="left")
    sums = cells.group_by("ds").agg(pl.when(pl.col(n).count() > 0).then(pl.col(n).sum()) for n in ("y", *view.parts))
    rows = view.periods.head(view.length).tail(history).join(sums.collect(), on="ds", maintain_order="left")
    return [
        Chart(
            part_name(part),
            part_spec(view.frequency, part, view.quantity),
            rows["ds", "event", "y", part],
            PART_NOTES.get(part, ""),
        )
        for part in view.parts
        if rows.select(pl.col(part).abs().max() > NEGLIGIBLE * pl.col("y").abs().mean()).item()
    ]
