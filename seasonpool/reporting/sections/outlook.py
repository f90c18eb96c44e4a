"""What will we sell?"""

from dataclasses import dataclass
from datetime import date

import polars as pl

from seasonpool.planning.aggregation import aggregate
from seasonpool.planning.finance.measures import available_measures, left_out, measured
from seasonpool.reporting.charts.base import Chart
from seasonpool.reporting.charts.sales import forecast_chart, forecast_charts
from seasonpool.reporting.sections.records import records
from seasonpool.reporting.view import View, outlook

MAX_ATTRIBUTES = 8
MAX_VALUES = 12


@dataclass(frozen=True)
class Breakdown:
    """Small charts of the total split by one attribute, or of the largest items."""

    attribute: str | None  # None for the largest items
    values: int  # the number of attribute values or items; only the largest have a chart
    charts: list[Chart]


@dataclass(frozen=True)
class HorizonTotal:
    forecast: float
    lo_80: float
    hi_80: float
    year_earlier: float  # the sales in the same periods a year earlier
    known: int  # how many of those periods have a record
    change: float | None  # the relative change on `year_earlier`


@dataclass(frozen=True)
class PeriodTotal:
    ds: date
    event: str | None
    forecast: float
    lo_80: float
    hi_80: float
    lo_95: float
    hi_95: float
    year_earlier: float | None


@dataclass(frozen=True)
class MoneyOutlook:
    name: str  # "Revenue", "Cost" or "Margin"
    sums: HorizonTotal
    by_period: list[float | None]
    chart: Chart
    warnings: list[str]  # on the items that it leaves out


@dataclass(frozen=True)
class Outlook:
    sums: HorizonTotal
    future: list[PeriodTotal]
    recent: Chart
    whole: Chart | None  # the chart with all the history, if `recent` does not already show it all
    breakdowns: list[Breakdown]
    money: list[MoneyOutlook]  # empty for a release with no prices or costs


def answer(view: View) -> Outlook:
    ids = view.items["unique_id"]
    if len(ids) == 1:
        title, timeline = ids[0], view.item_timelines(ids.to_list(), view.length).drop("holdout")
    else:
        title, timeline = "All items", view.total_timelines(view.members(), view.length)
    measures = available_measures(view.results)[1:]
    return Outlook(
        sums=_sums(view, timeline),
        future=records(PeriodTotal, timeline.tail(view.horizon)),
        recent=forecast_chart(view, title, timeline.tail(view.recent + view.horizon)),
        whole=forecast_chart(view, title, timeline) if view.length > view.recent else None,
        breakdowns=[_breakdown(view, name) for name in view.attributes[:MAX_ATTRIBUTES]] + _largest(view),
        # With revenue and margin on the page, cost is only their difference.
        money=[
            _money(View(measured(view.results, each)))
            for each in measures
            if each != "cost" or "margin" not in measures
        ],
    )


def _sums(view: View, timeline: pl.DataFrame) -> HorizonTotal:
    interval = aggregate(view.results, every="horizon").select("lo_80", "hi_80")
    return records(HorizonTotal, timeline.select(outlook()).hstack(interval))[0]


def _money(view: View) -> MoneyOutlook:
    timeline = view.total_timelines(view.members(), view.recent)
    by_period, chart = timeline["forecast"].tail(view.horizon).to_list(), forecast_chart(view, "All items", timeline)
    return MoneyOutlook(view.quantity, _sums(view, timeline), by_period, chart, left_out(view.results))


def _breakdown(view: View, attribute: str) -> Breakdown:
    members = view.members(attribute)
    timelines = view.total_timelines(view.main(members, MAX_VALUES), view.brief)
    return Breakdown(attribute, members["name"].n_unique(), forecast_charts(view, timelines, small=True))


def _largest(view: View) -> list[Breakdown]:
    if view.items.height == 1:
        return []
    timelines = view.item_timelines(view.facts["unique_id"].head(MAX_VALUES).to_list(), view.brief)
    return [Breakdown(None, view.items.height, forecast_charts(view, timelines.drop("holdout"), small=True))]
