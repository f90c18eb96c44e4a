"""A column for a season too sharp or too large for the harmonics: the series' own other years.

Under the panel's prior, a lone Advent calendar's peak is likelier noise than season, as it would take dozens of large
coefficients. With this column it takes one. A period's own year is left out, so the fit shows how well years agree.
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

MIN_PEAK = 3.0  # how many times above or below its median a series must go
MIN_AGREEMENT = 0.7  # the correlation between a series and its other years
MIN_ROUGH_AGREEMENT = 0.3  # and with the nearest year alone, which is a cheap first test
SIZE_NOISE = 0.25  # a smaller change between years is not carried on
TRICKLE = 0.01  # of its usual sales, which a series may sell out of season though it never has

Alignment = tuple[int, Dates | None]  # the periods over which other years are smoothed, and the feast that they follow


@dataclass(frozen=True, eq=False)
class Peaks:
    """The series of a panel whose season is sharp and repeats, by the alignment under which their years agree best."""

    panel: Panel
    transform: Transform
    declines: Declines
    found: tuple[tuple[Alignment, Ints], ...] = ()

    @classmethod
    def find(cls, panel: Panel, transform: Transform, declines: Declines) -> Self:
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
        # Feasts are wanted for as far ahead as anyone forecasts.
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
        """Return each series' season as its other years show it, or zeros, (n, length)."""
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
        """Return the most to expect in each period, (n, length): infinity, but where no other year sold anything.

        There it is the mean of the last year's such periods. A season's growth is no reason to sell out of season.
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
        """Return the rows' yearly levels, their sales over those, and the mean of those ratios in other years."""
        calendar, (width, feast) = self.panel.calendar, alignment
        y = np.maximum(self.panel.y[rows], 0) / self.declines.factors(self.panel.length, rows)
        levels = running_mean(y, round(calendar.frequency.year))
        ratios = divide(y, levels, np.nan)
        places = other_years(calendar, self.panel.length, length, feast)
        return levels, ratios, mean(values_at(running_mean(ratios, width), places))

    def _scale(self, rows: Ints) -> Transform:
        return Transform(np.ones((len(rows), 1)), self.transform.offset[rows], 0.0)


def _without_weekdays(panel: Panel) -> Panel:
    """The weekdays have columns of their own, and would pass for a sharp season in years aligned by Easter."""
    usual = np.transpose([mean(panel.y[:, day::7]) for day in range(7)])
    factors = divide(usual, mean(usual)[:, None])
    return replace(panel, y=divide(panel.y, factors[:, np.arange(panel.length) % 7], np.nan))


def _season_sizes(levels: Floats, year: int, length: int) -> Floats:
    """Return how large each year's season is expected to be beside the usual one, from the yearly `levels`.

    It is as large as the year before; the first, as the year after. One that has shrunk twice running shrinks again.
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
