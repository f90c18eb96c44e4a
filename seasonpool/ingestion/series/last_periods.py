"""Warn if the last periods of a panel look wrong, since every forecast starts from them."""

import numpy as np

from forecasting.core.arrays import last_true
from forecasting.core.calendar import Frequency
from forecasting.core.panel import Panel
from seasonpool.ingestion.reading import Reading

RECENT = 8  # periods to compare the last one with
LOW = 0.7  # the last period is suspect if it sold less than this share of the lowest period compared


def check_ending(panel: Panel, notes: Reading) -> None:
    """Warn of trailing zeros, which templates hold for future periods, and of a last period that looks incomplete."""
    dates, frequency = panel.calendar.dates(panel.length), panel.calendar.frequency
    active = ((panel.y != 0) & panel.observed).any(0)
    last = int(last_true(active))
    if 0 <= last < panel.length - 2 and active[: last + 1].mean() > 0.95:
        notes.warn(
            f"Every series is 0 after {dates[last]}. If those periods are still to come, give [[as_of={dates[last]}]]."
        )
    elif panel.length > 1 and (sign := _why_incomplete(panel)):
        notes.warn(
            f"The last {frequency.unit}, {dates[-1]}, may be partial: {sign}. "
            f"To leave it out, give [[as_of={panel.calendar.bounds(panel.length)[1][-2]}]]."
        )


def _why_incomplete(panel: Panel) -> str | None:
    """Return the reason to think that the last period is incomplete, or None if there is none."""
    frequency = panel.calendar.frequency
    first, last = (side[-1] for side in panel.calendar.bounds(panel.length))
    if first <= np.datetime64("today") < last:
        return f"it runs until {last}"
    step = 7 if frequency is Frequency.DAILY else 1
    recent = [lag for lag in range(step, step * RECENT + 1, step) if lag < panel.length]
    # Compare with a year ago too, so that a low season is not taken for an incomplete period. A year is not a whole
    # number of weeks, so weeks and days also use the periods on either side.
    year = round(frequency.year)
    lags = recent + [lag for lag in range(year - (year > 13), year + (year > 13) + 1) if lag < panel.length]
    if len(recent) < 3:
        return None
    sold, before = np.nansum(panel.y[:, -1]), np.nansum(panel.y[:, [-1 - lag for lag in lags]], axis=0)
    usual, spread = np.median(before[: len(recent)]), before[: len(recent)].std()
    if 0 <= sold < LOW * before.min() and usual - sold > 3 * spread:
        return f"its sales are {sold / usual:.0%} of what is usual lately"
    return None
