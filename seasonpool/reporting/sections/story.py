"""An item's published forecast, explained in a few sentences and figures. The report and the Why page both show it."""

from collections import defaultdict
from typing import Any

import numpy as np
import polars as pl

from forecasting.cleaning.screening import SeriesState
from seasonpool.domain.wording import counted
from seasonpool.planning.overrides.reach import Reach
from seasonpool.reporting.charts.accuracy import wape
from seasonpool.reporting.conditions import selection_title
from seasonpool.reporting.sections.knowledge import lifecycle_items, lifecycle_story
from seasonpool.reporting.view import View, outlook
from seasonpool.reporting.words import amount, change, label, override_dates, override_value, percent

LEAST_WEIGHT = 0.05  # a member of a blend with less weight is not mentioned
MAX_EVENTS = 6
# All that there is to say of the baseline of an item that needs no model, by the item's state.
SETTLED = {
    SeriesState.CONSTANT: "It has always sold the same amount, and is forecast to go on so.",
    SeriesState.DISCONTINUED: "It has been silent for much longer than ever before, so little or nothing is forecast.",
    SeriesState.NO_SALES: "It has never sold, so its forecast is zero.",
}
SCHEMA = {
    "unique_id": pl.String,
    "story": pl.String,
    "tiles": pl.List(pl.List(pl.String)),  # each is a label, a figure and a note
    "overrides": pl.List(pl.String),  # a sentence for each override that bears on the item, the earliest first
}

Row = dict[str, Any]


def stories(view: View, timelines: pl.DataFrame) -> pl.DataFrame:
    """Return a row of `SCHEMA` for each item in `timelines`, which come from `view.item_timelines`."""
    sums = timelines.group_by("unique_id").agg(
        *outlook(), level=pl.col("level").drop_nulls().last(), baseline=pl.sum(view.results.baseline_column)
    )
    errors = view.backtest(sums["unique_id"].to_list()).group_by("unique_id").agg(wape()).collect()
    rows = sums.join(view.series, on="unique_id", suffix="_again").join(errors, on="unique_id", how="left")
    events = view.periods.tail(view.horizon)["event"].drop_nulls().unique(maintain_order=True).to_list()
    planned = lifecycle_items(view).join(sums, on="unique_id", how="semi")
    planned_stories = {row["unique_id"]: lifecycle_story(view, row) for row in planned.iter_rows(named=True)}
    overrides = _overrides(view, sums["unique_id"])
    told = []
    for row in rows.iter_rows(named=True):
        item = row["unique_id"]
        overridden = bool(overrides[item])
        story = planned_stories.get(item) or SETTLED.get(row["state"])
        if story and overridden:
            story = f"Before overrides: {story}"
        story = story or _model_story(view, row, events, "baseline" if overridden else "forecast")
        headline = _headline(view, row, len(overrides[item])) if overridden else ""
        told.append((item, headline + story, _tiles(view, row, overridden), overrides[item]))
    return pl.DataFrame(told, schema=SCHEMA, orient="row")  # type: ignore[arg-type]


def _headline(view: View, row: Row, overrides: int) -> str:
    """Say how much of the published forecast is the planners' doing."""
    net = row["forecast"] - row["baseline"]
    effect = f"{'plus' if net > 0 else 'less'} {amount(abs(net))} from"
    if np.isclose(row["forecast"], row["baseline"]):
        effect = "with the same total after"
    return (
        f"The published forecast is {amount(row['forecast'])} over the next {view.span}: the model's baseline of "
        f"{amount(row['baseline'])}, {effect} {counted(overrides, 'override')}. "
    )


def _model_story(view: View, row: Row, events: list[str], subject: str) -> str:
    """Explain the baseline, which is called `subject`. The level, season and events account for nothing else."""
    unit, level, ahead = view.frequency.unit, row["level"], row["baseline"] / view.horizon
    sentences = [f"The {subject} averages {amount(ahead)} a {unit}."]
    if level is not None and level > 0:
        gap = ahead / level - 1
        side = f"{percent(abs(gap))} {'above' if gap > 0 else 'below'}" if abs(gap) >= 0.01 else "close to"
        sentences = [f"Its level is now {amount(level)} a {unit}. The {subject} averages {amount(ahead)}, {side} that."]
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


def _tiles(view: View, row: Row, overridden: bool) -> list[list[str]]:
    history = f"from {counted(row['observations'], view.frequency.unit)} of sales"
    tiles = [[view.ahead, amount(row["forecast"]), "as published, with overrides" if overridden else history]]
    if overridden:
        tiles.append(["Baseline", amount(row["baseline"]), f"before overrides, {history}"])
    if row["change"] is not None:
        tiles.append(["On a year earlier", change(row["change"]), _comparison(view, row)])
    if row["wape"] is not None:
        tiles.append(["Error in tests", percent(row["wape"]), "of its sales, for the baseline in the hold-outs"])
    if row.get("borrowed") is not None and view.items.height > 1:
        tiles.append(["Season borrowed", percent(row["borrowed"]), "by the baseline, from similar items"])
    return tiles


def _comparison(view: View, row: Row) -> str:
    """Give the two totals behind the change on a year earlier. They may cover only a part of the horizon."""
    before = row["year_earlier"]
    if row["known"] == view.horizon:
        return f"{amount(before)} sold in the same {view.span}"
    return (
        f"{amount(before * (1 + row['change']))} forecast against {amount(before)} sold, "
        f"in the {row['known']} of these {view.span} with a record a year earlier"
    )


def _overrides(view: View, ids: pl.Series) -> dict[str, list[str]]:
    """Return, for each of these items, a sentence on every override that bears on it."""
    every_id, found = view.results.ids, defaultdict(list)
    wanted = every_id.is_in(ids.implode()).to_numpy()
    for reach in view.reaches:
        if len(rows := reach.rows[reach.bears.any(1) & wanted[reach.rows]]):
            sentence = _override_sentence(view, reach)
            for item in every_id.gather(rows):
                found[item].append(sentence)
    return found


def _override_sentence(view: View, reach: Reach) -> str:
    """Return, for example, "+20% for dept food (12 items), 3 Mar 2025, by planner (override 4): Leaflet"."""
    entry, edit = reach.entry, reach.entry.edit
    assert edit
    what = override_value(edit.kind, edit.value, edit.measure, view.results.measure)
    subset = label(selection_title(edit.where, edit.ids))
    whom = "this item" if len(reach.rows) == 1 else f"{subset} ({counted(len(reach.rows), 'item')})"
    when = override_dates(edit.start, edit.end, view.frequency, edit.by_days)
    return f"{what} for {whom}, {when}, by {entry.author} (override {entry.id}): {entry.reason}"
