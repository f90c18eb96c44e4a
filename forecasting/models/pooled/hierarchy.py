"""The hierarchical prior of the regression coefficients, and how it is learnt.

    b_i = panel effect + an effect for each attribute + cluster effect + deviation

A series enters only through its precision A = X'V^-1 X and its score c = X'V^-1 y, which already allow for gaps, late
starts and unequal noise. Deviations are Student-t, written as a scale mixture of Gaussians, so an unusual series keeps
its own pattern. The effects are found by backfitting, the clusters by EM, and the variances by empirical Bayes.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array
from scipy.special import softmax

from forecasting.core.arrays import Floats, Ints, divide
from forecasting.core.codes import lookup, membership
from forecasting.models.pooled.inverse import diagonal, inverse, times
from forecasting.models.pooled.priors import BLOCK_PRIOR_COUNT, PREVIOUS_VALUE_WEIGHT, STUDENT_T_DOF, ZERO_PRIOR_COUNT

PANEL, CLUSTER = "(panel)", "(cluster)"  # the names of the two layers that are not attributes
ROUNDING = 1e-4  # the least prior precision as a share of the data's: about 1000 times the rounding error of float32


class Sketch(NamedTuple):
    """A cheap approximation to the `Posterior` fields of the same names."""

    coefficients: Floats
    effective_dof: Floats
    scales: Floats


class Posterior(NamedTuple):
    """The posterior of each series' coefficients."""

    coefficients: Floats  # (n, p)
    prior_mean: Floats  # (n, p)
    covariance: Floats  # (n, p, p)
    effective_dof: Floats  # (n,) the effective number of coefficients that the series' own data determined
    scales: Floats  # (n,) the Student-t's multiple of the deviations' prior variances
    clusters: Floats  # (n, K) the probability of belonging to each cluster


@dataclass(frozen=True, eq=False)
class Layer:
    """One summand of the prior mean: an effect for the whole panel, for each attribute value, or for each cluster."""

    columns: Ints  # the indices of the design's columns that the layer acts on
    variances: Floats  # (columns,) the prior variances of the effects
    effects: Floats  # (values, columns)

    def refitted(
        self, members: csr_array | Floats, precision: Floats, score: Floats, mean: Floats, blocks: Ints
    ) -> Self:
        """Take one backfitting step: estimate this layer's effects and variances with the other layers fixed.

        Args:
            members: The weight of each series in each of the layer's values, (n, values).
            precision: The precision of each series' evidence about its prior mean, (n, p, p).
            score: The gradient of each series' log likelihood at a prior mean of zero, (n, p).
            mean: Each series' prior mean under the present effects of all layers, (n, p).
            blocks: The term of each column, (p,).

        Returns:
            The layer with its new effects and variances.
        """
        rows = self.columns
        if 2 * len(rows) < len(blocks):  # a narrow layer need not read the whole of each matrix
            precision, rows = precision.take(rows, axis=1), np.arange(len(rows))
        gradient = score[:, self.columns] - times(precision, mean)[:, rows]
        totals = (members.T @ precision.reshape(len(score), -1)).reshape(-1, *precision.shape[1:])
        totals = totals.take(rows, axis=1).take(self.columns, axis=2)
        covariance = inverse(totals, 1 / self.variances)
        effects = times(covariance, members.T @ gradient + times(totals, self.effects))
        gamma = 1 - diagonal(covariance) / self.variances
        variances = _variances((effects**2).sum(0), gamma.sum(0), self.variances, blocks[self.columns])
        return type(self)(self.columns, variances, effects)


@dataclass(frozen=True, eq=False)
class CoefficientPrior:
    """The prior of every series' coefficients: a sum of layers, plus a Student-t deviation."""

    blocks: Ints  # (p,) the term of each column; a term's variances are shrunk towards each other
    variances: Floats  # (p,) the prior variances of the deviations
    layers: dict[str, Layer]
    shares: Floats  # (K,) the prior probability of each cluster
    noise_correlation: Floats | float = 0.0  # (K,) the correlation of the noise between a cluster's members

    def condition(
        self, precision: Floats, score: Floats, codes: dict[str, Ints], scales: Floats, clusters: Floats | None = None
    ) -> tuple[Self, Posterior]:
        """Find the posterior of each series' coefficients, and optionally improve the prior.

            b = m + (A + D^-1)^-1 (c - A m), with prior mean m and D = diag(scale * variances)

        Args:
            precision: A, (n, p, p). The work is done in its floating-point type.
            score: c, (n, p).
            codes: Each series' code, (n,), for the panel and for each attribute.
            scales: Each series' current multiple of the deviations' variances, (n,).
            clusters: The current memberships, (n, K). If they are given, the prior takes one step of learning too.

        Returns:
            The prior, which is unchanged without `clusters`, and the posterior.
        """
        # Keep the prior's precision large enough that rounding errors in the data's precision cannot swamp it.
        prior_precision = np.maximum(1 / (scales[:, None] * self.variances), ROUNDING * diagonal(precision))
        covariance = inverse(precision, prior_precision)
        gamma = np.maximum(1 - diagonal(covariance) * prior_precision, 0)

        prior = self if clusters is None else self._refitted(covariance, prior_precision, score, codes, clusters)

        def deviation_from(mean: Floats) -> Floats:
            return times(covariance, score - times(precision, mean)).astype(float)

        memberships: Floats = np.ones((len(prior_precision), 1))
        if CLUSTER in self.layers:
            memberships = prior._memberships(
                covariance,
                prior_precision,
                prior_precision * deviation_from(prior._mean(codes, None, len(prior_precision))),
            )
        mean = prior._mean(codes, memberships, len(prior_precision))
        deviation = deviation_from(mean)
        if clusters is not None:
            variances = _variances((1 / scales) @ deviation**2, gamma.sum(0), self.variances, self.blocks)
            prior = replace(
                prior, variances=variances, shares=(memberships.sum(0) + 1) / (len(prior_precision) + len(self.shares))
            )
        effective_dof = gamma.sum(1)
        return prior, Posterior(
            mean + deviation, mean, covariance, effective_dof, prior._scales(deviation, effective_dof), memberships
        )

    def sketch(self, precision: Floats, score: Floats, codes: dict[str, Ints], scales: Floats, noise: Floats) -> Sketch:
        """Approximate the posterior without an inverse, by one preconditioned gradient step from the prior mean.

        Args:
            precision: A for a noise variance of 1, (n, p, p).
            score: c for a noise variance of 1, (n, p).
            codes: As for `condition`.
            scales: As for `condition`.
            noise: Each series' noise variance, (n,).

        Returns:
            The approximate coefficients, effective degrees of freedom and scales.
        """
        prior_precision = noise[:, None] / (scales[:, None] * self.variances)
        data_precision = diagonal(precision)
        mean = self._mean(codes, np.tile(self.shares, (len(prior_precision), 1)), len(prior_precision))
        gradient = score - times(precision, mean)
        step = gradient / (data_precision + prior_precision)
        step *= divide(np.vecdot(gradient, step), np.vecdot(times(precision, step) + prior_precision * step, step))[
            :, None
        ]
        effective_dof = (data_precision / (data_precision + prior_precision)).sum(1)
        return Sketch(mean + step, effective_dof, self._scales(step, effective_dof))

    def _scales(self, deviation: Floats, effective_dof: Floats) -> Floats:
        """The E-step of a Student-t: each series' multiple of the prior variance."""
        return (STUDENT_T_DOF + deviation**2 @ (1 / self.variances)) / (STUDENT_T_DOF + effective_dof)

    def _refitted(
        self, covariance: Floats, prior_precision: Floats, score: Floats, codes: dict[str, Ints], clusters: Floats
    ) -> Self:
        """Return the prior after one backfitting sweep over its layers."""
        # The precision of a series' evidence about its prior mean, once its deviation is integrated out.
        evidence = covariance * -prior_precision[:, None]
        diagonal(evidence)[...] += 1
        evidence *= prior_precision[..., None]
        prior = self
        gradient_at_zero = prior_precision * times(covariance, score)
        for name, layer in self.layers.items():
            if name == CLUSTER:
                # A series belongs to just one cluster, so each cluster is fitted to all that the other layers leave
                # unexplained. Members with correlated noise count as fewer, by Kish's design effect.
                members = clusters / (1 + self.noise_correlation * np.maximum(clusters.sum(0) - 1, 0))
                shares = None
                layer = replace(layer, effects=np.zeros_like(layer.effects))
            else:
                members = membership(codes[name], len(layer.effects))
                shares = clusters
            mean = prior._mean(codes, shares, len(score))
            layer = layer.refitted(members, evidence, gradient_at_zero, mean, self.blocks)
            prior = replace(prior, layers=prior.layers | {name: layer})
        return prior

    def _mean(self, codes: dict[str, Ints], clusters: Floats | None, size: int) -> Floats:
        """Return each series' prior mean, (size, p). If `clusters` is None, the clusters' layer is left out."""
        mean = np.zeros((size, len(self.blocks)))
        for name, layer in self.layers.items():
            if name != CLUSTER:
                mean[:, layer.columns] += lookup(layer.effects, codes[name])
            elif clusters is not None:
                mean[:, layer.columns] += clusters @ layer.effects
        return mean

    def _memberships(self, covariance: Floats, prior_precision: Floats, gradient: Floats) -> Floats:
        """Return the probability that each series belongs to each cluster, (n, K): the E-step of EM.

        `gradient`, (n, p), is the gradient of each series' log likelihood at its prior mean without the clusters'
        layer.
        """
        layer = self.layers[CLUSTER]
        effects = np.zeros((gradient.shape[1], len(self.shares)))
        effects[layer.columns] = layer.effects.T
        weighted = prior_precision.astype(covariance.dtype)[:, None] * effects.T.astype(covariance.dtype, order="C")
        curvature = prior_precision @ effects**2 - np.einsum("nkp,nkp->nk", weighted @ covariance, weighted)
        return softmax(gradient @ effects - curvature / 2 + np.log(self.shares), axis=1)


def _variances(squares: Floats, gamma: Floats, old: Floats, blocks: Ints) -> Floats:
    """MacKay (1992), "Bayesian Interpolation": variance = sum b^2 / sum gamma, shrunk to the block's mean.

    gamma = 1 - posterior variance / prior variance is a coefficient's effective degrees of freedom.
    """
    blocks = np.unique(blocks, return_inverse=True)[1]
    typical = np.bincount(blocks, old) / np.bincount(blocks)
    dof = np.bincount(blocks, gamma)
    dof += np.minimum(dof, ZERO_PRIOR_COUNT)
    block = (np.bincount(blocks, squares) + PREVIOUS_VALUE_WEIGHT * typical) / (dof + PREVIOUS_VALUE_WEIGHT)
    return np.maximum((squares + BLOCK_PRIOR_COUNT * block[blocks]) / (np.maximum(gamma, 0) + BLOCK_PRIOR_COUNT), 1e-8)
