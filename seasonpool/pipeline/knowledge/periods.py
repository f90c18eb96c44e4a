"""The periods of a planner's dates, which may lie before the sales or far beyond the horizon."""

import numpy as np
import polars as pl

from forecasting.core.calendar import Calendar


def period_of(days: pl.Series, calendar: Calendar, length: int) -> pl.Series:
    """Return the index of the period that holds each day. A null day gives null.

    Days outside the first `length` periods get an index below 0 or from `length` up, by the mean length of a period.
    """
    starts, ends = calendar.bounds(length)
    day = days.fill_null(starts[0].item()).to_numpy()
    mean_days = ((ends[-1] - starts[0]).astype(int) + 1) / length
    before = np.floor((day - starts[0]).astype(int) / mean_days)
    after = length + np.floor((day - ends[-1] - 1).astype(int) / mean_days)
    inside = np.searchsorted(starts, day, side="right") - 1
    periods = np.select([day < starts[0], day > ends[-1]], [before, after], inside)
    return pl.Series(days.name, periods.astype(np.int64)).set(days.is_null(), None)
