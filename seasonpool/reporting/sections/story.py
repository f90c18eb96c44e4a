"""An item's forecast, explained in a few sentences and figures."""

from typing import Any

import polars as pl

from forecasting.cleaning.screening import SeriesState
from seasonpool.domain.wording import counted
from seasonpool.reporting.sections.knowledge import lifecycle_items, lifecycle_story
from seasonpool.reporting.view import View
from seasonpool.reporting.words import amount, change, percent

LEAST_WEIGHT = 0.05  # a member of a blend with less weight is not mentioned
MAX_EVENTS = 6
# The whole story of an item that needs no model, by its state.
SETTLED = {
    SeriesState.CONSTANT: "It has always sold the same amount, and is forecast to go on so.",
    SeriesState.DISCONTINUED: "It has been silent for much longer than ever before, so little or nothing is forecast.",
    SeriesState.NO_SALES: "It has never sold, so its forecast is zero.",
}

Row = dict[str, Any]


def stories(view: View, timelines: pl.DataFrame) -> pl.DataFrame:
    """Return `unique_id, story, tiles` for the items in `timelines`. A tile is a label, a figure and a note."""
    levels = timelines.group_by("unique_id").agg(pl.col("level").drop_nulls().last())
    rows = levels.join(view.series, on="unique_id").join(view.facts, on="unique_id", suffix="_again")
    events = view.periods.tail(view.horizon)["event"].drop_nulls().unique(maintain_order=True).to_list()
    planned = lifecycle_items(view).join(levels, on="unique_id", how="semi")
    planned_stories = {row["unique_id"]: lifecycle_story(view, row) for row in planned.iter_rows(named=True)}
    told = [
        (row["unique_id"], planned_stories.get(row["unique_id"]) or _story(view, row, events), _tiles(view, row))
        for row in rows.iter_rows(named=True)
    ]
    schema = {"unique_id": pl.String, "story": pl.String, "tiles": pl.List(pl.List(pl.String))}
    return pl.DataFrame(told, schema=schema, orient="row")  # type: ignore[arg-type]


def _story(view: View, row: Row, events: list[str]) -> str:
    if row["state"] in SETTLED:
        return SETTLED[row["state"]]
    unit, level, ahead = view.frequency.unit, row["level"], row["forecast"] / view.horizon
    sentences = [f"The forecast averages {amount(ahead)} a {unit}."]
    if level is not None and level > 0:
        gap = ahead / level - 1
        side = f"{percent(abs(gap))} {'above' if gap > 0 else 'below'}" if abs(gap) >= 0.01 else "close to"
        sentences = [f"Its level is now {amount(level)} a {unit}. The forecast averages {amount(ahead)}, {side} that."]
    if events and "events" in view.parts:
        sentences.append(f"Events ahead: {', '.join(events[:MAX_EVENTS])}{' and more' * (len(events) > MAX_EVENTS)}.")
    weights = {name.removeprefix("weight_"): row[name] or 0.0 for name in row if name.startswith("weight_")}
    main = [
        f"{percent(weights[name])} {name}"
        for name in sorted(weights, key=lambda name: -weights[name])
        if weights[name] >= LEAST_WEIGHT
    ]
    blend = f", a blend of {', '.join(main)}" if main and not row["cause"] else ""
    return " ".join([*sentences, f"The model is {row['model']}{blend}."])


def _tiles(view: View, row: Row) -> list[list[str]]:
    tiles = [
        [
            f"Next {view.span}",
            amount(row["forecast"]),
            f"from {counted(row['observations'], view.frequency.unit)} of sales",
        ]
    ]
    if row["change"] is not None:
        tiles.append(
            [
                "On a year earlier",
                change(row["change"]),
                f"{amount(row['year_earlier'])} in the same {counted(row['known'], view.frequency.unit)}",
            ]
        )
    if row["wape"] is not None:
        tiles.append(["Error in tests", percent(row["wape"]), "of its sales, in the hold-outs"])
    if row.get("borrowed") is not None and view.items.height > 1:
        tiles.append(["Season borrowed", percent(row["borrowed"]), "from similar items"])
    return tiles
