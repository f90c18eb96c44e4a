"""A column for a season that is too sharp or too large for the harmonics, made from the series' own other years.

Harmonics would need dozens of large coefficients to fit the peak of an Advent calendar, so the panel's prior takes that
peak for noise. This column fits it with one coefficient. Each period's own year is left out of the column, so the
coefficient measures how well the years agree.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from forecasting.cleaning.years import other_years, running_mean, values_at
from forecasting.core.arrays import Dates, Floats, Ints, Mask, divide, mean, median
from forecasting.core.calendar import Frequency
from forecasting.core.events import feasts
from forecasting.core.panel import Panel
from forecasting.models.pooled.declines import Declines
from forecasting.models.pooled.transform import Transform

MIN_PEAK = 3.0  # a season is sharp if it rises above the median, or falls below it, by more than this factor
MIN_AGREEMENT = 0.7  # the least correlation between a series and the mean of its other years
MIN_ROUGH_AGREEMENT = 0.3  # the least correlation with the previous year alone, which is a cheap first test
SIZE_NOISE = 0.25  # a smaller change in log sales between years is taken for noise
TRICKLE = 0.01  # the lowest ceiling on the forecast out of season, as a share of the usual sales

# How years are matched: the periods over which they are smoothed, and the dates of a movable feast to align them by, or
# None to align them by date.
Alignment = tuple[int, Dates | None]


@dataclass(frozen=True, eq=False)
class Peaks:
    """The series of a panel whose season is sharp and repeats from year to year."""

    panel: Panel
    transform: Transform
    declines: Declines
    found: tuple[tuple[Alignment, Ints], ...] = ()  # each alignment, with the rows whose years it matches best

    @classmethod
    def find(cls, panel: Panel, transform: Transform, declines: Declines) -> Self:
        """Find the series with a sharp, repeating season, and the alignment under which their years agree best.

        Args:
            panel: The series. No peak is found if the panel is signed, or has at most a year of history.
            transform: The model's scale for these series.
            declines: Their declines, which are divided out before years are compared.

        Returns:
            The peaks that were found.
        """
        frequency = panel.calendar.frequency
        if panel.length <= round(frequency.year) or panel.signed:
            return cls(panel, transform, declines)
        if frequency is Frequency.DAILY:
            panel = _without_weekdays(panel)
        peaks = cls(panel, transform, declines)
        candidates = np.flatnonzero(_has_sharp_season(panel.y))
        roots = np.sqrt(np.maximum(panel.y[candidates], 0), dtype=np.float32)
        widths = (1, 7) if frequency is Frequency.DAILY else (1,)
        smooth = {width: running_mean(roots, width).astype(np.float32) for width in widths}
        # List the feasts for 20 years ahead, which covers any horizon.
        days = panel.calendar.dates(panel.length + 20 * round(frequency.year))
        alignments = list(product(widths, (None, *feasts(days, panel.events))))

        agreements = np.zeros((panel.size, len(alignments)))
        for place, (width, feast) in enumerate(alignments):
            places = other_years(panel.calendar, panel.length, panel.length, feast)
            nearest = np.fmax.reduce(np.where(places < np.arange(panel.length), places, np.nan), initial=np.nan)
            later = ~np.isnan(nearest)
            rough = _correlation(roots[:, later], smooth[width][:, nearest[later].round().astype(int)])
            rows = candidates[rough > MIN_ROUGH_AGREEMENT]
            _, ratios, profile = peaks._profile(rows, (width, feast), panel.length)
            scale = peaks._scale(rows)
            agreements[rows, place] = _has_sharp_season(profile) * _correlation(
                scale.forward(ratios), scale.forward(profile)
            )
        best = np.where(agreements.max(1) > MIN_AGREEMENT, agreements.argmax(1), -1)
        found = tuple((alignments[place], np.flatnonzero(best == place)) for place in np.unique(best[best >= 0]))
        return cls(panel, transform, declines, found)

    def column(self, length: int) -> Floats:
        """Return each series' season as its other years show it.

        Args:
            length: The number of periods, history and future together.

        Returns:
            The season on the model's scale, relative to its median, (n, length). It is zero for a series without a
            peak.
        """
        column = np.zeros((self.panel.size, length))
        known, year = self.panel.length, round(self.panel.calendar.frequency.year)
        for alignment, rows in self.found:
            levels, _, profile = self._profile(rows, alignment, length)
            sizes = _season_sizes(levels, year, length) * mean(levels)[:, None]
            expected, usual = sizes * profile * self.declines.factors(length, rows), median(profile[:, :known])[:, None]
            scale = self.transform.take(rows)
            column[rows] = np.nan_to_num(scale.forward(expected) - scale.forward(sizes * usual))
        return column

    def ceiling(self, length: int) -> Floats:
        """Return an upper limit on the forecast, so that a growing peak does not raise sales out of season.

        Args:
            length: The number of periods, history and future together.

        Returns:
            The limit in the units of the sales, (n, length). Where a series with a peak sold nothing in any other year,
            it is the mean of last year's such periods, and at least `TRICKLE` of the usual sales. Elsewhere it is
            infinite.
        """
        ceiling = np.full((self.panel.size, length), np.inf)
        known, year = self.panel.length, round(self.panel.calendar.frequency.year)
        last_year = slice(known - year, known)
        for alignment, rows in self.found:
            dormant = self._profile(rows, alignment, length)[2] == 0
            lately = mean(np.where(dormant[:, last_year], self.panel.y[rows, last_year], np.nan), otherwise=0.0)
            most = np.maximum(lately[:, None], TRICKLE * self.transform.usual[rows])
            ceiling[rows] = np.where(dormant, most, np.inf)
        return ceiling

    def _profile(self, rows: Ints, alignment: Alignment, length: int) -> tuple[Floats, Floats, Floats]:
        """Return the rows' one-year running mean, the ratio of sales to that mean, and the other years' mean ratio."""
        calendar, (width, feast) = self.panel.calendar, alignment
        y = np.maximum(self.panel.y[rows], 0) / self.declines.factors(self.panel.length, rows)
        levels = running_mean(y, round(calendar.frequency.year))
        ratios = divide(y, levels, np.nan)
        places = other_years(calendar, self.panel.length, length, feast)
        return levels, ratios, mean(values_at(running_mean(ratios, width), places))

    def _scale(self, rows: Ints) -> Transform:
        """Return the model's scale for ratios, whose usual level is 1."""
        return Transform(np.ones((len(rows), 1)), self.transform.offset[rows], 0.0)


def _without_weekdays(panel: Panel) -> Panel:
    """Divide out the weekday pattern, which would pass for a sharp season in years aligned by Easter."""
    usual = np.transpose([mean(panel.y[:, day::7]) for day in range(7)])
    factors = divide(usual, mean(usual)[:, None])
    return replace(panel, y=divide(panel.y, factors[:, np.arange(panel.length) % 7], np.nan))


def _season_sizes(levels: Floats, year: int, length: int) -> Floats:
    """Return the expected size of the season in each period, as a multiple of the mean of `levels`, (n, length).

    Each year is expected to be as large as the year before, and the first as large as the second. A series that has
    shrunk in both of the last two years is expected to shrink again.
    """
    known, periods = levels.shape[1], np.arange(length)
    logs = np.log(np.nan_to_num(divide(levels, mean(levels)[:, None]), nan=1.0).clip(0.01))
    expected = logs[:, np.where(periods < year, periods + year, periods - year).clip(max=known - 1)]
    if known > 2 * year:
        steps = np.diff(logs[:, known - 1 - year * np.arange(2, -1, -1)])
        expected[:, known:] += np.where(steps.max(1) < -SIZE_NOISE, steps.max(1), 0)[:, None]
    return np.exp(expected * (1 - divide(SIZE_NOISE**2, expected**2)).clip(0))


def _has_sharp_season(values: Floats) -> Mask:
    middle = median(values)
    return (np.fmax.reduce(values, 1) > MIN_PEAK * middle) | (np.fmin.reduce(values, 1) < middle / MIN_PEAK)


def _correlation(one: Floats, other: Floats) -> Floats:
    both = ~np.isnan(one + other)
    count = np.maximum(both.sum(1), 1)
    one, other = np.where(both, one, 0), np.where(both, other, 0)

    def covariance(a: Floats, b: Floats) -> Floats:
        return np.vecdot(a, b) - a.sum(1) * b.sum(1) / count

    return divide(covariance(one, other), np.sqrt(np.maximum(covariance(one, one) * covariance(other, other), 0)))
