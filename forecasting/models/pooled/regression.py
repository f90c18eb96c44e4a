"""Regression with a wandering level, for many series under one prior.

Each round whitens the columns by the series' dynamics, finds the coefficients, and then looks again at what they leave:
which values are outliers, where the level jumped, and which dynamics fit.
"""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import softmax

from forecasting.arrays import Floats, Ints, Mask
from forecasting.models.pooled.design import Design
from forecasting.models.pooled.dynamics import MIDDLE, REAL, Dynamics, Gains
from forecasting.models.pooled.hierarchy import CLUSTER, Hierarchy, Layer, times

PRIOR_SAMPLE = 400  # series that are enough to learn a prior from
BLOCK = 24_000  # series x periods whose columns are whitened at once
LEARNING, APPLYING = (3, 3, 2), (2, 1)  # steps on the coefficients in each round
CLIP = 3.0  # standard deviations beyond which a value counts for less
TEMPER = 0.3  # one-step likelihood is surer of the dynamics than later periods bear out
AVERAGED = 8  # the likeliest dynamics of a series, whose forecasts are averaged
LEAST_NOISE = 1e-6


@dataclass(frozen=True, eq=False)
class Prior:
    hierarchy: Hierarchy
    grid: Dynamics
    habits: Floats  # (G,) how often the panel's series take each of the grid's dynamics
    noise: float  # the typical variance
    robust: bool

    @classmethod
    def first(
        cls,
        design: Design,
        year: float,
        noise: float = 0.05,
        layers: dict[str, Layer] | None = None,
        robust: bool = True,
    ) -> Self:
        """Return the guess from which learning starts."""
        layers = {name: layer for name, layer in (layers or {}).items() if len(layer.columns)}
        clusters = len(layers[CLUSTER].effects) if CLUSTER in layers else 1
        variances = (design.sizes / (2 if layers else 1)) ** 2
        grid = Dynamics.grid(year)
        habits = 1.0 + (np.arange(len(grid.level)) == MIDDLE)
        return cls(
            Hierarchy(design.blocks, variances, layers, np.ones(clusters) / clusters), grid, habits, noise, robust
        )


class Path(NamedTuple):
    """Each (periods, n): the prediction from the periods before, its variance, and the level after the period."""

    predicted: Floats
    variance: Floats
    level: Floats


@dataclass(frozen=True, eq=False)
class Estimate:
    """What was learnt of each series. Series come first in every array."""

    coefficients: Floats  # (n, p)
    borrowed: Floats  # (n, p) their prior mean
    cover: Floats  # (n, p, p)
    anchor: Floats  # (n, p) the part of each column that the level has absorbed by the end of the history
    choices: Ints  # (n, AVERAGED) on the grid
    weights: Floats  # (n, AVERAGED)
    noise: Floats  # (n, AVERAGED) variances
    distrust: Floats  # (n, T) each period's noise, as a multiple of the usual
    jumps: Floats  # (n, T) variance of the level's jumps, in the same terms

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def path(self, grid: Dynamics, values: Floats, design: Design) -> Path:
        """Filter `values` (periods, n). They may run past the estimated history; NaN at the end gives a forecast."""
        seen, later = ~np.isnan(values), ((0, len(values) - self.jumps.shape[1]), (0, 0))
        noise = np.where(seen, np.pad(self.distrust.T, later, constant_values=1), np.inf)
        gains = Gains.of(grid.take(self.choices.T), noise[:, None], np.pad(self.jumps.T, later)[:, None])
        effect = design.effect(self.coefficients)
        level = np.empty_like(gains.variance)
        predicted = gains.predict(np.where(seen, values - effect, 0).astype(REAL)[:, None], level)
        weights = self.weights.T
        variance = ((gains.variance + 1) * weights * self.noise.T).sum(1)
        return Path(effect + (predicted * weights).sum(1), variance, (level * weights).sum(1))

    def doubt(self, design: Design) -> Floats:
        """Return the variance that the coefficients add in the future periods of `design`, (periods, n)."""
        columns = design.beside(np.zeros((len(design.shared), len(self.anchor))))[..., :-1] - self.anchor
        columns = columns.transpose(1, 0, 2)
        return np.maximum(((columns @ self.cover) * columns).sum(2).T, 0)


def estimate(values: Floats, design: Design, codes: dict[str, Ints], prior: Prior) -> Estimate:
    """Estimate each series of `values` (T, n) on its own, under a prior that has been learnt."""
    size = max(BLOCK // len(values), 64)
    blocks = [slice(start, start + size) for start in range(0, values.shape[1], size)]
    own = [(values[:, rows], design.take(rows), {name: each[rows] for name, each in codes.items()}) for rows in blocks]
    return Estimate.join([_rounds(*block, prior, APPLYING)[1] for block in own])


def learn(
    values: Floats, design: Design, codes: dict[str, Ints], prior: Prior, clusters: Floats | None = None
) -> tuple[Prior, Estimate]:
    """Learn the prior from a first guess at it and at the series' clusters, and estimate the series on the way."""
    clusters = np.ones((values.shape[1], 1)) if clusters is None else clusters
    return _rounds(values, design, codes, prior, LEARNING, clusters)


def _rounds(
    values: Floats,
    design: Design,
    codes: dict[str, Ints],
    prior: Prior,
    rounds: tuple[int, ...],
    clusters: Floats | None = None,
) -> tuple[Prior, Estimate]:
    seen = ~np.isnan(values)
    counted = seen & (seen.cumsum(0) > 1)  # the first value only fixes the level
    count, series = counted.sum(0), np.arange(values.shape[1])
    columns = design.beside(np.nan_to_num(values))
    distrust, jumps = np.ones(values.shape, REAL), np.zeros(values.shape, REAL)
    scales: Floats = np.ones(len(series))
    best, noise = np.full(len(series), prior.habits.argmax()), None
    for steps in rounds:
        gains = Gains.of(prior.grid.take(best[:, None]), np.where(seen, distrust, np.inf)[..., None], jumps[..., None])
        predicted = gains.predict(columns)
        anchor = predicted[-1, :, :-1].copy()
        errors = np.subtract(columns, predicted, out=predicted)
        errors *= np.sqrt(counted / (gains.variance[..., 0] + distrust))[..., None]
        moments = (errors.transpose(1, 2, 0) @ errors.transpose(1, 0, 2)).astype(float)
        precision, score, total = moments[:, :-1, :-1], moments[:, :-1, -1], moments[:, -1, -1]
        if noise is None:
            noise = (0.3 * total + prior.noise) / (count + 1)

        for _ in range(steps):
            hierarchy, posterior = prior.hierarchy.condition(
                precision / noise[:, None, None], score / noise[:, None], codes, scales, clusters
            )
            b, scales = posterior.coefficients, posterior.scales
            squares = np.maximum(total + ((times(precision, b) - 2 * score) * b).sum(1), 0)
            free = np.maximum(count - posterior.freedom, 0)
            if clusters is not None:
                clusters = posterior.clusters
                prior = replace(prior, hierarchy=hierarchy, noise=_typical(squares, free, prior.noise))
            say = 2 / (1 + free / 10) ** 2  # the panel speaks for a series only until it can speak for itself
            noise = (squares + say * prior.noise) / (free + say) + LEAST_NOISE

        rest = np.where(seen, values - design.effect(b), 0).astype(REAL)
        if prior.robust:
            spread = gains.variance[..., 0] + 1
            surprise = counted * (rest - gains.predict(rest[..., None])[..., 0])
            distrust, jumps = _outliers_and_jumps(surprise / np.sqrt(noise * (free + 1) / (count + 1)), spread, jumps)
        fit, squares = _likelihoods(prior.grid, rest, seen, counted, distrust, jumps)
        if clusters is not None:
            prior = replace(prior, habits=_habits(fit))
        belief = softmax((fit + np.log(prior.habits)) * TEMPER, axis=1)
        noises = noise[:, None] * squares / squares[series, best][:, None]
        best = belief.argmax(1)
        noise = np.maximum(noises[series, best], LEAST_NOISE)

    choices = np.argsort(-belief, axis=1, kind="stable")[:, :AVERAGED]
    weights, noises = (np.take_along_axis(table, choices, 1) for table in (belief, noises))
    weights /= weights.sum(1, keepdims=True)
    cover = posterior.cover.astype(REAL)
    return prior, Estimate(b, posterior.borrowed, cover, anchor, choices, weights, noises, distrust.T, jumps.T)


def _typical(squares: Floats, free: Floats, otherwise: float) -> float:
    say = np.minimum(free, 10)
    return float(np.exp((say @ np.log(squares / (free + 1e-9) + LEAST_NOISE) + np.log(otherwise)) / (say.sum() + 1)))


def _outliers_and_jumps(surprise: Floats, spread: Floats, jumps: Floats) -> tuple[Floats, Floats]:
    """A large surprise that the next two periods confirm is a jump of the level; any other is an outlier."""
    z = surprise / np.sqrt(spread)
    after = np.pad(z, ((0, 2), (0, 0)))
    confirmed = (np.abs(z) > CLIP) & (after[1:-1] * np.sign(z) > 2) & (after[2:] * np.sign(z) > 1)
    jumps = np.maximum(jumps, confirmed * surprise**2)
    distrust = np.where(jumps > 0, 1, 1 + spread * np.maximum((z / CLIP) ** 2 - 1, 0))
    return distrust.astype(REAL), jumps.astype(REAL)


def _likelihoods(
    grid: Dynamics, rest: Floats, seen: Mask, counted: Mask, distrust: Floats, jumps: Floats
) -> tuple[Floats, Floats]:
    """Return each series' log-likelihood under each of the grid's dynamics, and its sum of squares, both (n, G)."""
    every = grid.take(np.arange(len(grid.level))[:, None])
    gains = Gains.of(every, np.where(seen, distrust, np.inf)[:, None], jumps[:, None])
    errors, variance = rest[:, None] - gains.predict(rest[:, None]), gains.variance + distrust[:, None]
    weight = counted.astype(REAL)
    squares = np.einsum("tgn,tn->ng", errors**2 / variance, weight).astype(float) + LEAST_NOISE
    volume = np.einsum("tgn,tn->ng", np.log(variance), weight)
    return -(volume + counted.sum(0)[:, None] * np.log(squares)) / 2, squares


def _habits(fit: Floats) -> Floats:
    habits = np.ones(fit.shape[1])
    for _ in range(5):
        habits = softmax(fit + np.log(habits), axis=1).sum(0) + 3 / len(habits)
    return habits / habits.sum()
