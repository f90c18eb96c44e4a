"""The ramp of a launch: first sales that climb to a level. It comes once, so it is neither season nor trend."""

import numpy as np

from forecasting.cleaning.years import running_mean
from forecasting.core.arrays import Mask, first_true, mean, median
from forecasting.core.calendar import Frequency
from forecasting.core.panel import Panel

START, END = 0.5, 0.9  # a ramp starts below START times the settled level, and ends on reaching END times that level
FILL = 3.0  # sales above this multiple of the settled level are an order to fill the shelves, and do not end the ramp
SETTLED_YEARS = 0.4  # the settled level is the median over the second half of this time, or of a shorter life
MIN_KEPT = 2  # periods (weeks, in daily data) that must remain after a ramp


def find_ramps(panel: Panel) -> Mask:
    """Return the observed periods that lie in each series' launch ramp, (n, T).

    A series has a ramp if its first sales are far below a steady level that follows, and the same periods a year later
    are not low too.
    """
    frequency = panel.calendar.frequency
    smoothing = 7 if frequency is Frequency.DAILY else 1
    window = max(round(SETTLED_YEARS * frequency.year), 2 * MIN_KEPT)
    ages = np.arange(window)
    first = first_true(panel.observed)[:, None]
    padded = np.pad(panel.y, ((0, 0), (0, 1)), constant_values=np.nan)
    early, next_year = (
        running_mean(np.take_along_axis(padded, np.minimum(first + lag + ages, panel.length), 1), smoothing)
        for lag in (0, round(frequency.year))
    )
    life = np.minimum(panel.length - first, window)
    later = np.where((ages >= life // 2) & (ages < life), early, np.nan)
    level = median(later)
    steady = median(np.abs(later - level[:, None])) < (1 - START) * level
    length = first_true((early >= END * level[:, None]) & ~(early > FILL * level[:, None]))
    during = ages < length[:, None]
    # Sales that climb in the same way a year later are a season.
    repeats = mean(np.where(during, next_year, np.nan)) < (1 + START) / 2 * median(next_year + 0 * later)
    ended = (length < window) & (length + MIN_KEPT * smoothing <= panel.length - first[:, 0])
    ramps = steady & (early[:, 0] < START * level) & ~repeats & ended
    return (np.arange(panel.length) < first + (length * ramps)[:, None]) & panel.observed
