"""What a series' peers did, and will do: an index of the whole panel, and one for each value of each attribute.

An index is forecast as a series in its own right. Averaging removes its members' noise but not a shock that hit them
all, so the index shows how well its years agree: only what repeats becomes season. Each series then takes its indices
as columns, with loadings that are pooled like any other coefficient.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.arrays import Floats, Ints, divide, mean, median
from forecasting.models.pooled.design import Design, Term
from forecasting.models.pooled.dynamics import Dynamics
from forecasting.models.pooled.hierarchy import lookup, membership
from forecasting.models.pooled.regression import Estimate, Prior, learn
from .knobs import k

FEWEST_MEMBERS = 3


@dataclass(frozen=True, eq=False)
class Indices:
    """A set of indices, fitted."""

    values: Floats  # (T, indices)
    drivers: Floats | None  # (periods, indices, drivers) their members' mean
    grid: Dynamics
    estimate: Estimate

    def unfold(self, calendar: list[Term]) -> dict[str, Floats]:
        """Return, each (periods, indices): the `column`, its `surprise`, its `variance` and its parts, drivers aside."""
        design = index_design(calendar, self.drivers)
        known, length = len(self.values), len(design.shared)
        values = np.pad(self.values, ((0, length - known), (0, 0)), constant_values=np.nan)
        path = self.estimate.path(self.grid, values, design)
        parts = design.components(self.estimate.coefficients)
        parts["level"] += path.level
        variance = path.variance
        variance[known:] += self.estimate.doubt(design.take(slice(None), slice(known, None)))
        column = np.where(np.isnan(values), path.predicted, values) - parts.pop("drivers", 0)
        return parts | {"column": column, "surprise": np.nan_to_num(values - path.predicted), "variance": variance}


def index_design(calendar: list[Term], drivers: Floats | None) -> Design:
    if drivers is None:
        return Design(tuple(calendar))
    periods = np.minimum(np.arange(len(calendar[0].columns)), len(drivers) - 1)
    return Design((*calendar, Term("drivers", 0.2, drivers[periods])))


def mean_index(values: Floats, codes: Ints) -> Floats:
    """Return the mean movement of each code's series, (codes, T). Steady series count most; coming and going, not at all."""
    seen, members = ~np.isnan(values), membership(codes)
    roughness = mean(np.diff(values) ** 2)
    typical = np.nan_to_num(median(roughness)) + 1e-9
    weights = seen / (np.nan_to_num(roughness, nan=10 * typical) + typical)[:, None]
    offsets, trust = mean(values, otherwise=0.0)[:, None], weights
    for _ in range(k("isweeps", 4)):
        index = divide(members.T @ (np.nan_to_num(values - offsets) * trust), members.T @ trust, np.nan)
        own = values - lookup(index, codes)
        offsets = mean(own, otherwise=0.0)[:, None]
        if k("huber", 0):
            miss = np.nan_to_num(np.abs(own - offsets)); lim = k("huber", 0) * np.nan_to_num(median(np.abs(own - offsets)))[:, None]
            lim = np.minimum(lim, k("hcap", 2) * np.median(lim)) + 1e-6
            trust = weights * lim / np.maximum(miss, lim)
    index[members.sum(0) < k("fewest", FEWEST_MEMBERS)] = np.nan
    return index
