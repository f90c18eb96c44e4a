"""Why this number? First half: the seasonal groups, and the attributes that mark each."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from seasonpool.domain.wording import counted
from seasonpool.reporting.charts.base import Chart
from seasonpool.reporting.charts.groups import map_chart, pattern_charts, tree_chart
from seasonpool.reporting.view import View
from seasonpool.reporting.words import label, percent

MAX_GROUPS = 60
MAX_MARKS = 3
# An attribute value marks a seasonal group if it covers this share and this number of the group's items, and if it is
# this many times as common there as among all items.
LEAST_SHARE, LEAST_ITEMS, LEAST_LIFT = 0.1, 3, 1.5


@dataclass(frozen=True)
class Seasons:
    patterns: list[Chart]  # one for each of the largest seasonal groups, with the group's name as its title
    marks: dict[str, list[str]]  # for each seasonal group, the attribute values that are typical of it
    examples: dict[str, list[str]]  # for each seasonal group, its largest items
    subgroups: dict[str, str]  # for each seasonal group that has subgroups, a description of them
    relations: list[Chart]


def answer(view: View) -> Seasons:
    examples = view.facts.group_by("group", maintain_order=True).agg(pl.col("unique_id").head(3))
    relations = [chart for chart in (map_chart(view), tree_chart(view)) if chart]
    height = max((chart.spec["height"] for chart in relations), default=0)
    return Seasons(
        patterns=pattern_charts(view, most=MAX_GROUPS),
        marks=marks(view),
        examples=dict(examples.iter_rows()),
        subgroups=subgroups(view),
        relations=[replace(chart, spec=chart.spec | {"height": height}) for chart in relations],
    )


def subgroups(view: View) -> dict[str, str]:
    """Describe the subgroups of each seasonal group that has more than one."""
    size = pl.col("len")
    sizes = view.series.group_by("group", "subgroup").len().group_by("group")
    texts = {}
    for group, shared, largest, alone in sizes.agg(
        shared=(size > 1).sum(), top=size.max(), alone=(size == 1).sum()
    ).rows():
        if shared + alone > 1:
            parts = [f"{counted(shared, 'tight subgroup')} of up to {counted(largest, 'item')}"] * (shared > 0)
            parts += [f"{counted(alone, 'item')} with a season apart"] * (alone > 0)
            texts[group] = f"Inside it: {', and '.join(parts)}"
    return texts


def marks(view: View) -> dict[str, list[str]]:
    """Return the attribute values that are common in each seasonal group, and clearly more so than among all items."""
    found: list[dict[str, Any]] = []
    for attribute in view.attributes:
        counts = view.members(attribute).with_columns(view.series["group"]).group_by("group", "name").len()
        shares = counts.with_columns(
            inside=pl.col("len") / pl.col("len").sum().over("group"),
            overall=pl.col("len").sum().over("name") / view.items.height,
        )
        inside, overall = pl.col("inside"), pl.col("overall")
        telling = shares.filter(inside >= LEAST_SHARE, inside >= LEAST_LIFT * overall, pl.col("len") >= LEAST_ITEMS)
        found += [row | {"attribute": attribute} for row in telling.iter_rows(named=True)]
    by_group = defaultdict(list)
    for row in sorted(found, key=lambda row: (row["overall"] - row["inside"], row["name"])):
        shares_text = f"{percent(row['inside'])} of the group, {percent(row['overall'])} of all"
        by_group[row["group"]].append(f"{label(row['attribute'])} {label(row['name'])}: {shares_text}")
    return {group: texts[:MAX_MARKS] for group, texts in by_group.items()}
