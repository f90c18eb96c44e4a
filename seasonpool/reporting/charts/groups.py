"""The seasonal groups: their patterns, a map of their members, and the tree that they were cut from."""

import calendar
import json
from collections.abc import Sequence

import numpy as np
import polars as pl
from scipy.cluster.hierarchy import dendrogram, linkage

from forecasting.core.calendar import Frequency
from forecasting.grouping.profiles import OFFSET, is_complete
from seasonpool.domain.wording import counted
from seasonpool.reporting import words
from seasonpool.reporting.charts import base
from seasonpool.reporting.charts.base import (
    CHANGES,
    TIP,
    Chart,
    Spec,
    as_format,
    as_text,
    crosshair,
    layer,
    number,
    tooltip,
)
from seasonpool.reporting.view import View, of_items

MEMBERS_DRAWN = 15
MAP_POINTS = 1500
MAX_BRANCHES = 50
COLOURS = [base.BLUE, base.ORANGE, base.GREEN, base.PINK, base.SKY, base.RED]
SHAPES = ["circle", "square", "triangle-up", "diamond", "triangle-down", "cross"]


def slot_names(frequency: Frequency) -> list[str]:
    """Return what each place in the seasonal cycle is called."""
    if frequency.days > 1:
        days = np.datetime64("2001-01-01") + ((np.arange(frequency.season) + 0.5) * 365 / frequency.season).astype(int)
        return [f"{('early', 'mid', 'late')[min((day.day - 1) // 10, 2)]} {day:%b}" for day in days.tolist()]
    names = {"daily": calendar.day_abbr[:], "monthly": calendar.month_abbr[1:], "quarterly": ["Q1", "Q2", "Q3", "Q4"]}
    return list(names[frequency])


def swing(profile: np.ndarray) -> np.ndarray:
    """Return a profile as the share by which sales stand above their typical value."""
    return np.maximum((1 + OFFSET) * np.expm1(profile), -1.0)


def pattern_spec(frequency: Frequency, line: str, others: str, legend: bool = False) -> Spec:
    """Return the chart of one seasonal pattern, whose rows have `member` 0, drawn over fainter patterns.

    `line` names the main pattern in the legend and the tooltip, and `others` names the rest.
    """
    names = slot_names(frequency)
    ticks = {52: [0, 13, 26, 39], 12: [0, 3, 6, 9]}.get(len(names), list(range(len(names))))
    short = json.dumps([name.split()[-1] for name in names])
    axis = {"values": ticks, "labelExpr": f"{short}[datum.value]"}
    x = number("slot", None, axis, scale={"domain": [0, len(names) - 1], "nice": False})
    place = {"x": x, "y": number("swing", "Against typical", CHANGES | {"tickCount": 4})}
    key = base.keyed({line: base.BLUE, others: base.ORANGE if legend else base.PALE}, base.LINES if legend else None)
    faint = {"strokeWidth": 1.6, "strokeDash": [5, 2]} if legend else {"strokeWidth": 0.8, "opacity": 0.7}
    tip = tooltip(f"{json.dumps(names)}[datum.slot]", {line: as_format("swing", "+.0%")})
    layers = [
        layer("line", place | key[others] | {"detail": {"field": "member"}}, "datum.member", **faint),
        layer("line", place | key[line], "!datum.member", strokeWidth=2.2),
        crosshair(x) | {"transform": [{"filter": "!datum.member"}, tip]},
    ]
    return {"height": 170 if legend else 150, "layer": layers}


def pattern_charts(view: View, most: int, ids: Sequence[str] | None = None) -> list[Chart]:
    """Return a chart for each seasonal group that holds any of these items, the largest group first.

    Each chart draws the group's pattern over the profiles of its largest members among the items.
    """
    facts = view.facts if ids is None else view.facts.filter(pl.col("unique_id").is_in(list(ids)))
    drawn = facts.group_by("group", maintain_order=True).head(MEMBERS_DRAWN).select("unique_id", "group")
    drawn = drawn.join(of_items(view.results.profiles.lazy(), drawn["unique_id"].to_list()).collect(), on="unique_id")
    spec, charts = pattern_spec(view.frequency, "Group", "Members"), []
    groups = view.results.groups.collect().sort("size", descending=True, maintain_order=True)
    for group, size, pattern in (
        groups.join(drawn, on="group", how="semi", maintain_order="left").head(most).iter_rows()
    ):
        lines = swing(np.vstack([pattern, drawn.filter(pl.col("group") == group)["profile"].to_numpy()]))
        member, slot = np.indices(lines.shape).reshape(2, -1)
        rows = pl.DataFrame({"member": member, "slot": slot, "swing": lines.ravel().round(3)})
        charts.append(Chart(group, spec, rows, f"{counted(size, 'item')}; {_extremes(lines[0], view.frequency)}"))
    return charts


def map_chart(view: View) -> Chart | None:
    """Plot the largest items on their profiles' first two principal components; None if too few have a profile."""
    largest = view.facts.head(MAP_POINTS).select("unique_id", "group")
    largest = largest.join(view.results.profiles, on="unique_id", maintain_order="left")
    largest = largest.filter(is_complete(largest["profile"].to_numpy()))
    if largest.height < 4:
        return None
    points = np.nan_to_num(largest["profile"].to_numpy())
    points -= points.mean(0)
    # Shrinking long profiles keeps a few wild items from squeezing the rest into a dot.
    points /= np.sqrt(np.linalg.norm(points, axis=1, keepdims=True) + 1e-9)
    across, up = (points @ np.linalg.svd(points, full_matrices=False)[2][:2].T).T.round(4)

    sizes = largest["group"].value_counts().sort("count", "group", descending=[True, False])
    named = [words.label(name, 18) for name in sizes["group"].head(len(COLOURS))]
    known = dict(zip(sizes["group"], named, strict=False))
    rows = largest.select("unique_id", "group", key=pl.col("group").replace_strict(known, default="Others"))
    domain = named + ["Others"] * (len(sizes) > len(named))
    encoding = {
        "x": number("across", "Main difference in pattern", {"labels": False, "ticks": False}),
        "y": number("up", "Second difference", {"labels": False, "grid": False, "domain": True}),
        "color": base.category("key", scale={"domain": domain, "range": [*COLOURS, base.PALE]}),
        "shape": base.category("key", scale={"domain": domain, "range": [*SHAPES, "circle"]}),
    }
    dots = layer("point", encoding | TIP, filled=True, size=28 if len(rows) > 200 else 70, opacity=0.75)
    spec = dots | {"height": 380, "transform": [tooltip("datum.unique_id", {"Group": as_text("group")})]}
    note = "Each mark is an item, and items close together have a similar season."
    note += f" These are {len(rows):,} of the largest." * (view.items.height > MAP_POINTS)
    return Chart("Map of the groups", spec, rows.with_columns(across=across, up=up), note)


def tree_chart(view: View) -> Chart | None:
    """Return the dendrogram of the items if they are few, and otherwise of the groups; None if there is neither."""
    tree, groups = view.results.tree.collect().to_numpy().astype(float), view.results.groups.collect()
    if 0 < len(tree) < MAX_BRANCHES:
        what, leaves = "items", view.results.leaves.collect().join(view.series, on="unique_id", maintain_order="left")
        names = [f"{words.label(item, 22)}, {group}" for item, group in leaves["unique_id", "group"].iter_rows()]
    elif len(groups := groups.sort("size", descending=True, maintain_order=True).head(MAX_BRANCHES)) > 2:
        what, tree = "groups", linkage(groups["pattern"].to_numpy(), "average")
        names = [f"{words.label(name, 22)}, {counted(size, 'item')}" for name, size, _ in groups.iter_rows()]
    else:
        return None
    drawn = dendrogram(tree, labels=names, no_plot=True)
    links = pl.DataFrame({"place": np.ravel(drawn["icoord"]), "distance": np.ravel(drawn["dcoord"])})
    links = links.with_columns(link=pl.int_range(pl.len()) // 4, corner=pl.int_range(pl.len()) % 4)
    ends = pl.DataFrame({"place": 5.0 + 10 * np.arange(len(names)), "name": drawn["ivl"]})

    y = {"y": number("place", scale={"domain": [0, 10 * len(names)], "nice": False}) | {"axis": None}}
    path = {
        "x": number("distance", "Distance between patterns"),
        "detail": {"field": "link"},
        "order": {"field": "corner"},
    }
    text = {"x": {"value": -6}, "text": {"field": "name"}}
    layers = [
        layer("line", y | path, "isValid(datum.link)", color=base.BLUE, strokeWidth=1.2),
        layer("text", y | text, "isValid(datum.name)", align="right", color=base.INK, fontSize=11, limit=170),
    ]
    note = "The further left two branches join, the more alike their seasons are."
    spec = {"height": max(200, 13 * len(names) + 40), "layer": layers}
    return Chart(f"How the {what} are related", spec, pl.concat([links, ends], how="diagonal"), note)


def _extremes(pattern: np.ndarray, frequency: Frequency) -> str:
    if np.ptp(pattern) < 0.02:
        return "no season to speak of"
    names = slot_names(frequency)
    return f"high {names[pattern.argmax()]}, low {names[pattern.argmin()]}"
