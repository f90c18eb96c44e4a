"""The prior of the coefficients, and how it is learnt.

    b_i = panel effect + an effect for each attribute + cluster effect + own deviation

A series enters only through its evidence, A = X'V^-1 X and c = X'V^-1 y, so gaps, late starts and unequal noise need no
thought here. Own deviations are Student-t: each series has a scale, so an odd one keeps its own pattern.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array
from scipy.special import softmax

from forecasting.arrays import Floats, Ints, divide
from forecasting.codes import lookup, membership
from forecasting.models.pooled.inverse import diagonal, inverse, times

PANEL, CLUSTER = "(panel)", "(cluster)"
ROUNDING = 1e-4  # a thousand times that of the evidence, which is found in single precision
TAILS = 4.0  # degrees of freedom of the own deviations
ALIKE = 4.0  # how many series' worth of say a coefficient's block has in its variance
HOLD = 0.3  # and its last value, which is all there is where the data is silent


class Sketch(NamedTuple):
    coefficients: Floats
    freedom: Floats
    scales: Floats


class Posterior(NamedTuple):
    coefficients: Floats  # (n, p)
    borrowed: Floats  # (n, p) their prior mean
    cover: Floats  # (n, p, p)
    freedom: Floats  # (n,) the number of coefficients that a series' own data decided
    scales: Floats  # (n,)
    clusters: Floats  # (n, K) memberships


@dataclass(frozen=True, eq=False)
class Layer:
    """Effects on some columns that series share: for the whole panel, each value of an attribute, or each cluster."""

    columns: Ints
    variances: Floats  # (columns,)
    effects: Floats  # (values, columns)

    def refitted(self, members: csr_array | Floats, precision: Floats, pull: Floats, blocks: Ints) -> Self:
        """Return the likeliest effects given all other layers. `pull` is each series' gradient at the present ones."""
        totals = (members.T @ precision.reshape(len(pull), -1)).reshape(-1, *precision.shape[1:])
        totals = totals.take(self.columns, axis=1).take(self.columns, axis=2)
        cover = inverse(totals, 1 / self.variances)
        effects = times(cover, members.T @ pull[:, self.columns] + times(totals, self.effects))
        informed = 1 - diagonal(cover) / self.variances
        variances = _variances((effects**2).sum(0), informed.sum(0), self.variances, blocks[self.columns])
        return type(self)(self.columns, variances, effects)


@dataclass(frozen=True, eq=False)
class Hierarchy:
    blocks: Ints  # (p,) coefficients that are alike
    variances: Floats  # (p,) of the own deviations
    layers: dict[str, Layer]
    shares: Floats  # (K,) of the clusters
    together: Floats | float = 0.0  # (K,) how much of their members' noise is common to them

    def condition(
        self, precision: Floats, score: Floats, codes: dict[str, Ints], scales: Floats, clusters: Floats | None = None
    ) -> tuple[Self, Posterior]:
        """Return the series' posterior. Given their `clusters` so far, take one step of learning the prior first.

        The work is done in the floating-point type of `precision`.
        """
        # No prior is so vague beside the data that rounding would swamp it.
        own = np.maximum(1 / (scales[:, None] * self.variances), ROUNDING * diagonal(precision))
        cover = inverse(precision, own)
        informed = np.maximum(1 - diagonal(cover) * own, 0)

        prior = self if clusters is None else self._refitted(cover, own, score, codes, clusters)

        def deviation_from(mean: Floats) -> Floats:
            return times(cover, score - times(precision, mean)).astype(float)

        memberships: Floats = np.ones((len(own), 1))
        if CLUSTER in self.layers:
            memberships = prior._memberships(cover, own, own * deviation_from(prior._mean(codes, None, len(own))))
        mean = prior._mean(codes, memberships, len(own))
        deviation = deviation_from(mean)
        if clusters is not None:
            variances = _variances((1 / scales) @ deviation**2, informed.sum(0), self.variances, self.blocks)
            prior = replace(prior, variances=variances, shares=(memberships.sum(0) + 1) / (len(own) + len(self.shares)))
        freedom = informed.sum(1)
        return prior, Posterior(mean + deviation, mean, cover, freedom, prior._scales(deviation, freedom), memberships)

    def sketch(self, precision: Floats, score: Floats, codes: dict[str, Ints], scales: Floats, noise: Floats) -> Sketch:
        """Approximate the posterior with no inverse: one step from the prior mean, as if the columns were unrelated."""
        own, alone = noise[:, None] / (scales[:, None] * self.variances), diagonal(precision)
        mean = self._mean(codes, np.tile(self.shares, (len(own), 1)), len(own))
        gradient = score - times(precision, mean)
        step = gradient / (alone + own)
        step *= divide(np.vecdot(gradient, step), np.vecdot(times(precision, step) + own * step, step))[:, None]
        freedom = (alone / (alone + own)).sum(1)
        return Sketch(mean + step, freedom, self._scales(step, freedom))

    def _scales(self, deviation: Floats, freedom: Floats) -> Floats:
        return (TAILS + deviation**2 @ (1 / self.variances)) / (TAILS + freedom)

    def _refitted(self, cover: Floats, own: Floats, score: Floats, codes: dict[str, Ints], clusters: Floats) -> Self:
        # With its own deviation integrated out, this is all that a series says about its prior mean.
        evidence = cover * -own[:, None]
        diagonal(evidence)[...] += 1
        evidence *= own[..., None]
        prior, pull = self, own * times(cover, score)
        for name, layer in self.layers.items():
            if name == CLUSTER:
                # Membership is either-or, so each cluster answers for all that the other layers leave of its members.
                # Members that are hit by the same shocks say less about their season than their number suggests.
                members = clusters / (1 + self.together * np.maximum(clusters.sum(0) - 1, 0))
                shares, layer = None, replace(layer, effects=np.zeros_like(layer.effects))
            else:
                members, shares = membership(codes[name], len(layer.effects)), clusters
            gradient = pull - times(evidence, prior._mean(codes, shares, len(pull)))
            prior = replace(
                prior, layers=prior.layers | {name: layer.refitted(members, evidence, gradient, self.blocks)}
            )
        return prior

    def _mean(self, codes: dict[str, Ints], clusters: Floats | None, size: int) -> Floats:
        mean = np.zeros((size, len(self.blocks)))
        for name, layer in self.layers.items():
            if name != CLUSTER:
                mean[:, layer.columns] += lookup(layer.effects, codes[name])
            elif clusters is not None:
                mean[:, layer.columns] += clusters @ layer.effects
        return mean

    def _memberships(self, cover: Floats, own: Floats, pull: Floats) -> Floats:
        """`pull` is each series' gradient at its prior mean without the clusters."""
        layer = self.layers[CLUSTER]
        effects = np.zeros((pull.shape[1], len(self.shares)))
        effects[layer.columns] = layer.effects.T
        weighted = own.astype(cover.dtype)[:, None] * effects.T.astype(cover.dtype, order="C")
        curvature = own @ effects**2 - np.einsum("nkp,nkp->nk", weighted @ cover, weighted)
        return softmax(pull @ effects - curvature / 2 + np.log(self.shares), axis=1)


def _variances(squares: Floats, informed: Floats, old: Floats, blocks: Ints) -> Floats:
    """MacKay's step, squared size over the number of times the data spoke, with each block informing its members."""
    blocks = np.unique(blocks, return_inverse=True)[1]
    typical = np.bincount(blocks, old) / np.bincount(blocks)
    shared = (np.bincount(blocks, squares) + HOLD * typical) / (np.bincount(blocks, informed) + HOLD)
    return np.maximum((squares + ALIKE * shared[blocks]) / (np.maximum(informed, 0) + ALIKE), 1e-8)
