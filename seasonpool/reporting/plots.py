"""The kinds of figure that `seasonpool plot` draws, for any item or subset."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Readable
from seasonpool.domain.wording import counted
from seasonpool.planning.aggregation.selection import Selection, select
from seasonpool.planning.finance.measures import left_out
from seasonpool.reporting.charts import accuracy, diagnostics, groups, sales
from seasonpool.reporting.charts.base import Chart
from seasonpool.reporting.figure import Figure
from seasonpool.reporting.view import View

MAX_PANELS = 24
IN_MONEY = ("forecast", "components", "accuracy")  # the kinds that can be drawn in money


@dataclass(frozen=True)
class FigureRequest:
    view: View
    selection: Selection
    title: str
    history: int  # the number of past periods to show

    @cached_property
    def ids(self) -> list[str]:
        """The chosen items, largest first."""
        known = self.view.facts["unique_id"]
        return known.filter(known.is_in(self.selection.ids.implode())).to_list()


def draw(
    results: Readable,
    ids: str | Iterable[str] | None = None,
    where: str | None = None,
    by: str | Sequence[str] = (),
    kind: str = "forecast",
    periods: int | None = None,
    warn: Callable[[str], object] = lambda _: None,
) -> Figure:
    """Return one kind of figure of the items that are among `ids` and meet `where`.

    For a release in money, `warn` is told which of those items lack a price or a cost.
    """
    if kind not in KINDS:
        raise InputError(f"[[kind]] takes {', '.join(KINDS)}, not '{kind}'.", choices=KINDS)
    if periods is not None and periods < 1:
        raise InputError("[[periods]] is the number of past periods to show, and must be at least 1.")
    if by and kind != "forecast":
        raise InputError(
            f"[[by]] splits only [[kind=forecast]]. Leave it out, and choose items for {kind} with [[where]]."
        )
    if results.weights is not None and kind not in IN_MONEY:
        raise InputError(f"[[kind={kind}]] shows no amounts. Leave out [[measure]], or draw {', '.join(IN_MONEY)}.")
    view = View(results)
    selection = select(results, where, ids, by)
    for warning in left_out(results, selection.rows):
        if results.weights is not None and np.isnan(results.weights[selection.rows]).all():
            raise InputError(warning)
        warn(warning)
    size = len(selection.ids)
    title = "All items" if size == view.items.height else counted(size, "item") + (f" where {where}" if where else "")
    return KINDS[kind](
        FigureRequest(
            view, selection, selection.ids[0] if size == 1 else title, periods or (view.brief if by else view.recent)
        )
    )


def _forecast(request: FigureRequest) -> Figure:
    view, selection = request.view, request.selection
    if len(selection.ids) == 1:
        return Figure("", sales.forecast_charts(view, view.item_timelines(request.ids, request.history)))
    if not selection.keys.width:
        members = pl.DataFrame({"unique_id": selection.ids, "name": request.title})
        return Figure("", sales.forecast_charts(view, view.total_timelines(members, request.history)))
    names = pl.Series([" / ".join("(none)" if key is None else key for key in row) for row in selection.keys.rows()])
    members = view.main(pl.DataFrame({"unique_id": selection.ids, "name": names[selection.labels]}), MAX_PANELS)
    charts = sales.forecast_charts(view, view.total_timelines(members, request.history), small=True)
    shown = f": the largest {len(charts)} of {len(names):,}" * (len(names) > len(charts))
    title = f"{request.title}, by {' and '.join(selection.keys.columns)}{shown}"
    return Figure(title, charts, columns=2 if len(charts) in (2, 4) else 3, note=sales.KEY)


def _components(request: FigureRequest) -> Figure:
    charts = sales.part_charts(request.view, request.ids, request.history)
    return _figure(request, charts, "has no components of these items: their model has none, or they needed no model")


def _accuracy(request: FigureRequest) -> Figure:
    view, ids = request.view, request.ids
    charts = [accuracy.holdout_chart(view, ids), accuracy.horizon_chart(view, ids)]
    if len(ids) == view.items.height > 1:
        charts += [accuracy.level_chart(view), accuracy.pooling_chart(view)]
    return _figure(
        request, charts, "has no hold-outs of these items. They need more history, and [[holdouts]] above 0", 2
    )


def _seasons(request: FigureRequest) -> Figure:
    charts = groups.pattern_charts(request.view, MAX_PANELS, request.ids)
    return Figure(request.title, charts, 3, "Blue: a group's pattern. Grey: the largest of these items in it.")


def _groups(request: FigureRequest) -> Figure:
    if len(request.ids) < request.view.items.height:
        raise InputError(
            "[[kind=groups]] maps all the items. Leave out the ids and [[where]], or use [[kind=seasons]]."
        )
    charts = [groups.map_chart(request.view), groups.tree_chart(request.view)]
    return _figure(request, charts, "has fewer than four items with a whole season, so there is nothing to map", 2)


def _residuals(request: FigureRequest) -> Figure:
    charts = diagnostics.residual_charts(request.view, request.ids)
    return _figure(request, charts, "has too few one-step errors of these items to correlate", 2)


def _harmonics(request: FigureRequest) -> Figure:
    charts = diagnostics.harmonic_charts(request.view, request.ids)
    return _figure(request, charts, "has too little history of these items for a hold-out", 2)


def _theta(request: FigureRequest) -> Figure:
    charts = [diagnostics.theta_chart(request.view, request.ids)]
    return _figure(request, charts, "has no theta of these items. It comes from a run with [[model=mhs]]")


def _figure(request: FigureRequest, charts: Sequence[Chart | None], otherwise: str, columns: int = 1) -> Figure:
    """Return the charts as a figure. If there are none, `otherwise` completes the error "The release ..."."""
    if not any(charts):
        raise InputError(f"The release {otherwise}.")
    return Figure(request.title, [chart for chart in charts if chart], columns)


KINDS: dict[str, Callable[[FigureRequest], Figure]] = {
    "forecast": _forecast,
    "components": _components,
    "accuracy": _accuracy,
    "seasons": _seasons,
    "groups": _groups,
    "residuals": _residuals,
    "harmonics": _harmonics,
    "theta": _theta,
}
