"""What will we sell?"""

from dataclasses import dataclass

import polars as pl

from seasonpool.planning.aggregation import aggregate
from seasonpool.reporting.charts.base import Chart
from seasonpool.reporting.charts.sales import forecast_chart, forecast_charts
from seasonpool.reporting.view import View, outlook

MAX_ATTRIBUTES = 8
MAX_VALUES = 12


@dataclass(frozen=True)
class Breakdown:
    attribute: str | None  # None for the largest items
    values: int  # of which the largest are charted
    charts: list[Chart]


@dataclass(frozen=True)
class Outlook:
    sums: dict[str, float | None]  # over the horizon: `forecast`, its interval, and the `change` on `year_earlier`
    future: pl.DataFrame  # the total in each period
    recent: Chart
    whole: Chart | None  # with all the history, where there is more
    breakdowns: list[Breakdown]


def answer(view: View) -> Outlook:
    ids = view.items["unique_id"]
    if len(ids) == 1:
        title, timeline = ids[0], view.item_timelines(ids.to_list(), view.length).drop("holdout")
    else:
        title, timeline = "All items", view.total_timelines(view.members(), view.length)
    interval = aggregate(view.results, every="horizon").select("lo_80", "hi_80").row(0, named=True)
    return Outlook(
        sums=timeline.select(outlook()).row(0, named=True) | interval,
        future=timeline.tail(view.horizon),
        recent=forecast_chart(view, title, timeline.tail(view.recent + view.horizon)),
        whole=forecast_chart(view, title, timeline) if view.length > view.recent else None,
        breakdowns=[_breakdown(view, name) for name in view.attributes[:MAX_ATTRIBUTES]] + _largest(view),
    )


def _breakdown(view: View, attribute: str) -> Breakdown:
    members = view.members(attribute)
    timelines = view.total_timelines(view.main(members, MAX_VALUES), view.brief)
    return Breakdown(attribute, members["name"].n_unique(), forecast_charts(view, timelines, small=True))


def _largest(view: View) -> list[Breakdown]:
    if view.items.height == 1:
        return []
    timelines = view.item_timelines(view.facts["unique_id"].head(MAX_VALUES).to_list(), view.brief)
    return [Breakdown(None, view.items.height, forecast_charts(view, timelines.drop("holdout"), small=True))]
