"""The correlation of forecast errors between series and between steps, in storage that is linear in the series.

The cosine transform splits a path of errors over the horizon into frequency bands: first the path's mean, which is the
error that lasts, and then ever faster waves. Series may share one band and not another, such as a drift but not the
noise. For series i and j at steps h and k,

    Cov(e_ih, e_jk) = s_ih s_jk sum_b sqrt(p_ib p_jb) R_b(i, j) K_b(h, k),    R_b(i, j) = f_ib . f_jb, or 1 if i = j
- K_b is the mean outer product of the cosines of band b.
- p_ib is the band's share of the error variance of series i.
- f_ib holds that series' past errors in the band, scaled to a length of at most 1, which makes the covariance positive
  semi-definite.
- s_ih is the scale that makes the diagonal equal the published variance.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from forecasting.core.arrays import Floats, Ints, divide
from forecasting.core.distribution import Forecast
from forecasting.hierarchy.sums.errors import HoldOut, error_paths, excess, scaled_to
from forecasting.hierarchy.sums.subsets import summed

BAND_EDGES = (1, 4, 16, 64)  # the cosines at which a new band starts. Stored releases rely on these
MAX_RANK = 100  # roughly the most columns of one band's factor
PRIOR_PATHS = 20  # the weight, in error paths, of the panel's band shares in a series' own shares
PRIOR_RECORDS = 10  # the weight, in past errors, of the panel's mean correlation in a series' factor
LASTING_MARGIN = 1.3  # raises the first band's share, which is seen only once per horizon and so is the least certain
BLOCK = 4_000_000  # the most values in one intermediate product, which bounds the memory


@dataclass(frozen=True, eq=False)
class Correlation:
    """The parameters of the covariance in this module's docstring.

    Attributes:
        shares: p, each band's share of each series' error variance, (n, bands).
        factors: f, an array (n, rank) for each band.
        excess: Each series' root mean square error on the hold-outs over its published std, (n,).
    """

    shares: Floats
    factors: tuple[Floats, ...]
    excess: Floats

    @classmethod
    def learn(cls, forecast: Forecast, y: Floats, fitted: Floats | None, tests: Sequence[HoldOut]) -> Self:
        """Learn the correlation from the errors on the hold-outs and the one-step errors.

        Args:
            forecast: The forecast that will be summed, (n, H).
            y: The sales history, (n, T).
            fitted: The one-step predictions of `y`, or None if there are none.
            tests: The hold-outs, earliest first.
        """
        horizon, size = forecast.mean.shape[1], forecast.std.mean(1)
        paths, bands = error_paths(y, fitted, tests, horizon), _bands(horizon)
        power, factors = [], []
        for cosines in bands:
            # A wide band is sampled, which bounds the rank for any horizon.
            sampled = cosines[:, :: 1 + paths.shape[1] * cosines.shape[1] // MAX_RANK].astype(np.float32)
            record = np.tensordot(paths, sampled, 1)
            power.append(np.einsum("ijk,ijk->i", record, record) * cosines.shape[1] / sampled.shape[1])
            factors.append(_band_factor(record, size))
        shares = _band_shares(np.transpose(power), paths.any(2).sum(1), size)
        return cls(shares.astype(np.float32), tuple(factors), excess(forecast, tests).astype(np.float32))

    def with_lasting(self, share: Floats) -> Self:
        """Return the correlation with a `share`, (n,), of each series' variance moved to the first band.

        Use it for an error that is known to be the same at every step, such as that in a new item's level.
        """
        shares = self.shares * (1 - share[:, None])
        shares[:, 0] += share
        return replace(self, shares=shares.astype(np.float32))

    def total(self, forecast: Forecast, subsets: csr_array, spans: Floats) -> Forecast:
        """Return the distribution of the sums of a forecast over subsets of series and spans of time.

        Args:
            forecast: The series' forecasts, (n, H).
            subsets: A one where a series belongs to a subset, (subsets, n).
            spans: The share of each step that lies in each span, (spans, H).

        Returns:
            The sums, (subsets, spans).
        """
        return summed(forecast, subsets, spans, self.std_of_sums(forecast.std, subsets, spans))

    def std_of_sums(self, std: Floats, subsets: csr_array, spans: Floats) -> Floats:
        """Return the standard deviation of each sum, (subsets, spans). The arguments are those of `variance`.

        A series' std is set so that its prediction intervals hold. With heavy tails, that is less than its root mean
        square error. A sum of many terms is nearly Gaussian and shows the whole error, so its std is multiplied by
        `excess` to a power that grows from 0, for one term, towards 1.
        """
        size = np.abs(std)
        spread = subsets @ size @ spans.T
        many = 1 - divide(subsets @ size**2 @ spans.T**2, spread**2, 1.0)
        widening = divide(subsets @ (size * self.excess[:, None]) @ spans.T, spread, 1.0) ** many
        return np.sqrt(self.variance(std, subsets, spans)) * widening

    def variance(self, std: Floats, subsets: csr_array, spans: Floats) -> Floats:
        """Return the variance of each sum under this covariance, (subsets, spans), without the `excess`.

        Args:
            std: The series' published standard deviations, (n, H). For a weighted sum, multiply them by the weights,
                which may be negative.
            subsets: A one where a series belongs to a subset, (subsets, n).
            spans: The share of each step that lies in each span, (spans, H).
        """
        kernels = [cosines @ cosines.T / cosines.shape[1] for cosines in _bands(std.shape[1])]
        scale = std / np.sqrt(self.shares @ np.array([np.diag(kernel) for kernel in kernels]))
        several = np.flatnonzero(np.diff(subsets.indptr) > 1)  # a lone series needs no factor, and stays exact
        shared, variance = subsets[several], np.zeros((subsets.shape[0], len(spans)))
        for share, factor, kernel in zip(self.shares.T, self.factors, kernels, strict=True):
            explained = np.einsum("ij,ij->i", factor, factor, dtype=float)
            for place, span in enumerate(spans):
                steps = np.flatnonzero(span)
                loads, within = scale[:, steps] * span[steps], kernel[np.ix_(steps, steps)]
                alone = share * ((loads @ within) * loads).sum(1)
                together = _factor_variance(shared, loads * np.sqrt(share)[:, None], factor, within)
                variance[:, place] += subsets @ alone
                variance[several, place] += together - shared @ (alone * explained)
        return np.maximum(variance, 0.0)


def _bands(horizon: int) -> list[Floats]:
    """Return the orthonormal cosines of each band, (steps, cosines)."""
    steps = np.arange(horizon)
    cosines = np.cos(np.pi * np.outer(steps + 0.5, steps) / horizon)
    return np.split(cosines / np.linalg.norm(cosines, axis=0), [edge for edge in BAND_EDGES if edge < horizon], axis=1)


def _band_shares(power: Floats, paths: Ints, size: Floats) -> Floats:
    """Return each series' band shares, shrunk towards the panel's. Without any errors, the prior is equal shares."""
    observed = divide(power, power.sum(1, keepdims=True))
    prior = size @ observed if (size @ observed).any() else np.ones(power.shape[1])
    shares = paths[:, None] * observed + PRIOR_PATHS * prior / prior.sum()
    shares[:, 0] *= LASTING_MARGIN
    return shares / shares.sum(1, keepdims=True)


def _band_factor(record: Floats, size: Floats) -> Floats:
    """Return f for one band: each series' past errors, and a last column for the panel's mean correlation.

    The fewer errors a series has, the more weight that last column gets.
    """
    unit = scaled_to(1.0, record).reshape(len(record), -1)
    count = np.count_nonzero(unit, axis=1)
    weight = divide(size * (count > 0), size.sum())
    pairs = weight.sum() ** 2 - weight @ weight
    mean_correlation = np.clip(divide(((weight.astype(np.float32) @ unit) ** 2).sum() - weight @ weight, pairs), 0, 1)
    credibility = (count / (count + PRIOR_RECORDS))[:, None].astype(np.float32)
    return np.hstack([np.sqrt(credibility) * unit, np.sqrt((1 - credibility) * mean_correlation)], dtype=np.float32)


def _factor_variance(subsets: csr_array, loads: Floats, factor: Floats, kernel: Floats) -> Floats:
    """Return sum_hk kernel_hk (u_h . u_k) for each subset, where u_h adds up its series' loads_h f."""
    variance, size = np.empty(subsets.shape[0]), max(BLOCK // (len(kernel) * factor.shape[1]), 1)
    unit = np.abs(loads).max(initial=0.0) or 1.0  # single precision is twice as fast, but has little range
    for start in range(0, len(variance), size):
        block = subsets[start : start + size]
        weights = np.ascontiguousarray(loads[block.indices].T * (block.data / unit), np.float32)
        sums = np.array([csr_array((w, block.indices, block.indptr), block.shape) @ factor for w in weights], float)
        variance[start : start + size] = np.einsum("hgr,hgr->g", np.tensordot(kernel, sums, 1), sums)
    return variance * unit**2
