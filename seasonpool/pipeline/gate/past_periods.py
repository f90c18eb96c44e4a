"""Look for signs of a broken data load by comparing the new input with the sales that the current release stores."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from forecasting.core.arrays import Dates, Floats, Ints, Mask, sample
from seasonpool.domain.release import Readable
from seasonpool.domain.sales import Sales

GONE = 0.2  # the share of the selling series that may vanish from one input to the next
CUT = 0.5  # the share of the history that may be dropped from its start
RESTATED = 0.15  # a value that moves by more than this share of itself has changed
WIDESPREAD = 0.2  # the share of past values that may change
JUMP = 1.75  # the factor by which one past period's total may change
NEIGHBOURS = 7  # a period's usual total is the median over this many periods on each side
MAX_CELLS = 4_000_000  # the most values to compare; of a larger panel, a sample of the series is compared


def against_stored(sales: Sales, previous: Readable, cut_on_purpose: bool = False) -> list[str]:
    """Return a sentence for each way in which the input contradicts the stored one."""
    frequency, old = sales.panel.calendar.frequency, previous.summary
    if frequency != old.frequency:
        faults = [f"Its sales are {frequency}, but the current release's are {old.frequency}."]
        return faults + list(filter(None, [_gone(sales, previous)]))
    overlap = Overlap.of(sales.recorded, previous)
    cut = None if cut_on_purpose else _cut(sales, previous)
    return list(filter(None, [_gone(sales, previous), cut, _restated(overlap) or _jumped(overlap)]))


@dataclass(frozen=True, eq=False)
class Overlap:
    """Each stored sale other than zero beside its value in the new input, for the series and dates in both."""

    dates: Dates
    period: Ints
    old: Floats
    new: Floats  # zero where the new input has no value

    @classmethod
    def of(cls, sales: Sales, previous: Readable) -> Self:
        panel, dates = sales.panel, sales.panel.calendar.dates(sales.panel.length)
        rows = sample(np.arange(panel.size), max(MAX_CELLS // panel.length, 1))
        ids = sales.items["unique_id"].gather(rows)
        wanted = pl.col("unique_id").is_in(ids.implode()) & pl.col("ds").is_between(dates[0].item(), dates[-1].item())
        place = pl.col("unique_id").cast(pl.Enum(ids)).to_physical()
        stored = previous.sales.filter(wanted, pl.col("y") != 0).select(place, "ds", "y").collect()
        days = stored["ds"].to_numpy()
        period = np.searchsorted(dates, days)
        now = np.nan_to_num(panel.y[rows[stored["unique_id"].to_numpy()], period])
        return cls(dates, period, stored["y"].to_numpy(), np.where(dates[period] == days, now, 0))

    @property
    def changed(self) -> Mask:
        return np.abs(self.new - self.old) > RESTATED * np.abs(self.old)

    def by_period(self, values: Floats | Mask) -> Floats:
        return np.bincount(self.period, np.abs(values), len(self.dates)).astype(float)


def _gone(sales: Sales, previous: Readable) -> str | None:
    """Object if many series that were selling are missing from the new input.

    Series that began after the new input ends, as can happen with `as_of`, are not counted.
    """
    last = sales.panel.calendar.dates(sales.panel.length)[-1].item()
    begun = previous.series.lazy().filter(pl.col("first") <= last)
    forecast = previous.forecasts.filter(pl.col("forecast") != 0)
    selling = begun.select("unique_id").join(forecast, on="unique_id", how="semi").collect()
    gone = selling.join(sales.items, on="unique_id", how="anti")["unique_id"]
    if len(gone) > GONE * len(selling):
        return f"{len(gone):,} of the {len(selling):,} series that were selling are gone, such as {gone.min()!r}."
    return None


def _cut(sales: Sales, previous: Readable) -> str | None:
    """Object if the history has become much shorter. Lengths are compared, so that a rolling window passes."""
    first, last = (day.item() for day in sales.panel.calendar.dates(sales.panel.length)[[0, -1]])
    began, ended = previous.summary.first, previous.summary.last
    if last - first < (1 - CUT) * (min(last, ended) - began):
        return (
            f"Its history is cut to {sales.panel.length:,} {sales.panel.calendar.frequency.unit}s from {first}; "
            f"the current release's begins on {began}. Is the export complete?"
        )
    return None


def _restated(overlap: Overlap) -> str | None:
    """Object if many past values have changed, and suggest a cause from the ratios of new to old values."""
    changed = overlap.changed
    if changed.sum() <= WIDESPREAD * len(changed):
        return None
    low, ratio, high = np.quantile(overlap.new[changed] / overlap.old[changed], [0.25, 0.5, 0.75])
    share = f"{changed.mean():.0%} of the past sales that the current release stores"
    if ratio == 0:
        return f"{share} are missing. Is the export complete, and dated as before?"
    if high - low > RESTATED * abs(ratio):
        return f"{share} have changed. Are the columns and the ids the same as before?"
    cause = "Were the rows loaded twice?" if abs(ratio - 2) < 0.01 else "Are they in other units?"
    return f"{share} are now {ratio:.4g} times as large. {cause}"


def _jumped(overlap: Overlap) -> str | None:
    """Object if most series have changed in one past period, and its total has moved away from its neighbours'.

    Late data and corrected errors move a total towards its neighbours, so they pass.
    """
    new, old = overlap.by_period(overlap.new), overlap.by_period(overlap.old)
    broad = 2 * overlap.by_period(overlap.changed) > np.bincount(overlap.period, minlength=len(old))
    for period in np.flatnonzero(broad & (np.maximum(new, old) > JUMP * np.minimum(new, old)))[::-1]:
        around = np.delete(old[max(period - NEIGHBOURS, 0) : period + NEIGHBOURS + 1], min(period, NEIGHBOURS))
        usual = np.median(around[around > 0]) if around.any() else old[period]
        if abs(new[period] - usual) > abs(old[period] - usual) and abs(new[period] - old[period]) > usual / 2:
            return (
                f"Sales on {overlap.dates[period]} are {new[period] / old[period]:.3g} times what the current release "
                "stores. Was that period loaded twice, or in part?"
            )
    return None
