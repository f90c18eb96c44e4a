"""A column for a season too sharp or too large for the harmonics: the series' own other years.

Under the panel's prior, a lone Advent calendar's peak is likelier noise than season, as it would take dozens of large
coefficients. With this column it takes one. A period's own year is left out, so the fit shows how well years agree.
"""

import numpy as np

from forecasting.arrays import Floats, divide, mean, median
from forecasting.calendar import Frequency
from forecasting.events import feasts
from forecasting.models.pooled.transform import Transform
from forecasting.panel import Panel
from forecasting.years import other_years, running_mean, values_at

MIN_PEAK = 3.0  # how many times above or below its median a series must go
SIZE_NOISE = 0.25  # a smaller change between years is not carried on
MIN_AGREEMENT = 0.7  # the correlation between a series and its other years


def peak_column(panel: Panel, transform: Transform, length: int) -> Floats:
    """Return each series' season as its other years show it, or zeros if it is mild or does not repeat, (n, length)."""
    frequency = panel.calendar.frequency
    column = np.zeros((panel.size, length))
    year = round(frequency.year)
    if panel.length <= year or panel.signed:
        return column
    y = np.maximum(panel.y, 0)
    middle = median(y)
    rows = np.flatnonzero((np.fmax.reduce(y, 1) > MIN_PEAK * middle) | (np.fmin.reduce(y, 1) < middle / MIN_PEAK))
    levels = running_mean(y[rows], year)
    ratios = divide(y[rows], levels, np.nan)
    # A season that rises from nothing is as large as it was the year before; the first, as it was the year after.
    periods = np.arange(length)
    nearest = np.where(periods < year, periods + year, periods - year).clip(max=panel.length - 1)
    sizes = np.log(np.nan_to_num(divide(levels[:, nearest], mean(levels)[:, None]), nan=1.0).clip(0.01))
    sizes = np.exp(sizes * (1 - divide(SIZE_NOISE**2, sizes**2)).clip(0))
    scale = Transform(np.ones((len(rows), 1)), transform.offset[rows], 0.0)
    actual = scale.forward(ratios)

    alignments = (None, *feasts(panel.calendar.dates(length), panel.events))
    best = np.full(len(rows), MIN_AGREEMENT)
    for width in (1, 7) if frequency is Frequency.DAILY else (1,):
        smooth = running_mean(ratios, width)
        for feast in alignments:
            places = other_years(panel.calendar, panel.length, length, feast)
            profile = mean(values_at(smooth, places))
            expected = scale.forward(profile)
            agreement = _correlation(actual, expected[:, : panel.length])
            past, usual = profile[:, : panel.length], median(profile[:, : panel.length])
            sharp = (np.fmax.reduce(past, 1) > MIN_PEAK * usual) | (np.fmin.reduce(past, 1) < usual / MIN_PEAK)
            better = sharp & (agreement > best)
            best[better] = agreement[better]
            column[rows[better]] = np.nan_to_num(
                scale.forward(sizes * profile) - scale.forward(sizes * usual[:, None])
            )[better]
    return column


def _correlation(one: Floats, other: Floats) -> Floats:
    one, other = one + 0 * other, other + 0 * one
    one, other = (np.nan_to_num(each - mean(each)[:, None]) for each in (one, other))
    return divide(np.vecdot(one, other), np.sqrt(np.vecdot(one, one) * np.vecdot(other, other)))
