"""Indices of a series' peers: one for the whole panel, and one for each value of each attribute.

An index is the mean movement of its members, and is forecast like any other series. Averaging removes the members' own
noise but not a shock that hit them all, so only the part of an index that repeats each year becomes season. Each series
takes its indices as regression columns. Their coefficients, the loadings, are pooled like the others.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from forecasting.core.arrays import Floats, Ints, divide, mean, median, sample, zero_filled
from forecasting.core.codes import lookup, membership
from forecasting.models.pooled.design import Design, Term
from forecasting.models.pooled.dynamics import REAL, Dynamics
from forecasting.models.pooled.estimate import Estimate
from forecasting.models.pooled.priors import INDEX_NOISE, PriorSd
from forecasting.models.pooled.regression import PRIOR_SAMPLE, Prior, RegressionData, estimate, learn

MIN_MEMBERS = 3  # the fewest series from which an index is made
SWEEPS = 4  # the passes that estimate an index: a weighted mean, and then robust reweightings
SCORED_PERIODS = 400  # the number of periods sampled to measure how far a series usually is from its index


class Peers(NamedTuple):
    """The indices that some series use.

    Attributes:
        tables: The tables of `Indices.for_series`, each (periods, indices). An index of zeros serves the series that
            have no index for an attribute.
        places: Each series' column in the tables, for each attribute, (n, attributes).
    """

    tables: dict[str, Floats]
    places: Ints

    @classmethod
    def join(cls, parts: list[Self], size: int) -> Self:
        """Return the indices of all the `parts` side by side. Every part describes the same `size` series."""
        if not parts:
            return cls({}, np.empty((size, 0), int))
        firsts = np.cumsum([0, *(part.tables["column"].shape[1] for part in parts[:-1])])
        tables = {key: np.hstack([part.tables[key] for part in parts]) for key in parts[0].tables}
        return cls(tables, np.hstack([part.places + first for part, first in zip(parts, firsts, strict=True)]))

    def columns(self) -> list[Floats]:
        """Return each attribute's column of the design, (periods, n, 1)."""
        return [self.tables["column"].take(places[:, None], axis=1) for places in self.places.T]

    def loaded(self, loadings: Floats) -> dict[str, Floats]:
        """Return the effect of the indices on each series, for every table but `column`.

        Args:
            loadings: Each series' coefficients on its indices, (n, attributes).

        Returns:
            The sums of loading times table, each (periods, n). For `variance`, the loadings are squared.
        """
        summed, starts = {}, np.arange(len(self.places) + 1) * self.places.shape[1]
        for key in self.tables.keys() - {"column"}:
            weights = (loadings**2 if key == "variance" else loadings).astype(REAL).ravel()
            matrix = csr_array((weights, self.places.ravel(), starts), (len(loadings), self.tables[key].shape[1]))
            summed[key] = (matrix @ self.tables[key].T).T
        return summed


@dataclass(frozen=True, eq=False)
class Indices:
    """The indices of some attributes, fitted as series under one prior."""

    columns: dict[str, slice]  # the range of indices that belongs to each attribute
    values: Floats  # (T, indices)
    predicted: Floats  # (T, indices) the one-step predictions, which fill the gaps in `values`
    drivers: Floats | None  # (periods, indices, drivers) the mean drivers of each index's members
    grid: Dynamics
    estimate: Estimate

    @classmethod
    def fit(cls, indices: dict[str, Floats], drivers: dict[str, Floats], calendar: list[Term], year: float) -> Self:
        """Fit the pooled regression to the indices themselves.

        Args:
            indices: For each attribute, the index of each of its values, (values, T).
            drivers: For each attribute, the mean drivers of each value, (values, periods, drivers). It may be empty.
            calendar: The calendar's terms over the history.
            year: The number of periods in a year.

        Returns:
            The fitted indices.
        """
        edges = np.cumsum([0, *map(len, indices.values())])
        columns = {name: slice(*edges[place : place + 2]) for place, name in enumerate(indices)}
        values = np.concatenate(list(indices.values())).T
        means = np.concatenate([drivers[name] for name in indices]).transpose(1, 0, 2) if drivers else None
        design = _design(calendar, means)
        some = slice(None, None, -(-values.shape[1] // PRIOR_SAMPLE))
        prior, fitted = learn(
            RegressionData.steady(values, design).take(some), Prior.first(design, year, noise=INDEX_NOISE)
        )
        if some.step > 1:
            fitted = estimate(RegressionData.steady(values, design), prior)
        predicted = fitted.path(prior.grid, values, design).predicted.astype(REAL)
        return cls(columns, values, predicted, means, prior.grid, fitted)

    def for_series(self, calendar: list[Term], codes: dict[str, Ints], wanted: Collection[str]) -> Peers:
        """Return the indices that some series use, forecast to the end of the calendar.

        Args:
            calendar: The calendar's terms, over the history and any future periods.
            codes: Each series' code, (n,), for each attribute.
            wanted: The extra tables to return: `surprise` (the one-step error), `variance` (of that error), or the
                components `level`, `season` and `events`.

        Returns:
            The wanted tables and `column`, which is the observed or forecast index less the effect of its drivers. That
            effect is removed because each series has its own columns for drivers.
        """
        places = np.transpose([_places(codes[name], span) for name, span in self.columns.items()])
        used = np.unique(np.append(places[places >= 0], 0))  # a chunk of series needs few of a large panel's indices
        places = np.where(places >= 0, np.searchsorted(used, places), len(used))
        estimate, values = self.estimate.take(used), self.values[:, used]
        design = _design(calendar, None if self.drivers is None else self.drivers[:, used])
        known, length = len(values), len(design.shared)
        values = np.pad(values, ((0, length - known), (0, 0)), constant_values=np.nan)
        tables = design.components(estimate.coefficients)
        if wanted or length > known:
            path = estimate.path(self.grid, values, design)
            path.variance[known:] += estimate.parameter_variance(design.take(periods=slice(known, None)))
            tables["level"] += path.level
            tables["surprise"] = zero_filled(values - path.predicted)
            tables["variance"] = path.variance * ~np.isnan(values).all(0)
        predicted = path.predicted if length > known else self.predicted[:, used]
        tables["column"] = np.where(np.isnan(values), predicted, values) - tables.pop("drivers", 0)
        kept = {key: table for key, table in tables.items() if key == "column" or key in wanted}
        return Peers({key: np.pad(table.astype(REAL), ((0, 0), (0, 1))) for key, table in kept.items()}, places)


def _places(codes: Ints, span: slice) -> Ints:
    """Return each series' index among all, or -1 for a value that is unknown or was not seen in learning."""
    return np.where((codes >= 0) & (codes < span.stop - span.start), span.start + codes, -1)


def mean_indices(values: Floats, attributes: dict[str, Ints]) -> dict[str, Floats]:
    """Return the robust mean movement of the series that share each attribute value.

    The fit is value = series' offset + index, so launches and gaps do not move the index. Steady series weigh most, and
    Huber's weights discount a series in the periods when it is far from its peers.

    Args:
        values: The series on the model's scale, (n, T).
        attributes: Each series' code, (n,), for each attribute.

    Returns:
        For each attribute, its indices, (values, T). An index is NaN where no member was observed, and throughout if it
        has fewer than `MIN_MEMBERS`.
    """
    values = values.astype(REAL)
    roughness = mean(np.diff(values) ** 2)
    typical = float(np.nan_to_num(median(roughness))) + 1e-9
    seen = (~np.isnan(values)).astype(REAL)
    steadiness = seen / (np.nan_to_num(roughness, nan=10 * typical) + typical).astype(REAL)[:, None]
    counts = np.maximum(seen.sum(1, keepdims=True), 1)
    values -= mean(values)[:, None]
    filled, gaps, judged = zero_filled(values), 0 * values, sample(np.arange(values.shape[1]), SCORED_PERIODS)

    def index_of(codes: Ints) -> Floats:
        members = membership(codes).T.tocsr().astype(REAL)
        index = divide(members @ (filled * steadiness), members @ steadiness, np.nan)
        for _ in range(SWEEPS - 1):
            miss = lookup(zero_filled(index).astype(REAL), codes)
            centred = filled + np.vecdot(miss, seen)[:, None] / counts
            miss -= centred
            np.abs(miss, out=miss)
            miss += gaps
            usual = np.nan_to_num(median(miss.take(judged, axis=1)))[:, None]
            limit = (2 * np.minimum(usual, 2 * np.median(usual)) + 1e-6).astype(REAL)
            weights = np.divide(limit, np.fmax(miss, limit, out=miss), out=miss)
            weights *= steadiness
            centred *= weights
            index = divide(members @ centred, members @ weights, np.nan)
        index[members.sum(1) < MIN_MEMBERS] = np.nan
        return index

    return {name: index_of(codes) for name, codes in attributes.items()}


def _design(calendar: list[Term], drivers: Floats | None) -> Design:
    """Return the indices' design: the calendar, and the mean drivers with their last period repeated as needed."""
    if drivers is None:
        return Design(tuple(calendar))
    periods = np.minimum(np.arange(len(calendar[0].columns)), len(drivers) - 1)
    return Design((*calendar, Term("drivers", PriorSd.DRIVER, drivers[periods])))
