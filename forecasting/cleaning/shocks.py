"""Shocks: spells, such as a lockdown, that were unlike the same time of other years and then passed.

With two or three years of history, a model would mistake part of a shock for season and repeat it, so shocks are found
first and hidden. The mean of the series that share an attribute value can show a shock that each alone is too noisy to
show.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from forecasting.cleaning.years import other_years, running_mean, values_at
from forecasting.core.arrays import (
    Floats,
    Ints,
    Mask,
    batches,
    by_batches,
    carried,
    divide,
    mean,
    median,
    robust_sd,
    running_sums,
    runs,
    sample,
)
from forecasting.core.calendar import Calendar, Frequency
from forecasting.core.codes import lookup, membership
from forecasting.core.events import feasts
from forecasting.core.panel import Panel


class Threshold(NamedTuple):
    """How large and how long a deviation must be to count as a shock.

    Attributes:
        factor: The least ratio, up or down, between the sales and those of other years.
        days: The least duration in days.
        periods: The least duration in periods.
    """

    factor: float
    days: float
    periods: int


# The thresholds for one series, for the mean of an attribute value, and for the mean of the whole panel.
SERIES, SUBSET, PANEL = Threshold(1.7, 28, 2), Threshold(1.3, 14, 2), Threshold(1.3, 14, 1)
DEVIATIONS = 3.0  # a shock also exceeds this many robust standard deviations of the differences between years
MAX_YEARS = 0.6  # the longest shock, in years; a longer spell is a change of level
RECOVERY_DAYS = 21  # days before and after a spell with which it is compared
DRIFT_DAYS = 14  # days by which a season may come early or late without being a shock
MANY_YEARS = 4  # with this many other years to compare with, the most extreme of them is ignored
MIN_MEMBERS = 8  # the fewest series whose mean is searched for shocks
MAX_RATIO = 3.0  # the cap on one series' sales over its own level, as it enters such a mean
ZERO_OFFSET = 0.05  # added to sales over their median before taking logs, so that zeros stay finite


def find_shocks(panel: Panel) -> Mask:
    """Return the periods of each series that lie in a shock, (n, T).

    Daily sales are judged week by week. A spell that a driver or a named event explains is no shock. A signed panel, or
    one with at most a year of history, has none.
    """
    frequency = panel.calendar.frequency
    if panel.signed or panel.length <= frequency.year:
        return np.zeros(panel.y.shape, dtype=bool)
    width = 7 if frequency is Frequency.DAILY else 1
    calendar = Calendar(Frequency.WEEKLY, panel.calendar.bounds(1)[0][0]) if width > 1 else panel.calendar
    drivers = [_block_means(values[:, : panel.length], width) for values in panel.drivers.values()]
    y = by_batches(lambda sales: _block_means(np.maximum(sales, 0), width), panel.y)
    finder = _ShockFinder(panel, calendar, y.shape[1])

    shocked = finder.find(np.where(y > 0, y, np.nan), drivers, SERIES)  # one series' zeros are stock-outs
    rows = sample(np.flatnonzero(panel.has_sold), 20_000)
    ratios = np.minimum(divide(y[rows], running_mean(y[rows], 2 * round(calendar.frequency.year)), np.nan), MAX_RATIO)
    for codes in (np.zeros(panel.size, dtype=int), *panel.attributes.values()):
        members = membership(codes[rows], max(codes.max() + 1, 1)).T
        counts = members @ ~np.isnan(ratios)
        index = np.where(counts >= MIN_MEMBERS, divide(members @ np.nan_to_num(ratios), counts), np.nan)
        means = [divide(members @ np.nan_to_num(each[rows]), members @ ~np.isnan(each[rows])) for each in drivers]
        shocked |= lookup(finder.find(index, means, SUBSET if len(index) > 1 else PANEL), codes)
    shocked = np.repeat(shocked, width, axis=1)[:, : panel.length] & panel.observed
    if panel.available is not None:
        shocked &= ~(panel.available & (panel.y == 0))
    return shocked & ((panel.y > 0) & ~shocked).any(1, keepdims=True)


def _block_means(values: Floats, width: int) -> Floats:
    """Return the means of consecutive blocks of `width` periods, such as the weeks of daily sales."""
    if width == 1:
        return values
    padded = np.pad(values, ((0, 0), (0, -values.shape[1] % width)), constant_values=np.nan)
    return mean(padded.reshape(len(values), -1, width))


class _ShockFinder:
    """Finds the shocks of any series on one calendar."""

    def __init__(self, panel: Panel, calendar: Calendar, length: int) -> None:
        self.year = calendar.frequency.year
        self.days = 365 / self.year
        first, last = calendar.bounds(length)
        alignments = (None, *feasts(first, panel.events))
        self.places = [other_years(calendar, length, length, feast) for feast in alignments]
        covered = [np.diff(np.searchsorted(event.days, [first, last + 1]), axis=0)[0] for event in panel.events]
        self.events = np.reshape(covered, (-1, length)) / self.days

    def find(self, y: Floats, drivers: list[Floats], threshold: Threshold) -> Mask:
        """Return the periods of `y`, (n, T), that lie in a shock. Each of the `drivers` has the same shape."""
        shocked = np.zeros(y.shape, dtype=bool)
        usual = median(y)
        least = max(round(threshold.days / self.days), threshold.periods)
        smooth = running_mean(y, least)
        varies = np.fmax.reduce(smooth, 1) > threshold.factor * np.fmin.reduce(smooth, 1)
        if not len(candidates := np.flatnonzero((usual > 0) & varies)) or not len(self.places[0]):
            return shocked
        for batch in batches(y, len(candidates)):
            rows = candidates[batch]
            logs = np.log(y[rows] / usual[rows, None] + ZERO_OFFSET)
            shocked[rows] = self._spells(logs, [each[rows] for each in drivers], threshold, least)
        return shocked

    def _spells(self, logs: Floats, drivers: list[Floats], threshold: Threshold, least: int) -> Mask:
        """Return the shocks in log sales, (n, T). A shock has at least `least` periods beyond the threshold."""
        relative = logs - _running_median(logs, round(self.year))
        others = values_at(relative, self.places[0])
        expected = median(others)
        excess = relative - expected
        noise = robust_sd(excess)[:, None]
        limit = np.maximum(np.log(threshold.factor), DEVIATIONS * noise)
        # With only one other year to compare with, the shock is in the year that is further from its own level.
        odd = ((~np.isnan(others)).sum(2) > 1) | (np.abs(relative) > np.abs(expected))
        shocked = np.zeros(logs.shape, dtype=bool)
        for sign in (1, -1):
            core = odd & (sign * excess > limit)
            rows = np.flatnonzero(core.sum(1) >= least)
            core, signed, bound = core[rows], sign * relative[rows], limit[rows]
            reach = maximum_filter1d(np.nan_to_num(signed), 2 * round(DRIFT_DAYS / self.days) + 1)
            for places in self.places:
                if len(places):
                    core &= ~(signed - _highest_other_year(values_at(reach, places)) < bound / 2)
            row, start, stop = runs(sign * carried(excess[rows]) > bound / 3)
            kept = (_window_sums(core, row, start, stop) >= least) & (stop - start <= MAX_YEARS * self.year)
            row, start, stop = rows[row[kept]], start[kept], stop[kept]
            spell = np.arange(len(row))
            kept = self._is_temporary(sign * (logs[row] - expected[row]), spell, start, stop, limit[row, 0])
            kept &= ~self._is_explained([values[row] for values in drivers], spell, start, stop)
            for each, first, end in zip(row[kept], start[kept], stop[kept], strict=True):
                shocked[each, first:end] = True
        return shocked

    def _is_temporary(self, adjusted: Floats, row: Ints, start: Ints, stop: Ints, limit: Floats) -> Mask:
        """Return whether each spell stands out from the periods both before and after it, unlike a change of level."""
        margin = max(round(RECOVERY_DAYS / self.days), 1)
        during, after = _window_means(adjusted, row, start, stop), _window_means(adjusted, row, stop, stop + margin)
        before = _window_means(carried(adjusted), row, start - margin, start)
        return (stop + margin <= adjusted.shape[1]) & (during - np.maximum(before, after) > limit / 2)

    def _is_explained(self, drivers: list[Floats], row: Ints, start: Ints, stop: Ints) -> Mask:
        """Return whether a driver was unusual in each spell, or a named event filled over a third of it."""
        explained = np.zeros(len(row), dtype=bool)
        for values in drivers:
            centred = values - mean(values)[:, None]
            explained |= (
                _window_means(centred, row, start, stop) ** 2 > mean(centred**2)[row] + 1e-12 * mean(values**2)[row]
            )
        for shares in self.events:
            explained |= _window_means(shares[None], 0 * row, start, stop) > 1 / 3
        return explained


def _highest_other_year(years: Floats) -> Floats:
    """Return the highest value over the last axis; with MANY_YEARS the second highest, in case one was a shock."""
    ordered = -np.sort(-years, axis=2)
    return np.where((~np.isnan(years)).sum(2) >= MANY_YEARS, ordered[..., min(1, years.shape[2] - 1)], ordered[..., 0])


def _running_median(values: Floats, width: int) -> Floats:
    """Return the moving median, which follows steps and trends but ignores spells shorter than half its width."""
    half = width // 2
    filled = np.where(np.isnan(values), np.nan_to_num(running_mean(values, width)), values)
    padded = np.pad(filled, ((0, 0), (half, half)), mode="reflect")
    return median_filter(padded.ravel(), 2 * half + 1).reshape(padded.shape)[:, half:-half]


def _window_sums(values: Floats | Mask, row: Ints, start: Ints, stop: Ints) -> Floats:
    totals = running_sums(np.nan_to_num(values))
    return totals[row, stop.clip(0, values.shape[1])] - totals[row, start.clip(0)]


def _window_means(values: Floats, row: Ints, start: Ints, stop: Ints) -> Floats:
    return divide(_window_sums(values, row, start, stop), _window_sums(~np.isnan(values), row, start, stop), np.nan)
