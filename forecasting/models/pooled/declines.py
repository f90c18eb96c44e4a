"""Items that are being phased out. They fall far faster than the panel's prior allows a trend, so they get a column."""

from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np
from scipy.special import softmax

from forecasting.core.arrays import Floats, Ints, divide, mean, median, robust_sd, zero_filled
from forecasting.core.panel import Panel
from forecasting.models.pooled.transform import Transform

MAX_RATIO = 0.7  # of the latest sales to those of a year before
YEARS = 4  # of history that are judged, by the month
KNOTS = (np.inf, 2.5, 2, *np.arange(20, -1, -1) / 12)  # years ago
MIN_YEARS = 0.5  # for which sales must have been falling
MIN_PAIRED = 0.6  # the share of selling periods that sold a year earlier too; lumpy sales fall by chance
MIN_EXPLAINED = 0.5  # the share of what the season leaves that the decline must explain
MIN_CHANCE = 0.2  # that it is still going on
FADE_YEARS = 1.5
MAX_DEVIATIONS = 2.5  # beyond which a month counts for less
# Variances, as multiples of the noise's: of the level, a yearly wave, each month's own season, and a driver's effect.
LEVEL, WAVE, MONTH, DRIVER = 1e4, 4.0, 0.5, 16.0
FALL_SD = 0.7  # of the log: in a year of a fall that goes on, or in the whole of any other
HALF_LIFE = 2.0  # years after which a month counts half
TEMPER = 0.6  # levels wander, so the months are less evidence than their number


@dataclass(frozen=True, eq=False)
class Declines:
    panel: Panel
    slopes: Floats  # (n,) of the log, in a year; zero for a series that is not in decline
    starts: Floats  # (n,) years ago
    chances: Floats  # (n,) that it goes on

    @classmethod
    def find(cls, panel: Panel) -> Self:
        year = panel.calendar.frequency.year
        slopes, starts, chances = np.zeros((3, panel.size))
        if panel.length > round(year) and not panel.signed:
            y, years = _monthly(panel.y, year), _monthly(np.arange(1.0 - panel.length, 1)[None] / year, year)[0]
            lag = round(year / _periods_per_month(year))
            now, before = y[:, lag:], y[:, :-lag]
            paired = (now > 0) & (before > 0)
            latest = paired & (paired[:, ::-1].cumsum(1)[:, ::-1] <= max(lag // 4, 2))
            fallen = median(np.where(latest, divide(now, before), np.nan)) < MAX_RATIO if now.size else False
            rows = np.flatnonzero(fallen & (paired.sum(1) > MIN_PAIRED * (now + before > 0).sum(1)))
            drivers = [_monthly(values[rows, : panel.length], year) for values in panel.drivers.values()]
            logs = np.log(np.where(y[rows] > 0, y[rows], np.nan))
            slopes[rows], starts[rows], chances[rows] = _ongoing_fall(logs, years - years[-1], drivers)
        return cls(panel, slopes, starts, chances)

    def column(self, length: int, transform: Transform) -> Floats:
        """Return each decline on the model's scale, where it slows as sales near zero, (n, length)."""
        column, rows = np.zeros((self.panel.size, length)), np.flatnonzero(self.slopes)
        y, factors, known = self.panel.y[rows], self.factors(length, rows), self.panel.length
        today = divide(np.nansum(y, 1), np.vecdot(~np.isnan(y), factors[:, :known]))[:, None]
        scale = transform.take(rows)
        column[rows] = scale.forward(today * factors) - scale.forward(today)
        return column

    def factors(self, length: int, rows: Ints) -> Floats:
        """Return the size of these series beside today's, (rows, length). The decline fades in the future."""
        years = (np.arange(length) - self.panel.length + 1) / self.panel.calendar.frequency.year
        ahead = FADE_YEARS * (1 - np.exp(-np.maximum(years, 0) / FADE_YEARS))
        slopes, starts, chances = (each[rows, None] for each in (self.slopes, self.starts, self.chances))
        return np.exp(slopes * (np.clip(years, -np.minimum(starts, YEARS), 0) + chances * ahead))


def _periods_per_month(year: float) -> int:
    return max(round(year) // 12, 1)


def _monthly(values: Floats, year: float) -> Floats:
    """Return the means of about a month at a time, counted back from the last period."""
    width = _periods_per_month(year)
    months = min(values.shape[1], round(YEARS * year)) // width
    return mean(values[:, -months * width :].reshape(len(values), months, width))


def _ongoing_fall(logs: Floats, years: Floats, drivers: list[Floats]) -> tuple[Floats, Floats, Floats]:
    """Return the slope of the likeliest fall that is still going on, how many years ago it began, and its chance.

    Every straight fall between two knots is fitted by generalised least squares, with the season and the drivers in the
    covariance, so that a step down, or a fall that has ended, shows as such. The three kinds are as likely beforehand.
    """
    starts, ends = np.transpose(list(combinations(KNOTS, 2)))
    shapes = np.clip(years[:, None], -starts, -ends)
    ongoing = (ends == 0) & (starts >= MIN_YEARS)
    kinds = np.where(ongoing, 0, np.where(starts - ends < 0.1, 1, 2))
    recency, series = ~np.isnan(logs) * 0.5 ** (-years / HALF_LIFE), np.arange(len(logs))
    covariance, logs = _covariance(years, drivers), zero_filled(logs - mean(logs)[:, None])

    weights = recency
    for _ in range(3):  # one bulk order must not decide
        roots = np.sqrt(weights[:, None] * weights[..., None])
        precision = roots * np.linalg.inv(roots * covariance + np.eye(len(years)))
        whitened, weighted = precision @ shapes, np.matvec(precision, logs)
        products, sizes = weighted @ shapes, np.einsum("nts,ts->ns", whitened, shapes)
        slopes, total = divide(products, sizes + 1e-6), np.vecdot(weighted, logs)[:, None]
        explained = divide(slopes * products, total)
        best = (explained * (slopes < 0)).argmax(1)  # a rise would fit an order in the last month
        left_out = weighted - whitened[series, :, best] * slopes[series, best, None]
        misses = np.abs(divide(left_out, np.sqrt(np.einsum("ntt->nt", precision)), np.nan))
        reach = MAX_DEVIATIONS * robust_sd(misses)[:, None]
        weights = np.fmin(weights * divide(reach, misses, np.inf) ** 2, recency)  # the misses are weighted already

    months = (recency > 0).sum(1, keepdims=True) * TEMPER
    log_likelihood = -months / 2 * np.log(np.maximum(1 - explained, 1e-3))
    log_likelihood -= (slopes * np.where(ongoing, 1, np.ptp(shapes, 0)) / FALL_SD) ** 2 / 2
    belief = softmax(log_likelihood - np.log(np.bincount(kinds))[kinds], axis=1)
    chance, best = belief @ ongoing, np.where(ongoing, log_likelihood, -np.inf).argmax(1)
    falling = (explained[series, best] > MIN_EXPLAINED) & (chance > MIN_CHANCE)
    return np.minimum(slopes[series, best], 0) * falling, starts[best], chance


def _covariance(years: Floats, drivers: list[Floats]) -> Floats:
    """Return that of all in the months' logs but the fall and the noise."""
    apart = years[:, None] - years
    same_month = np.maximum(1 - np.abs(apart - apart.round()) / np.diff(years).mean(), 0)
    covariance = LEVEL + WAVE * np.cos(2 * np.pi * apart) + MONTH * same_month
    for values in drivers:
        centred = zero_filled(values - mean(values)[:, None])
        scaled = divide(centred, np.ptp(centred, axis=1, keepdims=True))
        covariance = covariance + DRIVER * scaled[:, None] * scaled[..., None]
    return covariance
