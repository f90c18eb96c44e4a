"""Decide whether results are fit to become the current release."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from seasonpool.core.results import Readable
from seasonpool.core.sales import Sales
from seasonpool.fitting.catalog import BASELINE
from seasonpool.settings import Settings

GONE = 0.2  # the share of the selling series that may vanish from one input to the next
COLLAPSED = 0.5  # the last period has collapsed below this share of what was expected
RECENT = 8  # periods


def judge(
    sales: Sales, results: Readable, previous: Readable | None, settings: Settings, force: bool
) -> dict[str, Any]:
    """Return the verdict as plain JSON: `passed`, `forced`, the `reasons` against, and `warnings` that do not hold."""
    reasons: list[str] = []
    warnings: list[str] = []
    if worse := _worse_than_naive(results, settings.gate_margin):
        # Holding back protects nobody from a release that is the current one's equal on the same hold-out.
        (warnings if previous and _as_good_as(results, previous) else reasons).append(worse)
    if collapsed := _collapsed(sales, previous):
        reasons.append(collapsed)
    if previous is None:
        warnings, reasons = [f"{reason} As the first release, it is published anyway." for reason in reasons], []
    elif settings.as_of and results.summary["last"] < previous.summary["last"]:
        warnings.append(f"As asked, it knows sales up to {settings.as_of} only; the release before it knew later ones.")
    else:
        reasons += _broken_input(results, previous)
    return {"passed": not reasons, "forced": bool(force and reasons), "reasons": reasons, "warnings": warnings}


def _against_naive(results: Readable) -> dict[str, Any] | None:
    rows = results.table("pooling").filter(model=results.summary["model"], baseline=BASELINE, measure="mase")
    return next(rows.drop_nulls("benefit").iter_rows(named=True), None)


def _worse_than_naive(results: Readable, margin: float) -> str | None:
    """Worse by more than the margin, and by more than chance: the bootstrap interval excludes a tie."""
    gain = _against_naive(results)
    if gain and gain["benefit"] < -margin and (gain["high"] is None or gain["high"] < 0):
        return f"Its hold-out error (MASE) is {-gain['benefit']:.0f}% above seasonal naive's; the limit is {margin:g}%."
    return None


def _as_good_as(results: Readable, previous: Readable) -> bool:
    own, other = _against_naive(results), _against_naive(previous)
    same_test = results.summary["cutoffs"] == previous.summary["cutoffs"]
    return bool(own and other and same_test and own["benefit"] >= other["benefit"] - 1e-6)


def _broken_input(results: Readable, previous: Readable) -> Iterator[str]:
    new, old = results.summary, previous.summary
    if new["frequency"] != old["frequency"]:
        yield f"Its sales are {new['frequency']}, but the current release's are {old['frequency']}."
    elif new["last"] < old["last"]:
        yield f"Its sales end on {new['last']}, but the current release's end on {old['last']}."
    selling = previous.table("forecasts").filter(pl.col("forecast") != 0).select("unique_id").unique()
    gone = selling.join(results.table("items"), on="unique_id", how="anti")["unique_id"]
    if len(gone) > GONE * len(selling):
        yield f"{len(gone):,} of the {len(selling):,} series that were selling are gone, such as {gone.min()!r}."


def _collapsed(sales: Sales, previous: Readable | None) -> str | None:
    """A last period far below what was expected, and further than the total ever moves, is most often half loaded."""
    shown = ~sales.panel.unseen[:, -1]  # the planner knows about the rest
    sales = Sales(sales.items.filter(shown), sales.panel.take(shown), sales.reading) if not shown.all() else sales
    panel = sales.panel
    cycle = panel.calendar.frequency.season
    totals = np.nansum(np.abs(panel.y[:, -max(cycle + 2, RECENT + 1) :]), axis=0)
    last, earlier = totals[-1], totals[:-1]
    if len(earlier) < 2:
        return None
    day = panel.calendar.dates(panel.length)[-1].item()
    expected = _expected(previous, sales, day) if previous else None
    if expected is None:  # a low season is no collapse, and a year is not a whole number of weeks
        reach = int(panel.calendar.frequency.cycle != cycle)
        season_ago = earlier[::-1][cycle - 1 - reach : cycle + reach]
        expected = min([np.median(earlier[-RECENT:]), *season_ago])
    noise = np.median(np.abs(np.diff(earlier)))
    if last < COLLAPSED * expected and expected - last > 3 * noise:
        return f"Sales on {day} come to {last:,.0f}, where about {expected:,.0f} was expected. Is that period complete?"
    return None


def _expected(previous: Readable, sales: Sales, day: date) -> float | None:
    """Return what the current release forecast for `day`, or saw on it."""
    if previous.summary["frequency"] != sales.panel.calendar.frequency:
        return None
    table, column = ("forecasts", "forecast") if str(day) > previous.summary["last"] else ("sales", "y")
    rows = previous.scan(table).filter(ds=day).join(sales.items.lazy(), on="unique_id", how="semi")
    values = rows.select(column).collect()[column].drop_nulls()
    return float(values.abs().sum()) if len(values) else None
