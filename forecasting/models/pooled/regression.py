"""Regression with a wandering level, for many series under one prior.

Each round whitens the columns by the series' dynamics, finds the coefficients, and then looks again at what they leave:
which values are outliers, where the level jumped, and which dynamics fit.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import softmax

from forecasting.arrays import Floats, Ints
from forecasting.models.pooled import residuals
from forecasting.models.pooled.design import Design
from forecasting.models.pooled.dynamics import MIDDLE, REAL, Dynamics, Gains
from forecasting.models.pooled.estimate import Estimate
from forecasting.models.pooled.hierarchy import CLUSTER, Hierarchy, Layer
from forecasting.models.pooled.residuals import LEAST_NOISE, Trust
from forecasting.models.pooled.whitening import Moments, moments

PRIOR_SAMPLE = 400  # series that are enough to learn a prior from
BLOCK = 400  # series whose filters' states fit the cache
LEARNING, APPLYING = (2, 2, 1), (1, 1)  # steps on the coefficients in each round
SKETCHES = 2  # cheap steps that find the size of the noise and of a series' own pattern first
TEMPER = 0.3  # one-step likelihood is surer of the dynamics than later periods bear out
AVERAGED = 8  # the likeliest dynamics of a series, whose forecasts are averaged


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


def estimate(values: Floats, design: Design, codes: dict[str, Ints], prior: Prior) -> Estimate:
    """Estimate each series of `values` (T, n) on its own, under a prior that has been learnt."""
    edges = np.linspace(0, values.shape[1], 1 - (-values.shape[1] // BLOCK)).astype(int)
    blocks = map(slice, edges[:-1], edges[1:])
    own = [(values[:, rows], design.take(rows), {name: each[rows] for name, each in codes.items()}) for rows in blocks]
    return Estimate.join([_Fit(*block, prior).run(APPLYING) for block in own])


def learn(
    values: Floats, design: Design, codes: dict[str, Ints], prior: Prior, clusters: Floats | None = None
) -> tuple[Prior, Estimate]:
    """Learn the prior from a first guess at it and at the series' clusters, and estimate the series on the way."""
    fit = _Fit(values, design, codes, prior, np.ones((values.shape[1], 1)) if clusters is None else clusters)
    found = fit.run(LEARNING)
    return fit.prior, found


class _Fit:
    """Some series' estimates, as the rounds improve them. Given their `clusters`, the prior is improved too."""

    def __init__(
        self, values: Floats, design: Design, codes: dict[str, Ints], prior: Prior, clusters: Floats | None = None
    ) -> None:
        self.design, self.codes, self.prior, self.clusters = design, codes, prior, clusters
        self.values, self.trust = np.nan_to_num(values), Trust.full(values)
        self.count = self.trust.counted.sum(0)
        self.best = np.full(len(self.count), prior.habits.argmax())
        self.scales: Floats = np.ones(len(self.count))

    def run(self, rounds: tuple[int, ...]) -> Estimate:
        for number, steps in enumerate(rounds):
            gains = Gains.of(self.prior.grid.take(self.best), self.trust.noise, self.trust.jumps)
            weights = np.sqrt(self.trust.counted / (gains.variance + self.trust.distrust))
            reduced = moments(gains, weights, self.design, self.values)
            if number == 0:
                self._start(reduced)
            for _ in range(steps):
                self._find_coefficients(reduced)
            belief, noises = self._find_dynamics(gains)

        choices = np.argsort(-belief, axis=1, kind="stable")[:, :AVERAGED]
        weights, noises = (np.take_along_axis(table, choices, 1) for table in (belief, noises))
        weights /= weights.sum(1, keepdims=True)
        found, trust = self.posterior, (self.trust.distrust.T, self.trust.jumps.T)
        cover = found.cover.astype(REAL, copy=False)
        return Estimate(found.coefficients, found.borrowed, cover, reduced.anchor, choices, weights, noises, *trust)

    def _start(self, reduced: Moments) -> None:
        self.noise = (0.3 * reduced.total + self.prior.noise) / (self.count + 1)
        for _ in range(SKETCHES):
            sketch = self.prior.hierarchy.sketch(reduced.precision, reduced.score, self.codes, self.scales, self.noise)
            self.scales = sketch.scales
            self._find_noise(reduced.squares(sketch.coefficients), sketch.freedom)

    def _find_coefficients(self, reduced: Moments) -> None:
        # Learning adds up many series' rounding errors, so it alone needs double precision.
        weight = (1 / self.noise[:, None]).astype(REAL if self.clusters is None else float)
        hierarchy, self.posterior = self.prior.hierarchy.condition(
            reduced.precision * weight[..., None], reduced.score * weight, self.codes, self.scales, self.clusters
        )
        squares, self.scales = reduced.squares(self.posterior.coefficients), self.posterior.scales
        if self.clusters is not None:
            typical = _typical(squares, self._free(self.posterior.freedom), self.prior.noise)
            self.prior, self.clusters = replace(self.prior, hierarchy=hierarchy, noise=typical), self.posterior.clusters
        self._find_noise(squares, self.posterior.freedom)

    def _find_noise(self, squares: Floats, freedom: Floats) -> None:
        free = self._free(freedom)
        say = 2 / (1 + free / 10) ** 2  # the panel speaks for a series only until it can speak for itself
        self.noise = (squares + say * self.prior.noise) / (free + say) + LEAST_NOISE

    def _find_dynamics(self, gains: Gains) -> tuple[Floats, Floats]:
        """Return each series' belief in each of the grid's dynamics, and its noise under each."""
        rest = (self.trust.seen * (self.values - self.design.effect(self.posterior.coefficients))).astype(REAL)
        if self.prior.robust:
            in_sample = self.noise * (self._free(self.posterior.freedom) + 1) / (self.count + 1)
            self.trust = self.trust.revised((rest - gains.predict(rest)) / np.sqrt(in_sample), gains.variance + 1)
        fit, squares = residuals.likelihoods(self.prior.grid, rest, self.trust)
        if self.clusters is not None:
            self.prior = replace(self.prior, habits=residuals.habits(fit))
        belief, series = softmax((fit + np.log(self.prior.habits)) * TEMPER, axis=1), np.arange(len(fit))
        noises = squares * (self.noise / squares[series, self.best])[:, None]
        self.best = belief.argmax(1)
        self.noise = np.maximum(noises[series, self.best], LEAST_NOISE)
        return belief, noises

    def _free(self, freedom: Floats) -> Floats:
        return np.maximum(self.count - freedom, 0)


def _typical(squares: Floats, free: Floats, otherwise: float) -> float:
    say = np.minimum(free, 10)
    return float(np.exp((say @ np.log(squares / (free + 1e-9) + LEAST_NOISE) + np.log(otherwise)) / (say.sum() + 1)))
