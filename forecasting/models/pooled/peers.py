"""What a series' peers did, and will do: an index of the whole panel, and one for each value of each attribute.

An index is forecast as a series in its own right. Averaging removes its members' noise but not a shock that hit them
all, so the index shows how well its years agree: only what repeats becomes season. Each series then takes its indices
as columns, with loadings that are pooled like any other coefficient.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.arrays import Floats, Ints, divide, mean, median
from forecasting.codes import lookup, membership
from forecasting.models.pooled.design import Design, Term
from forecasting.models.pooled.dynamics import Dynamics
from forecasting.models.pooled.estimate import Estimate
from forecasting.models.pooled.priors import INDEX_NOISE, PriorSd
from forecasting.models.pooled.regression import PRIOR_SAMPLE, Data, Prior, estimate, learn

MIN_MEMBERS = 3
SWEEPS = 4


@dataclass(frozen=True, eq=False)
class Indices:
    """The indices of some attributes, fitted under one prior."""

    columns: dict[str, slice]  # each attribute's values, among the indices
    values: Floats  # (T, indices)
    drivers: Floats | None  # (periods, indices, drivers): their members' mean
    grid: Dynamics
    estimate: Estimate

    @classmethod
    def fit(cls, indices: dict[str, Floats], drivers: dict[str, Floats], calendar: list[Term], year: float) -> Self:
        """`indices` and `drivers` hold, for each attribute, a row for each of its values."""
        edges = np.cumsum([0, *map(len, indices.values())])
        columns = {name: slice(*edges[place : place + 2]) for place, name in enumerate(indices)}
        values = np.concatenate(list(indices.values())).T
        means = np.concatenate([drivers[name] for name in indices]).transpose(1, 0, 2) if drivers else None
        design = _design(calendar, means)
        some = slice(None, None, -(-values.shape[1] // PRIOR_SAMPLE))
        prior, fitted = learn(Data.steady(values, design).take(some), Prior.first(design, year, noise=INDEX_NOISE))
        if some.step > 1:
            fitted = estimate(Data.steady(values, design), prior)
        return cls(columns, values, means, prior.grid, fitted)

    def unfold(self, calendar: list[Term], codes: dict[str, Ints], wanted: Collection[str]) -> dict[str, Floats]:
        """Return each series' indices over the calendar's periods, each (periods, n, attributes).

        `column` is the index, as it was or as it is forecast, less its drivers' effect, which each series has of its
        own. Also to be `wanted` are its prediction's `surprise` and `variance`, and its components.
        """
        design = _design(calendar, self.drivers)
        known, length = len(self.values), len(design.shared)
        values = np.pad(self.values, ((0, length - known), (0, 0)), constant_values=np.nan)
        path = self.estimate.path(self.grid, values, design)
        path.variance[known:] += self.estimate.parameter_variance(design.take(periods=slice(known, None)))
        tables = design.components(self.estimate.coefficients)
        tables["level"] += path.level
        tables["column"] = np.where(np.isnan(values), path.predicted, values) - tables.pop("drivers", 0)
        tables["surprise"] = np.nan_to_num(values - path.predicted)
        tables["variance"] = path.variance * ~np.isnan(self.values).all(0)
        return {
            key: np.stack([lookup(table.T[span], codes[name]).T for name, span in self.columns.items()], axis=2)
            for key, table in tables.items()
            if key == "column" or key in wanted
        }


def mean_index(values: Floats, codes: Ints) -> Floats:
    """Return the mean movement of each code's series, (codes, T); NaN for a code with too few.

    Each series has its own offset, so launches and gaps do not move the index. Steady series count most, and one that
    strays from its peers counts for less while it does: this is a two-way fit with Huber's weights.
    """
    members = membership(codes)
    roughness = mean(np.diff(values) ** 2)
    typical = float(np.nan_to_num(median(roughness))) + 1e-9
    weights = ~np.isnan(values) / (np.nan_to_num(roughness, nan=10 * typical) + typical)[:, None]
    offsets = mean(values, otherwise=0.0)[:, None]
    robust_weights = weights
    for _ in range(SWEEPS):
        index = divide(
            members.T @ (np.nan_to_num(values - offsets) * robust_weights), members.T @ robust_weights, np.nan
        )
        relative = values - lookup(index, codes)
        offsets = mean(relative, otherwise=0.0)[:, None]
        miss = np.abs(relative - offsets)
        usual = np.nan_to_num(median(miss))[:, None]
        limit = 2 * np.minimum(usual, 2 * np.median(usual)) + 1e-6
        robust_weights = weights * limit / np.fmax(miss, limit)
    index[members.sum(0) < MIN_MEMBERS] = np.nan
    return index


def _design(calendar: list[Term], drivers: Floats | None) -> Design:
    if drivers is None:
        return Design(tuple(calendar))
    periods = np.minimum(np.arange(len(calendar[0].columns)), len(drivers) - 1)
    return Design((*calendar, Term("drivers", PriorSd.DRIVER, drivers[periods])))
