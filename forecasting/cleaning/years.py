"""Compare a series with itself: at the same time of other years, and in the periods around."""

import numpy as np

from forecasting.core.arrays import Dates, Floats, Mask, by_batches, divide, running_sums, zero_filled
from forecasting.core.calendar import YEAR_DAYS, Calendar

NEAREST_YEARS = 4  # the most years on either side that a period is compared with


def other_years(calendar: Calendar, known: int, length: int, feast: Dates | None = None) -> Floats:
    """Return where each period falls in the other years of the history.

    Args:
        calendar: The periods.
        known: The number of periods of history.
        length: The number of periods to look up, which may reach beyond the history.
        feast: The day of a movable feast in each year, to align the years by. By default they are aligned by date.

    Returns:
        Fractional period numbers, (years, length), with NaN for a place outside the history.
    """
    year = calendar.frequency.year
    periods = np.arange(length)
    most = min(int(length / year) + 1, NEAREST_YEARS)
    shifts = np.array([shift for shift in range(-most, most + 1) if shift])[:, None]
    shifts = shifts - (np.maximum(periods - known, 0) // year).astype(int) * (shifts < 0)
    lags = shifts * year
    if feast is not None:
        days = feast.astype(int)
        nearest = np.abs(calendar.bounds(length)[0].astype(int)[:, None] - days).argmin(1)
        other = nearest + shifts
        lags = np.where((other >= 0) & (other < len(days)), days.take(other, mode="clip") - days[nearest], np.nan)
        lags *= year / YEAR_DAYS
    places = periods + lags
    places = np.where((places > -0.5) & (places < known - 0.5), places.clip(0, known - 1), np.nan)
    return places[~np.isnan(places).all(1)]


def values_at(values: Floats, places: Floats) -> Floats:
    """Return `values` (n, T) interpolated at `places` (years, length), as (n, length, years)."""
    below = np.nan_to_num(places.T).astype(int)
    share = places.T - below
    above = below + (share > 0)
    return values[:, below] * (1 - share) + values[:, above] * share


def running_mean(values: Floats, width: int) -> Floats:
    """Return the centred moving average of `values`, (n, T), over `width` periods, skipping gaps.

    Near either end the window stops sliding, so that it keeps its width. A window without values gives NaN.
    """
    if width == 1:
        return values
    width = min(width, values.shape[1])

    def sums(each: Floats | Mask, kind: type) -> Floats:
        totals = running_sums(each, kind)
        return totals[:, width:] - totals[:, :-width]

    def means(rows: Floats) -> Floats:
        whole = divide(sums(zero_filled(rows), float), sums(~np.isnan(rows), np.int32), np.nan)
        return np.pad(whole, ((0, 0), (width // 2, width - 1 - width // 2)), mode="edge")

    return by_batches(means, values)
