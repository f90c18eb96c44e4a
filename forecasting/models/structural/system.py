"""A structural model with all its ratios known: predictions, likelihood and smoothed states, for many groups."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, batch_width, first_true, last_true
from forecasting.models.classical import group_sums
from forecasting.models.structural.kalman import CohortObservations, Filtered, filter_path
from forecasting.models.structural.low_rank import filter_low_rank
from forecasting.models.structural.season import Season
from forecasting.models.structural.trend import Trend, TrendGains

MAX_COHORTS = 64  # a group with more cohorts than this is cheaper to filter with `filter_low_rank`
DIFFUSE = 1e5  # a prior variance so large that the data alone decides the state
TINY = 1e-20  # keeps the log of a perfect fit finite


class Members(NamedTuple):
    """How each series differs from its group, apart from the season. Each field is (n,), and 1 for no difference."""

    precision: Floats  # the group's noise variance over the series'
    trend_scale: Floats  # the series' trend ratios over the group's
    power: Floats  # the exponent on the series' likelihood: one over its design effect, and less if it is young


class Cohorts(NamedTuple):
    """The sets of series that share a group and a trend filter, sorted by group."""

    of: Ints  # (n,) each series' cohort
    group: Ints  # (cohorts,) each cohort's group
    weight: Floats  # (cohorts,) the sum of its series' weights
    seen: Mask  # (cohorts, T) the periods in which its series were observed
    trend_scale: Floats  # (cohorts,) as in `Members`
    pattern: Ints  # (cohorts,) a code that is equal for cohorts with the same gaps and trend scale


class SystemResult(NamedTuple):
    """What `System.run` finds, on the model's scale."""

    predictions: Floats  # (n, T) one step ahead; NaN up to a series' first observation
    variance: Floats  # (n, T) the variance of their errors, as a ratio to the noise variance
    season: Floats  # (groups, T) the seasonal part of the predictions
    squares: Floats  # (groups,) the sum of squared standardised errors
    log_determinant: Floats  # (groups,) the log determinant of the data's covariance, for a noise variance of 1
    dof: Floats  # (groups,) the observations, less those spent on diffuse states
    smoothed_season: Floats  # (groups, T), if asked for
    smoothed_level: Floats  # (n, T), if asked for

    @property
    def deviance(self) -> Floats:
        """Minus twice the log likelihood of each group, (groups,)."""
        return deviance(self.squares, self.log_determinant, self.dof)


def deviance(squares: Floats, log_determinant: Floats, count: Floats) -> Floats:
    """Return minus twice the log likelihood, with the noise variance at its estimate squares / count.

        count (1 + log(2 pi squares / count)) + log_determinant

    Args:
        squares: The sum of squared standardised one-step errors.
        log_determinant: The sum of the logs of those errors' variance ratios.
        count: The degrees of freedom. All three arguments broadcast together.
    """
    return count * (1 + np.log(2 * np.pi * np.maximum(squares / np.maximum(count, 1), TINY))) + log_determinant


@dataclass(frozen=True, eq=False)
class System:
    """The series of many groups, with the parameters of their structural model. The trend has d states."""

    y: Floats  # (n, T) on the model's scale; gaps at the end are forecast
    groups: Ints  # (n,) each series' group, numbered from 0 with no number skipped
    season: Season
    trend: Trend
    ratios: Floats  # (groups, d + 1) the noise ratio of each trend state, then of the seasonal states
    prior: Floats  # (groups, columns) beta's starting variances; zero leaves a column out
    amplitude: Floats | None = None  # (groups, T) multiplies the seasonal columns
    differences: Members | None = None  # how the members differ from their group; None if they are all alike

    @cached_property
    def members(self) -> Members:
        """How each series differs from its group, with ones if `differences` is None."""
        return self.differences or Members(*np.ones((3, len(self.y))))

    @property
    def weights(self) -> Floats:
        """Each series' weight in the estimate of its group's season, (n,)."""
        return self.members.precision * self.members.power

    @property
    def harmonics(self) -> Floats:
        """The number of harmonics that each group keeps, (groups,)."""
        return (self.prior[:, ::2] > 0).sum(1).astype(float)

    @property
    def spans(self) -> Ints:
        """The number of periods from each group's first observation to its last, (groups,)."""
        anyone = group_sums(~np.isnan(self.y), self.groups) > 0
        return last_true(anyone) - first_true(anyone) + 1

    def take(self, picks: Ints) -> Self:
        """Return the system of the groups in `picks`, which may repeat, renumbered in that order."""
        rows, groups = self.rows_of(picks)
        amplitude = None if self.amplitude is None else self.amplitude[picks]
        ratios, prior = self.ratios[picks], self.prior[picks]
        members = Members(*(values[rows] for values in self.members))
        return type(self)(self.y[rows], groups, self.season, self.trend, ratios, prior, amplitude, members)

    def rows_of(self, picks: Ints) -> tuple[Ints, Ints]:
        """Return the rows of the groups in `picks`, and for each row its group's place in `picks`."""
        sizes = np.bincount(self.groups)
        places = np.repeat(np.arange(len(picks)), sizes[picks])
        within = np.arange(len(places)) - np.searchsorted(places, places)
        return np.argsort(self.groups, kind="stable")[(sizes.cumsum() - sizes)[picks][places] + within], places

    def pieces(self, cells: int) -> list[Ints]:
        """Split the groups into lists of about `cells` observations, keeping groups with the same gaps together."""
        order = np.argsort(self.cohorts.pattern[np.searchsorted(self.cohorts.group, np.arange(len(self.prior)))])
        filled = np.bincount(self.groups)[order].cumsum() // batch_width(cells, self.y.shape[1])
        return np.split(order, np.flatnonzero(np.diff(filled)) + 1)

    @cached_property
    def cohorts(self) -> Cohorts:
        """The series of each group, sorted into sets with the same gaps and trend scale."""
        seen = ~np.isnan(self.y)
        bits = np.ascontiguousarray(np.packbits(seen, axis=1))
        pattern = np.unique(bits.view(f"V{bits.shape[1]}")[:, 0], return_inverse=True)[1]
        scales, scale = np.unique(self.members.trend_scale, return_inverse=True)
        pattern = pattern * len(scales) + scale
        _, first, of = np.unique(self.groups * (pattern.max() + 1) + pattern, return_index=True, return_inverse=True)
        weight = group_sums(self.weights, of)
        return Cohorts(of, self.groups[first], weight, seen[first], scales[scale[first]], pattern[first])

    def run(self, smooth: bool = False) -> SystemResult:
        """Filter each series' trend, and then each group's seasonal path.

        Args:
            smooth: Whether to compute the smoothed season and level too.

        Returns:
            The one-step predictions and the terms of the likelihood. The smoothed fields are meaningful only with
            `smooth`.
        """
        cohorts, values = self.cohorts, np.nan_to_num(self.y).T.copy()
        gains = self.trend.gains(cohorts.seen, self.ratios[cohorts.group, :-1] * cohorts.trend_scale[:, None])
        series_gains = gains.take(cohorts.of)
        trend = series_gains.predict(values)
        errors = group_sums(((values - trend) * self.weights).T, cohorts.of).T / cohorts.weight
        scatter = self.weights * (series_gains.precision * (values - trend - errors[:, cohorts.of]) ** 2).sum(0)
        counted = (series_gains.precision > 0) * self.members.power

        expected, variance = np.zeros((2, len(values), len(cohorts.group) + 1))
        season, path = np.zeros((2, len(self.prior), len(values)))
        squares = group_sums(scatter, self.groups)
        log_determinant = group_sums((np.log(series_gains.variance) * counted).sum(0), self.groups)
        for picks, places, observations in self._batches(gains, errors):
            found = (filter_low_rank if places.shape[1] > MAX_COHORTS else filter_path)(observations, smooth)
            expected[:, places], variance[:, places], season[picks] = found.expected, found.variance, found.season.T
            squares[picks] += found.squares
            log_determinant[picks] += found.log_determinant
            if smooth:
                path[picks] = _smoothed_path(observations, found).T

        age = np.arange(len(values)) - first_true(~np.isnan(self.y))[:, None]
        level = series_gains.level(values - path[self.groups].T) if smooth else trend
        return SystemResult(
            np.where(age > 0, (trend + expected[:, cohorts.of]).T, np.nan),
            (series_gains.variance / self.members.precision + variance[:, cohorts.of]).T,
            season,
            squares,
            log_determinant,
            np.maximum(group_sums(counted.sum(0), self.groups) - (self.prior == DIFFUSE).sum(1), 1),
            path,
            np.where(age >= 0, level.T, np.nan),
        )

    def _batches(self, gains: TrendGains, errors: Floats) -> Iterator[tuple[Ints, Ints, CohortObservations]]:
        """Yield batches of groups of similar size that fit the cache.

        Each is the groups, their cohorts' indices (padded with -1), and the input of the path's filter.
        """
        cohorts, length, order = self.cohorts, len(errors), len(self.trend.transition)
        counts, kept = np.bincount(cohorts.group), (self.prior > 0).sum(1)
        columns, shocks = self.season.columns(length), self.season.shocks(length)
        shapes = np.ceil(2 * np.log2(counts)) * 1000 + kept // 8
        for shape in np.unique(shapes):
            alike = np.flatnonzero(shapes == shape)
            width, seasonal = counts[alike].max(), max(kept[alike].max(), 1)
            batch = 1 if width > MAX_COHORTS else max(1, 100_000 // max(seasonal + width * order, 16) ** 2)
            for picks in np.array_split(alike, -(-len(alike) // batch)):
                places = np.searchsorted(cohorts.group, picks)[:, None] + np.arange(width)
                places[np.arange(width) >= counts[picks, None]] = -1
                used = np.argsort(self.prior[picks] == 0, axis=1, kind="stable")[:, :seasonal]
                prior, x = np.take_along_axis(self.prior[picks], used, 1), columns.take(used, axis=1)
                if self.amplitude is not None:
                    x *= self.amplitude[picks].T[..., None]
                weights = gains.precision[:, places] * (cohorts.weight[places] * (places >= 0))
                gain = np.moveaxis(gains.gain[:, :, places], 1, -1).copy()
                drift = self.ratios[picks, -1:] * (prior > 0 if shocks is None else prior.any(1, keepdims=True))
                observations = CohortObservations(
                    errors[:, places], weights, gain, gains.transition, x, prior, drift, shocks
                )
                yield picks, places, observations


def _smoothed_path(observations: CohortObservations, found: Filtered) -> Floats:
    """Return the smoothed seasonal path, (T, b), by summing the smoothed steps Q r_t from the start P_1 r_0.

    This is the fast state smoother of Koopman, "Disturbance Smoother for State Space Models".
    """
    assert found.smoother_r is not None
    r, shocks = found.smoother_r, observations.shocks
    along = r if shocks is None else np.vecdot(r, shocks[:, None])[..., None] * shocks[:, None]
    moves = observations.drift * along
    moves[0] = observations.prior * r[0]
    return np.vecdot(observations.columns, moves.cumsum(0))
