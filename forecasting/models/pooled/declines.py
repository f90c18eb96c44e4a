"""A column for items that are being phased out, whose sales fall much faster than the prior on trends allows."""

from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np
from scipy.special import softmax

from forecasting.core.arrays import Floats, Ints, divide, mean, median, robust_sd, zero_filled
from forecasting.core.panel import Panel
from forecasting.models.pooled.transform import Transform

MAX_RATIO = 0.7  # a series is tested only if its latest sales are below this share of those a year before
YEARS = 4  # the years of history that are examined, as monthly means
KNOTS = (np.inf, 2.5, 2, *np.arange(20, -1, -1) / 12)  # the times at which a fall may start or end, in years ago
MIN_YEARS = 0.5  # the shortest fall that counts as a decline
# Take the pairs of months a year apart in which anything sold. More than this share of them must have sales in both
# months. This leaves out lumpy series, which fall by chance.
MIN_PAIRED = 0.6
MIN_EXPLAINED = 0.5  # the share of the variation left by season and drivers that the fall must explain
MIN_CHANCE = 0.2  # the least probability that the fall is still going on
FADE_YEARS = 1.5  # the time constant with which the slope fades in the forecast
MAX_DEVIATIONS = 2.5  # a month whose residual exceeds this many standard deviations gets less weight
# Variances, as multiples of the noise's: of the level, a yearly wave, each month's own season, and a driver's effect.
LEVEL, WAVE, MONTH, DRIVER = 1e4, 4.0, 0.5, 16.0
FALL_SD = 0.7  # the prior standard deviation of a fall in log sales: per year if it is ongoing, otherwise in total
HALF_LIFE = 2.0  # years after which a month counts half
TEMPER = 0.6  # the evidence of a month as a share of an independent observation's, since levels wander


@dataclass(frozen=True, eq=False)
class Declines:
    """The ongoing exponential decline, if any, of each series of a panel."""

    panel: Panel
    slopes: Floats  # (n,) the change in log sales per year; zero for a series that is not in decline
    starts: Floats  # (n,) how many years ago the decline began
    chances: Floats  # (n,) the probability that the decline is still going on

    @classmethod
    def find(cls, panel: Panel) -> Self:
        """Fit a decline to each series whose latest sales are well below those of a year before.

        Args:
            panel: The series. No decline is found if the panel is signed, or has at most a year of history.

        Returns:
            The declines of all n series.
        """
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
        """Return the regression column of each series' decline.

        Args:
            length: The number of periods, history and future together.
            transform: The model's scale, on which a decline slows as sales near zero.

        Returns:
            The declining sales less today's on that scale, (n, length). It is zero for a series that is not in decline.
        """
        column, rows = np.zeros((self.panel.size, length)), np.flatnonzero(self.slopes)
        y, factors, known = self.panel.y[rows], self.factors(length, rows), self.panel.length
        today = divide(np.nansum(y, 1), np.vecdot(~np.isnan(y), factors[:, :known]))[:, None]
        scale = transform.take(rows)
        column[rows] = scale.forward(today * factors) - scale.forward(today)
        return column

    def factors(self, length: int, rows: Ints) -> Floats:
        """Return the level that each decline implies, as a multiple of today's.

        In the future, the slope is multiplied by the probability that the decline goes on, and fades over `FADE_YEARS`.

        Args:
            length: The number of periods, history and future together.
            rows: The series to return.

        Returns:
            The multiples, (rows, length).
        """
        years = (np.arange(length) - self.panel.length + 1) / self.panel.calendar.frequency.year
        ahead = FADE_YEARS * (1 - np.exp(-np.maximum(years, 0) / FADE_YEARS))
        slopes, starts, chances = (each[rows, None] for each in (self.slopes, self.starts, self.chances))
        return np.exp(slopes * (np.clip(years, -np.minimum(starts, YEARS), 0) + chances * ahead))


def _periods_per_month(year: float) -> int:
    return max(round(year) // 12, 1)


def _monthly(values: Floats, year: float) -> Floats:
    """Return the means of blocks of about a month, (n, months), counted back from the last period."""
    width = _periods_per_month(year)
    months = min(values.shape[1], round(YEARS * year)) // width
    return mean(values[:, -months * width :].reshape(len(values), months, width))


def _ongoing_fall(logs: Floats, years: Floats, drivers: list[Floats]) -> tuple[Floats, Floats, Floats]:
    """Find each series' likeliest fall that is still going on.

    A straight fall between each pair of `KNOTS` is fitted by generalised least squares, with the season and the drivers
    in the covariance. A fall is ongoing, a step down, or over, and these three kinds have equal prior probability.

    Args:
        logs: Monthly log sales, (n, months), with NaN where nothing sold.
        years: The time of each month in years, (months,), rising to 0 at the last.
        drivers: The monthly means of each driver, each (n, months).

    Returns:
        The slope per year, how many years ago the fall began, and the probability that it is ongoing, each (n,). The
        slope is zero if the evidence is too weak.
    """
    starts, ends = np.transpose(list(combinations(KNOTS, 2)))
    shapes = np.clip(years[:, None], -starts, -ends)
    ongoing = (ends == 0) & (starts >= MIN_YEARS)
    kinds = np.where(ongoing, 0, np.where(starts - ends < 0.1, 1, 2))
    recency, series = ~np.isnan(logs) * 0.5 ** (-years / HALF_LIFE), np.arange(len(logs))
    covariance, logs = _covariance(years, drivers), zero_filled(logs - mean(logs)[:, None])

    weights = recency
    # Reweight the months, so that one bulk order cannot decide the result.
    for _ in range(3):
        roots = np.sqrt(weights[:, None] * weights[..., None])
        precision = roots * np.linalg.inv(roots * covariance + np.eye(len(years)))
        whitened, weighted = precision @ shapes, np.matvec(precision, logs)
        products, sizes = weighted @ shapes, np.einsum("nts,ts->ns", whitened, shapes)
        slopes, total = divide(products, sizes + 1e-6), np.vecdot(weighted, logs)[:, None]
        explained = divide(slopes * products, total)
        # Only falls compete, because a rise would fit a large order in the last month.
        best = (explained * (slopes < 0)).argmax(1)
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
    """Return the prior covariance of monthly log sales due to level, season and drivers."""
    apart = years[:, None] - years
    same_month = np.maximum(1 - np.abs(apart - apart.round()) / np.diff(years).mean(), 0)
    covariance = LEVEL + WAVE * np.cos(2 * np.pi * apart) + MONTH * same_month
    for values in drivers:
        centred = zero_filled(values - mean(values)[:, None])
        scaled = divide(centred, np.ptp(centred, axis=1, keepdims=True))
        covariance = covariance + DRIVER * scaled[:, None] * scaled[..., None]
    return covariance
