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

from forecasting.arrays import Floats, Ints
from forecasting.codes import lookup, membership

PANEL, CLUSTER = "(panel)", "(cluster)"
CACHE = 1_500_000  # bytes
TAILS = 4.0  # degrees of freedom of the own deviations
ALIKE = 4.0  # how many series' worth of say a coefficient's block has in its variance
HOLD = 0.3  # and its last value, which is all there is where the data is silent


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
        size = len(self.columns)
        totals = (members.T @ self.block(precision).reshape(len(pull), -1)).reshape(-1, size, size)
        cover = invert(totals + np.diag(1 / self.variances))
        effects = times(cover, members.T @ pull[:, self.columns] + times(totals, self.effects))
        informed = 1 - np.diagonal(cover, axis1=1, axis2=2) / self.variances
        variances = _variances((effects**2).sum(0), informed.sum(0), self.variances, blocks[self.columns])
        return type(self)(self.columns, variances, effects)

    def block(self, matrices: Floats) -> Floats:
        return matrices if len(self.columns) == matrices.shape[1] else matrices[:, self.columns[:, None], self.columns]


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
        """Return the series' posterior. Given their `clusters` so far, take one step of learning the prior first."""
        own = 1 / (scales[:, None] * self.variances)
        diagonal = np.arange(own.shape[1])
        cover = precision.copy()
        cover[:, diagonal, diagonal] += own
        cover = invert(cover)
        doubt = cover[:, diagonal, diagonal]
        # With its own deviation integrated out, this is all that a series says about its prior mean.
        evidence = cover * -own[:, None]
        evidence[:, diagonal, diagonal] += 1
        evidence *= own[..., None]
        pull = own * times(cover, score)

        prior = self if clusters is None else self._refitted(evidence, pull, codes, clusters)
        mean = prior._mean(codes, None, len(own))
        memberships = prior._memberships(evidence, pull - times(evidence, mean))
        mean = prior._mean(codes, memberships, len(own))
        deviation = (pull - times(evidence, mean)) / own
        informed = np.maximum(1 - doubt * own, 0)
        if clusters is not None:
            variances = _variances((1 / scales) @ deviation**2, informed.sum(0), self.variances, self.blocks)
            prior = replace(prior, variances=variances, shares=(memberships.sum(0) + 1) / (len(own) + len(self.shares)))
        scales = (TAILS + deviation**2 @ (1 / prior.variances)) / (TAILS + informed.sum(1))
        return prior, Posterior(mean + deviation, mean, cover, informed.sum(1), scales, memberships)

    def _refitted(self, evidence: Floats, pull: Floats, codes: dict[str, Ints], clusters: Floats) -> Self:
        prior = self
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

    def _memberships(self, evidence: Floats, pull: Floats) -> Floats:
        if CLUSTER not in self.layers:
            return np.ones((len(pull), 1))
        layer = self.layers[CLUSTER]
        effects = np.zeros((pull.shape[1], len(self.shares)))
        effects[layer.columns] = layer.effects.T
        squares = (effects[:, None] * effects).reshape(-1, len(self.shares))
        fit = pull @ effects - evidence.reshape(len(pull), -1) @ squares / 2
        return softmax(fit + np.log(self.shares), axis=1)


def _variances(squares: Floats, informed: Floats, old: Floats, blocks: Ints) -> Floats:
    """MacKay's step, squared size over the number of times the data spoke, with each block informing its members."""
    blocks = np.unique(blocks, return_inverse=True)[1]
    typical = np.bincount(blocks, old) / np.bincount(blocks)
    shared = (np.bincount(blocks, squares) + HOLD * typical) / (np.bincount(blocks, informed) + HOLD)
    return np.maximum((squares + ALIKE * shared[blocks]) / (np.maximum(informed, 0) + ALIKE), 1e-8)


def invert(matrices: Floats) -> Floats:
    """Invert positive definite matrices in place, as many at a time as the cache holds."""
    batch = max(CACHE // matrices[0].nbytes, 1)
    for start in range(0, len(matrices), batch):
        _invert_by_halves(matrices[start : start + batch])
    return matrices


def _invert_by_halves(matrices: Floats) -> None:
    """Schur complements are mostly matrix products, so this beats LAPACK's inverse."""
    half = matrices.shape[-1] // 2
    if half <= 5 or len(matrices) < 4:
        matrices[...] = np.linalg.inv(matrices)
        return
    corner, right = matrices[:, :half, :half], matrices[:, :half, half:]
    below, rest = matrices[:, half:, :half], matrices[:, half:, half:]
    _invert_by_halves(corner)
    solved = -(corner @ right)
    rest += below @ solved
    _invert_by_halves(rest)
    np.matmul(solved, rest, out=right)
    below[...] = right.mT
    corner += solved @ below


def times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]
