"""The prior of the coefficients, and how it is learnt.

    b_i = panel effect + an effect for each attribute + cluster effect + deviation

A series enters only through its evidence, A = X'V^-1 X and c = X'V^-1 y, so gaps, late starts and unequal noise need no
thought here. Deviations are Student-t, as a scale mixture of Gaussians, so an odd series keeps its pattern. The effects
are found by backfitting, the clusters by EM, and the variances by empirical Bayes.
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

PANEL, CLUSTER = "(panel)", "(cluster)"
ROUNDING = 1e-4  # a thousand times that of the evidence, which is found in single precision


class Sketch(NamedTuple):
    coefficients: Floats
    effective_dof: Floats
    scales: Floats


class Posterior(NamedTuple):
    coefficients: Floats  # (n, p)
    prior_mean: Floats  # (n, p)
    covariance: Floats  # (n, p, p)
    effective_dof: Floats  # (n,) the number of coefficients that a series' data decided
    scales: Floats  # (n,)
    clusters: Floats  # (n, K) memberships


@dataclass(frozen=True, eq=False)
class Layer:
    """Effects on some columns that series share: for the whole panel, each value of an attribute, or each cluster."""

    columns: Ints
    variances: Floats  # (columns,)
    effects: Floats  # (values, columns)

    def refitted(
        self, members: csr_array | Floats, precision: Floats, score: Floats, mean: Floats, blocks: Ints
    ) -> Self:
        """Return the likeliest effects given all other layers. `mean` is each series', with the present effects."""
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
    blocks: Ints  # (p,) coefficients that are alike
    variances: Floats  # (p,) of the deviations
    layers: dict[str, Layer]
    shares: Floats  # (K,) of the clusters
    noise_correlation: Floats | float = 0.0  # (K,) between each cluster's members

    def condition(
        self, precision: Floats, score: Floats, codes: dict[str, Ints], scales: Floats, clusters: Floats | None = None
    ) -> tuple[Self, Posterior]:
        """Return the series' posterior. Given their `clusters` so far, take one step of learning the prior first.

        The work is done in the floating-point type of `precision`.
        """
        # No prior is so vague beside the data that rounding would swamp it.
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
        """Approximate the posterior with no inverse: one step from the prior mean, as if the columns were unrelated."""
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
        # With its deviation integrated out, this is all that a series says about its prior mean.
        evidence = covariance * -prior_precision[:, None]
        diagonal(evidence)[...] += 1
        evidence *= prior_precision[..., None]
        prior = self
        gradient_at_zero = prior_precision * times(covariance, score)
        for name, layer in self.layers.items():
            if name == CLUSTER:
                # Membership is either-or, so each cluster answers for all that the other layers leave of its members.
                # Members that are hit by the same shocks say less about their season than their number suggests:
                # this is Kish's design effect.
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
        mean = np.zeros((size, len(self.blocks)))
        for name, layer in self.layers.items():
            if name != CLUSTER:
                mean[:, layer.columns] += lookup(layer.effects, codes[name])
            elif clusters is not None:
                mean[:, layer.columns] += clusters @ layer.effects
        return mean

    def _memberships(self, covariance: Floats, prior_precision: Floats, gradient: Floats) -> Floats:
        """`gradient` is each series' gradient at its prior mean without the clusters."""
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
