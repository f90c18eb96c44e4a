"""Decide whether results are fit to become the current release."""

from typing import Any

import polars as pl

from seasonpool.domain.release import BENCHMARK, Readable, Verdict
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.gate.new_periods import in_new_periods
from seasonpool.pipeline.gate.past_periods import against_stored

MOVED = 2.0  # the factor by which the total forecast may change from one release to the next
SIGMAS = 3.0  # a change within this many standard deviations of the current forecast is put down to chance


def judge(
    sales: Sales,
    results: Readable,
    previous: Readable | None,
    settings: Settings,
    force: bool,
    log_loss: str | None = None,
) -> Verdict:
    """Return whether `results` may replace the `previous` release.

    Baselines are compared, so overrides play no part. `log_loss` is a message that entries are missing from the log of
    overrides, if any are.
    """
    reasons: list[str] = []
    warnings: list[str] = []
    if previous:
        new, old = results.summary, previous.summary
        if new.frequency == old.frequency and new.last < old.last:
            if settings.as_of:
                warnings.append(
                    f"As asked, it uses sales up to {settings.as_of} only. The release before it used later sales."
                )
            else:
                reasons.append(f"Its sales end on {new.last}, but the current release's end on {old.last}.")
        reasons += against_stored(sales, previous, cut_on_purpose=bool(settings.since))
    reasons += in_new_periods(sales, previous)
    if previous and (moved := _moved(results, previous)):
        # A user who asks for another model or an earlier date expects other numbers, so only warn.
        new, old = results.summary, previous.summary
        asked = new.last < old.last or (new.model, new.refits) != (old.model, old.refits)
        (warnings if asked else reasons).append(moved)
    if worse := _worse_than_naive(results, settings.gate_margin):
        # If the current release did no better on the same hold-outs, keeping it would protect nobody.
        (warnings if previous and _as_good_as(results, previous) else reasons).append(worse)
    if previous is None:
        warnings, reasons = [f"{reason} As the first release, it is published anyway." for reason in reasons], []
    if log_loss:  # with or without a release to compare with
        reasons.append(f"{log_loss} With [[force]], a run goes on without the lost overrides.")
    return Verdict(passed=not reasons, forced=bool(force and reasons), reasons=reasons, warnings=warnings)


def _moved(results: Readable, previous: Readable) -> str | None:
    """Object if the total forecast, over the series and dates in both releases, has moved far and beyond chance."""
    if results.summary.frequency != previous.summary.frequency:
        return None
    new, old = (side.forecasts.select("unique_id", "ds", "forecast", "std") for side in (results, previous))
    dates = new.join(old, on=["unique_id", "ds"], suffix="_old").group_by("ds")
    sums = dates.agg(pl.col("forecast", "forecast_old").abs().sum(), pl.col("std_old").pow(2).sum().sqrt())
    now, before, std = sums.drop("ds").sum().collect().row(0)
    if abs(now - before) > SIGMAS * std and max(now, before) > MOVED * min(now, before):
        return f"Its forecasts come to {now:,.0f}, against the current {before:,.0f} for the same series and dates."
    return None


def _against_naive(results: Readable) -> dict[str, Any] | None:
    rows = results.pooling.collect().filter(model=results.summary.model, baseline=BENCHMARK, measure="mase")
    return next(rows.drop_nulls("benefit").iter_rows(named=True), None)


def _worse_than_naive(results: Readable, margin: float) -> str | None:
    """Object if the MASE is over `margin` percent above seasonal naive's, and the bootstrap rules out a tie."""
    gain = _against_naive(results)
    if gain and gain["benefit"] < -margin and (gain["high"] is None or gain["high"] < 0):
        return f"Its hold-out error (MASE) is {-gain['benefit']:.0f}% above seasonal naive's; the limit is {margin:g}%."
    return None


def _as_good_as(results: Readable, previous: Readable) -> bool:
    """Return whether `results` did at least as well against seasonal naive as `previous`, at the same cut-offs."""
    own, other = _against_naive(results), _against_naive(previous)
    same_test = results.summary.cutoffs == previous.summary.cutoffs
    return bool(own and other and same_test and own["benefit"] >= other["benefit"] - 1e-6)
