"""Regression with a wandering level, for many series under one prior.

This is iterated conditional modes. Each round whitens the columns by the series' dynamics, finds the
coefficients, and then looks again at what they leave: which values are outliers, where the level jumped, and
which dynamics fit. Under a prior that has been learnt, most series find nothing new in the first round, and skip the
second.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import softmax

from forecasting.core.arrays import Floats, Ints, last_true, median, robust_sd, zero_filled
from forecasting.core.panel import Panel
from forecasting.models.pooled import residuals
from forecasting.models.pooled.design import Design
from forecasting.models.pooled.dynamics import MIDDLE, REAL, Dynamics, Gains
from forecasting.models.pooled.estimate import Estimate
from forecasting.models.pooled.hierarchy import CLUSTER, CoefficientPrior, Layer
from forecasting.models.pooled.priors import LIKELIHOOD_TEMPER, SERIES_NOISE
from forecasting.models.pooled.residuals import CLIP, MIN_NOISE, Disturbances
from forecasting.models.pooled.transform import intermittency
from forecasting.models.pooled.whitening import Moments, moments

PRIOR_SAMPLE, LONG_SAMPLE = 400, 300  # series that are enough to learn a prior from; fewer if they are long
BLOCK = 1000  # series whose filters' states fit the cache
LEARNING, QUICK_LEARNING = (2, 2, 1), (2, 1, 1)  # steps in each round; a full sample moves the prior further in one
# A series is settled if the dynamics that it was whitened by are this likely beside the best, and if no period's noise
# and no variance of its prior has changed by more than this factor.
SETTLED_BELIEF, SETTLED_FACTOR = 0.2, 1.5
SKETCHES = 2  # cheap steps that find the size of the noise and of a series' own pattern first
SCORED_PERIODS = 730  # the latest periods, which are enough to tell the dynamics apart
UNPROVEN_DAYS = 6  # a storm or a long weekend is no new level
PRIOR_PERIODS = 2.0  # what the usual noise counts for in a robust one
AVERAGED = 8  # the likeliest dynamics of a series, whose forecasts are averaged


@dataclass(frozen=True, eq=False)
class Prior:
    hierarchy: CoefficientPrior
    grid: Dynamics
    grid_prior: Floats  # (G,) how often the panel's series take each of the grid's dynamics
    noise: float  # the typical variance
    robust: bool
    unproven: int  # the last periods, in which a jump of the level is not yet believed

    @classmethod
    def first(
        cls,
        design: Design,
        year: float,
        noise: float = SERIES_NOISE,
        layers: dict[str, Layer] | None = None,
        robust: bool = True,
    ) -> Self:
        """Return the guess from which learning starts."""
        layers = {name: layer for name, layer in (layers or {}).items() if len(layer.columns)}
        clusters = len(layers[CLUSTER].effects) if CLUSTER in layers else 1
        variances = (design.prior_sds / (2 if layers else 1)) ** 2
        grid = Dynamics.grid(year)
        grid_prior = 1.0 + (np.arange(len(grid.level_variance)) == MIDDLE)
        return cls(
            CoefficientPrior(design.blocks, variances, layers, np.ones(clusters) / clusters),
            grid,
            grid_prior,
            noise,
            robust,
            int(year * UNPROVEN_DAYS / 365),
        )


class RegressionData(NamedTuple):
    """Some series, on the model's scale."""

    values: Floats  # (T, n)
    design: Design
    codes: dict[str, Ints]
    intermittency: Floats  # (n,)
    last_sale: Ints  # (n,)

    @classmethod
    def of(cls, panel: Panel, values: Floats, design: Design, codes: dict[str, Ints]) -> Self:
        return cls(values.T, design, codes, intermittency(panel.y), last_true(np.abs(panel.y) > 0))

    @classmethod
    def steady(cls, values: Floats, design: Design) -> Self:
        return cls(values, design, {}, np.zeros(values.shape[1]), np.full(values.shape[1], len(values)))

    def take(self, rows: Ints | slice) -> Self:
        codes = {name: each[rows] for name, each in self.codes.items()}
        return type(self)(
            self.values[:, rows], self.design.take(rows), codes, self.intermittency[rows], self.last_sale[rows]
        )


def prior_sample(periods: int) -> int:
    return PRIOR_SAMPLE if periods <= SCORED_PERIODS else LONG_SAMPLE


def estimate(data: RegressionData, prior: Prior) -> Estimate:
    """Estimate each series on its own, under a prior that has been learnt."""
    size = data.values.shape[1]
    edges = np.linspace(0, size, 1 - (-size // BLOCK)).astype(int)
    return Estimate.join([_estimate_block(data.take(rows), prior) for rows in map(slice, edges[:-1], edges[1:])])


def learn(data: RegressionData, prior: Prior, clusters: Floats | None = None) -> tuple[Prior, Estimate]:
    """Learn the prior from a first guess at it and at the series' clusters, and estimate the series on the way."""
    fit = _Fit(data, prior, np.ones((data.values.shape[1], 1)) if clusters is None else clusters)
    for steps in LEARNING if len(fit.count) < prior_sample(len(data.values)) else QUICK_LEARNING:
        found = fit.round(steps)
    return fit.prior, found


def _estimate_block(data: RegressionData, prior: Prior) -> Estimate:
    fit = _Fit(data, prior)
    found = fit.round()
    if len(rows := np.flatnonzero(~fit.settled)):
        found.put(rows, fit.continued(data, rows).round())
    return found


class _Fit:
    """Some series' estimates, as the rounds improve them. Given their `clusters`, the prior is improved too."""

    def __init__(self, data: RegressionData, prior: Prior, clusters: Floats | None = None) -> None:
        self.design, self.codes, self.prior, self.clusters = data.design, data.codes, prior, clusters
        self.values = zero_filled(data.values).astype(REAL, order="C")
        self.disturbances = Disturbances.none(data.values)
        self.intermittency = data.intermittency
        # Whether a silence will last is for the screening to say.
        self.latest_jump = np.minimum(data.last_sale, len(data.values) - 1 - prior.unproven)
        self.count = self.disturbances.counted.sum(0)
        self.best = np.full(len(self.count), prior.grid_prior.argmax())
        self.scales: Floats = np.ones(len(self.count))
        self.started = False

    def continued(self, data: RegressionData, rows: Ints) -> "_Fit":
        """Return the fit of some of the series, as far as it has come."""
        fit = _Fit(data.take(rows), self.prior)
        fit.disturbances, fit.started = self.disturbances.take(rows), True
        fit.best, fit.scales, fit.noise = self.best[rows], self.scales[rows], self.noise[rows]
        return fit

    def round(self, steps: int = 1) -> Estimate:
        gains, reduced = self._whiten()
        if not self.started:
            self._start(reduced)
        dynamics, variances = self.best, np.array([self.scales, self.noise])
        for _ in range(steps):
            self._find_coefficients(reduced)
        moved = np.array([self.scales, self.noise]) / variances
        belief, noises = self._find_dynamics(gains)
        changes = [*moved, *1 / moved, self.disturbances.noise_inflation.max(0)]
        self.settled = (
            (belief[np.arange(len(belief)), dynamics] > SETTLED_BELIEF * belief.max(1))
            & (np.max(changes, axis=0) < SETTLED_FACTOR)
            & ~self.disturbances.jumps.any(0)
        )
        return self._estimate(reduced, belief, noises)

    def _whiten(self) -> tuple[Gains, Moments]:
        disturbances = self.disturbances
        gains = Gains.of(self.prior.grid.take(self.best), disturbances.noise, disturbances.jumps)
        weights = np.sqrt(disturbances.counted / (gains.variance + disturbances.noise_inflation))
        return gains, moments(gains, weights, self.design, self.values)

    def _estimate(self, reduced: Moments, belief: Floats, noises: Floats) -> Estimate:
        """Keep each series' likeliest dynamics, for Bayesian model averaging."""
        choices = np.argsort(-belief, axis=1, kind="stable")[:, :AVERAGED]
        weights = np.take_along_axis(belief, choices, 1)
        return Estimate(
            coefficients=self.posterior.coefficients,
            prior_mean=self.posterior.prior_mean,
            covariance=self.posterior.covariance.astype(REAL, copy=False),
            absorbed=reduced.absorbed,
            choices=choices,
            weights=weights / weights.sum(1, keepdims=True),
            noise=np.take_along_axis(noises, choices, 1),
            noise_inflation=self.disturbances.noise_inflation.T,
            jumps=self.disturbances.jumps.T,
        )

    def _start(self, reduced: Moments) -> None:
        self.started = True
        self.noise = (0.3 * reduced.total + self.prior.noise) / (self.count + 1)
        for _ in range(SKETCHES):
            sketch = self.prior.hierarchy.sketch(reduced.precision, reduced.score, self.codes, self.scales, self.noise)
            self.scales = sketch.scales
            self._find_noise(reduced.squares(sketch.coefficients), sketch.effective_dof)

    def _find_coefficients(self, reduced: Moments) -> None:
        # Learning adds up many series' rounding errors, so it alone needs double precision.
        weight = (1 / self.noise[:, None]).astype(REAL if self.clusters is None else float)
        hierarchy, self.posterior = self.prior.hierarchy.condition(
            reduced.precision * weight[..., None], reduced.score * weight, self.codes, self.scales, self.clusters
        )
        squares = reduced.squares(self.posterior.coefficients)
        self.scales = self.posterior.scales
        if self.clusters is not None:
            typical = _typical_noise(squares, self._residual_dof(self.posterior.effective_dof), self.prior.noise)
            self.prior = replace(self.prior, hierarchy=hierarchy, noise=typical)
            self.clusters = self.posterior.clusters
        self._find_noise(squares, self.posterior.effective_dof)

    def _find_noise(self, squares: Floats, effective_dof: Floats) -> None:
        residual_dof = self._residual_dof(effective_dof)
        prior_weight = (
            2 / (1 + residual_dof / 10) ** 2
        )  # the panel speaks for a series only until it can speak for itself
        self.noise = (squares + prior_weight * self.prior.noise) / (residual_dof + prior_weight) + MIN_NOISE

    def _find_dynamics(self, gains: Gains) -> tuple[Floats, Floats]:
        """Return each series' belief in each of the grid's dynamics, and its noise under each."""
        residual = self.values - self.design.effect(self.posterior.coefficients.astype(REAL))
        residual *= self.disturbances.seen
        if self.prior.robust:
            innovation = self._studentised(residual, gains)
            clip = CLIP / (1 - self.intermittency) ** 2  # to an intermittent series, every order is a surprise
            self.disturbances = self.disturbances.revised(innovation, gains.variance + 1, clip, self.latest_jump)
        fit, squares = residuals.likelihoods(
            self.prior.grid, residual[-SCORED_PERIODS:], self.disturbances.last(SCORED_PERIODS)
        )
        if self.clusters is not None:
            self.prior = replace(self.prior, grid_prior=residuals.grid_weights(fit))
        belief = softmax((fit + np.log(self.prior.grid_prior)) * LIKELIHOOD_TEMPER, axis=1)
        series = np.arange(len(fit))
        noises = squares * (self.noise / squares[series, self.best])[:, None]
        self.best = belief.argmax(1)
        self.noise = np.maximum(noises[series, self.best], MIN_NOISE)
        return belief, noises

    def _studentised(self, residual: Floats, gains: Gains) -> Floats:
        """Return the innovations in units of the noise.

        One that outweighs all the others would mask itself in a short history, so that series' noise is a robust one.
        """
        innovation = residual - gains.filter(residual)
        noise = self.noise * (self._residual_dof(self.posterior.effective_dof) + 1) / (self.count + 1)
        squares = self.disturbances.counted * innovation**2 / (gains.variance + self.disturbances.noise_inflation)
        rows = np.flatnonzero(squares.max(0) * (1 - self.intermittency) > squares.sum(0) / 2)
        values, count = np.where(self.disturbances.seen[:, rows], residual[:, rows], np.nan).T, self.count[rows]
        robust = robust_sd(values - median(values)[:, None]) ** 2
        robust = (count * robust + PRIOR_PERIODS * SERIES_NOISE) / (count + PRIOR_PERIODS)
        noise[rows] = np.minimum(noise[rows], robust)
        return innovation / np.sqrt(noise, dtype=REAL)

    def _residual_dof(self, effective_dof: Floats) -> Floats:
        return np.maximum(self.count - effective_dof, 0)


def _typical_noise(squares: Floats, residual_dof: Floats, otherwise: float) -> float:
    weights = np.minimum(residual_dof, 10)
    return float(
        np.exp(
            (weights @ np.log(squares / (residual_dof + 1e-9) + MIN_NOISE) + np.log(otherwise)) / (weights.sum() + 1)
        )
    )
