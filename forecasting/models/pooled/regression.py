"""Regression with a wandering level, for many series under one prior.

The method is iterated conditional modes. Each round whitens the columns by the series' dynamics, estimates the
coefficients, and then examines the residuals for outliers, for jumps of the level and for the best dynamics. Under a
learnt prior, the first round changes little for most series, and they skip the second.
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

PRIOR_SAMPLE, LONG_SAMPLE = 400, 300  # how many series the prior is learnt from, for short and for long histories
BLOCK = 1000  # the most series estimated at once, so that their filters' states fit the cache
# The updates of the prior in each round of learning. A full sample moves the prior further in each update, so it takes
# the quick schedule.
LEARNING, QUICK_LEARNING = (2, 2, 1), (2, 1, 1)
# A series skips the second round if its level has no jump, the dynamics that whitened it are more than SETTLED_BELIEF
# times as probable as the best, and none of its variances changed by SETTLED_FACTOR or more.
SETTLED_BELIEF, SETTLED_FACTOR = 0.2, 1.5
SKETCHES = 2  # the cheap steps that give first estimates of a series' noise and Student-t scale
SCORED_PERIODS = 730  # the number of latest periods on which the candidate dynamics are compared
UNPROVEN_DAYS = 6  # a move in this many last days is not taken for a jump: it may be a storm or a long weekend
PRIOR_PERIODS = 2.0  # the weight, in periods, of SERIES_NOISE in a robust estimate of a series' noise
AVERAGED = 8  # how many of a series' likeliest dynamics are averaged in its forecast


@dataclass(frozen=True, eq=False)
class Prior:
    """All that is assumed of a series before its data is seen.

    Attributes:
        hierarchy: The prior of the coefficients.
        grid: The G candidate dynamics.
        grid_prior: The relative frequency of each candidate among the panel's series, (G,).
        noise: The typical noise variance, on the model's scale.
        robust: Whether outliers and jumps of the level are looked for.
        unproven: The number of last periods in which no jump is accepted.
    """

    hierarchy: CoefficientPrior
    grid: Dynamics
    grid_prior: Floats
    noise: float
    robust: bool
    unproven: int

    @classmethod
    def first(
        cls,
        design: Design,
        year: float,
        noise: float = SERIES_NOISE,
        layers: dict[str, Layer] | None = None,
        robust: bool = True,
    ) -> Self:
        """Return the guess from which learning starts.

        Args:
            design: The regression's columns, with their prior standard deviations.
            year: The number of periods in a year.
            noise: A first guess at the noise variance.
            layers: The layers of shared effects, by name. With none, the prior mean is zero.
            robust: Whether to look for outliers and jumps of the level.
        """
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
    """The series to be estimated, on the model's scale, with their columns."""

    values: Floats  # (T, n)
    design: Design
    codes: dict[str, Ints]  # (n,) each series' code, for the panel and for each attribute
    intermittency: Floats  # (n,) the probability that a sale is followed by a zero
    last_sale: Ints  # (n,) the last period with non-zero sales

    @classmethod
    def of(cls, panel: Panel, values: Floats, design: Design, codes: dict[str, Ints]) -> Self:
        """Return the data of `panel`, whose sales on the model's scale are `values`, (n, T)."""
        return cls(values.T, design, codes, intermittency(panel.y), last_true(np.abs(panel.y) > 0))

    @classmethod
    def steady(cls, values: Floats, design: Design) -> Self:
        """Return the data of `values`, (T, n), that have no attributes and are never intermittent, such as indices."""
        return cls(values, design, {}, np.zeros(values.shape[1]), np.full(values.shape[1], len(values)))

    def take(self, rows: Ints | slice) -> Self:
        """Return the data of the series in `rows`."""
        codes = {name: each[rows] for name, each in self.codes.items()}
        return type(self)(
            self.values[:, rows], self.design.take(rows), codes, self.intermittency[rows], self.last_sale[rows]
        )


def prior_sample(periods: int) -> int:
    """Return how many series to learn the prior from, given the number of `periods` of history."""
    return PRIOR_SAMPLE if periods <= SCORED_PERIODS else LONG_SAMPLE


def estimate(data: RegressionData, prior: Prior) -> Estimate:
    """Estimate each series on its own.

    Args:
        data: The n series and their columns.
        prior: A prior from `learn`, which stays fixed.

    Returns:
        The estimates of the n series.
    """
    size = data.values.shape[1]
    edges = np.linspace(0, size, 1 - (-size // BLOCK)).astype(int)
    return Estimate.join([_estimate_block(data.take(rows), prior) for rows in map(slice, edges[:-1], edges[1:])])


def learn(data: RegressionData, prior: Prior, clusters: Floats | None = None) -> tuple[Prior, Estimate]:
    """Learn the prior by empirical Bayes.

    Args:
        data: A sample of n series and their columns.
        prior: The first guess at the prior.
        clusters: The first guess at the series' cluster memberships, (n, K). By default there is one cluster.

    Returns:
        The learnt prior, and the estimates of the n series from the last round.
    """
    fit = _Fit(data, prior, np.ones((data.values.shape[1], 1)) if clusters is None else clusters)
    for steps in LEARNING if len(fit.count) < prior_sample(len(data.values)) else QUICK_LEARNING:
        found = fit.round(steps)
    return fit.prior, found


def _estimate_block(data: RegressionData, prior: Prior) -> Estimate:
    """Run one round for all the series, and a second for those that have not settled."""
    fit = _Fit(data, prior)
    found = fit.round()
    if len(rows := np.flatnonzero(~fit.settled)):
        found.put(rows, fit.continued(data, rows).round())
    return found


class _Fit:
    """The changing estimates of some series during the rounds. If `clusters` is given, the prior is learnt too."""

    def __init__(self, data: RegressionData, prior: Prior, clusters: Floats | None = None) -> None:
        self.design, self.codes, self.prior, self.clusters = data.design, data.codes, prior, clusters
        self.values = zero_filled(data.values).astype(REAL, order="C")
        self.disturbances = Disturbances.none(data.values)
        self.intermittency = data.intermittency
        # No jump is accepted after the last sale: the screening decides whether a final run of zeros will last.
        self.latest_jump = np.minimum(data.last_sale, len(data.values) - 1 - prior.unproven)
        self.count = self.disturbances.counted.sum(0)
        self.best = np.full(len(self.count), prior.grid_prior.argmax())
        self.scales: Floats = np.ones(len(self.count))
        self.started = False

    def continued(self, data: RegressionData, rows: Ints) -> "_Fit":
        """Return a fit of the series in `rows` that starts from their present estimates."""
        fit = _Fit(data.take(rows), self.prior)
        fit.disturbances, fit.started = self.disturbances.take(rows), True
        fit.best, fit.scales, fit.noise = self.best[rows], self.scales[rows], self.noise[rows]
        return fit

    def round(self, steps: int = 1) -> Estimate:
        """Run one round with `steps` updates of the coefficients, and record which series have `settled`."""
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
        # The panel's typical noise matters only while a series has few observations of its own.
        prior_weight = 2 / (1 + residual_dof / 10) ** 2
        self.noise = (squares + prior_weight * self.prior.noise) / (residual_dof + prior_weight) + MIN_NOISE

    def _find_dynamics(self, gains: Gains) -> tuple[Floats, Floats]:
        """Revise outliers and jumps. Return the probability of each candidate dynamics and its noise, both (n, G)."""
        residual = self.values - self.design.effect(self.posterior.coefficients.astype(REAL))
        residual *= self.disturbances.seen
        if self.prior.robust:
            innovation = self._studentised(residual, gains)
            # Every order of an intermittent series is a large error, so its threshold is higher.
            clip = CLIP / (1 - self.intermittency) ** 2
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
        """Return the one-step errors divided by the noise's standard deviation, (T, n).

        In a short history, one huge error inflates the noise enough to hide itself. A series in which one error
        outweighs all the others is therefore measured against a robust estimate of its noise.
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
    """Return the weighted geometric mean of the series' noise variances, with `otherwise` as one more of them."""
    weights = np.minimum(residual_dof, 10)
    return float(
        np.exp(
            (weights @ np.log(squares / (residual_dof + 1e-9) + MIN_NOISE) + np.log(otherwise)) / (weights.sum() + 1)
        )
    )
