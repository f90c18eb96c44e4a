"""What the pooled model learns from the whole panel: the peers' indices, the drivers' scaling and the prior."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from forecasting.core.arrays import Floats, Ints, divide, median
from forecasting.core.panel import Panel
from forecasting.grouping.clusters import rough_groups
from forecasting.models.pooled.declines import Declines
from forecasting.models.pooled.design import Design, Term
from forecasting.models.pooled.drivers import Drivers
from forecasting.models.pooled.dynamics import REAL
from forecasting.models.pooled.hierarchy import CLUSTER, PANEL, Layer
from forecasting.models.pooled.peaks import Peaks
from forecasting.models.pooled.peers import MIN_MEMBERS, Indices, Peers, mean_indices
from forecasting.models.pooled.priors import ATTRIBUTE_LAYER, CLUSTER_LAYER, PANEL_LAYER, PriorSd
from forecasting.models.pooled.regression import PRIOR_SAMPLE, Prior, RegressionData, learn, prior_sample
from forecasting.models.pooled.terms import calendar_terms
from forecasting.models.pooled.transform import Transform

MIN_FOR_INDEX = 8  # the fewest series in a panel for which indices of peers are made
MAX_VALUES = 2000  # an attribute with more values gets no indices, because every chunk carries all the indices


@dataclass(frozen=True, eq=False)
class Extremes:
    """The peaks and declines of the few series whose season or trend is far beyond the panel's prior."""

    peaks: Peaks
    declines: Declines

    @classmethod
    def find(cls, panel: Panel, transform: Transform) -> Self:
        """Find the declines in `panel` and then its peaks, which are measured on the scale of `transform`."""
        declines = Declines.find(panel)
        return cls(Peaks.find(panel, transform, declines), declines)

    def terms(self, length: int) -> list[Term]:
        """Return the term of the peaks and the term of the declines, each with columns of shape (length, n, 1)."""
        declines = self.declines.column(length, self.peaks.transform)
        for _, rows in self.peaks.found:
            # The peak's column already includes the decline.
            declines[rows] = 0
        return [
            Term("peaks", PriorSd.PEAK, _by_period(self.peaks.column(length))),
            Term("declines", PriorSd.DECLINE, _by_period(declines)),
        ]


@dataclass(frozen=True, eq=False)
class Columns:
    """Builds the design of any series, over the history and any number of later periods."""

    known: int  # the number of periods of history at the time of learning
    drivers: Drivers
    without: frozenset[str]  # as in `Pooled.without`
    indices: tuple[Indices, ...] = ()

    def calendar(self, panel: Panel, length: int) -> list[Term]:
        """Return the calendar's terms for the first `length` periods of `panel`, except the parts in `without`."""
        terms = calendar_terms(panel.calendar, panel.events, self.known, length)
        # The level's component is built on these columns, so they are set to zero and not removed.
        if "trends" in self.without:
            terms = [term._replace(columns=0 * term.columns) if term.part == "level" else term for term in terms]
        return [term for term in terms if term.part not in self.without]

    def design(self, panel: Panel, extremes: Extremes, length: int, *wanted: str) -> tuple[Design, Peers]:
        """Build the regression's columns for some series.

        Args:
            panel: The series.
            extremes: Their peaks and declines.
            length: The number of periods, history and future together.
            *wanted: The extra tables of the peers' indices to return, as in `Indices.for_series`.

        Returns:
            The design, and the peers' indices that it uses.
        """
        calendar = self.calendar(panel, length)
        peers = Peers.join([each.for_series(calendar, codes_of(panel), wanted) for each in self.indices], panel.size)
        terms = [
            *calendar,
            *self.drivers.terms(panel, length),
            *(term for term in extremes.terms(length) if term.part not in self.without),
            *(Term("peers", PriorSd.PEER_LOADING, index) for index in peers.columns()),
        ]
        return Design(tuple(terms)), peers


@dataclass(frozen=True, eq=False)
class Shared:
    """What is learnt once from the panel, and then used for every chunk of series."""

    columns: Columns
    prior: Prior
    series: int  # the number of series that were available for learning

    @classmethod
    def learn(cls, panel: Panel, values: Floats, without: frozenset[str]) -> Self:
        """Fit the peers' indices on all the series of `panel`, and then the prior on a sample of them.

        Args:
            panel: The series to learn from.
            values: Their sales on the model's scale, (n, T).
            without: The features to leave out, as in `Pooled.without`.
        """
        indexed, pooled = _usable_attributes(panel) if "attributes" not in without else ([], [])
        columns = Columns(panel.length, Drivers.learn(panel, indexed), without)
        if panel.size >= MIN_FOR_INDEX and "peers" not in without:
            columns = replace(columns, indices=_fit_indices(panel, values, columns, indexed))

        rows = panel.sample(prior_sample(panel.length))
        sample = panel.take(rows)
        design, _ = columns.design(sample, Extremes.find(sample, Transform.of(sample)), panel.length)
        clusters = np.ones((len(rows), 1)) if "clusters" in without else _first_clusters(sample)
        layers = _layers(panel, design, pooled, indexed if columns.indices else [], clusters.shape[1])
        first = Prior.first(design, panel.calendar.frequency.year, layers=layers, robust="outliers" not in without)
        correlation = _common_noise(values[rows], clusters, panel.calendar.frequency.season)
        first = replace(first, hierarchy=replace(first.hierarchy, noise_correlation=correlation))
        prior, _ = learn(RegressionData.of(sample, values[rows], design, codes_of(sample)), first, clusters)
        return cls(columns, prior, panel.size)


def _by_period(column: Floats) -> Floats:
    """Reshape one column for each series from (n, periods) to a term's (periods, n, 1)."""
    return column.T.astype(REAL, order="C")[..., None]


def codes_of(panel: Panel) -> dict[str, Ints]:
    """Return each series' code, (n,), for every attribute and for `PANEL`, under which all series have code 0."""
    return {PANEL: np.zeros(panel.size, dtype=int)} | panel.attributes


def _usable_attributes(panel: Panel) -> tuple[list[str], list[str]]:
    """Return the attributes whose values get an index, and those whose values share coefficients."""
    counts = {name: len(np.unique(codes)) for name, codes in panel.attributes.items()}
    indexed = [name for name, count in counts.items() if 1 < count <= min(MAX_VALUES, panel.size / MIN_MEMBERS)]
    # Values too rare for an index can still share coefficients, if the prior's sample holds several of each.
    most = min(panel.size, PRIOR_SAMPLE) / 2
    return indexed, [name for name, count in counts.items() if name in indexed or 1 < count <= most]


def _fit_indices(panel: Panel, values: Floats, columns: Columns, indexed: list[str]) -> tuple[Indices, ...]:
    """Fit the panel's index and, under a separate prior, each attribute value's difference from that index."""
    means = mean_indices(values, {name: codes_of(panel)[name] for name in (PANEL, *indexed)})
    total = means[PANEL]
    beyond: dict[str, Floats] = {name: means[name] - total for name in indexed}
    calendar = columns.calendar(panel, panel.length)
    year = panel.calendar.frequency.year
    return tuple(Indices.fit(each, columns.drivers.means, calendar, year) for each in ({PANEL: total}, beyond) if each)


def _layers(panel: Panel, design: Design, pooled: list[str], indexed: list[str], clusters: int) -> dict[str, Layer]:
    """Return the hierarchy's layers, with no effects yet."""
    layers = {PANEL: _layer(design, tuple(design.parts), PANEL_LAYER, 1)}
    for name in pooled:
        # An attribute's index already carries its members' season and events.
        parts = ("peers", "drivers") if name in indexed else ("peers", "drivers", "season", "events")
        layers[name] = _layer(design, parts, ATTRIBUTE_LAYER, panel.attributes[name].max() + 1)
    if clusters > 1:
        layers[CLUSTER] = _layer(design, ("season", "events", "peers"), CLUSTER_LAYER, clusters)
    return layers


def _first_clusters(panel: Panel) -> Floats:
    """Return the first cluster memberships, (n, K): the seasonal groups, or else a rough grouping."""
    labels = np.unique(rough_groups(panel) if panel.labels is None else panel.labels, return_inverse=True)[1]
    return np.eye(labels.max() + 1)[labels]


def _common_noise(values: Floats, clusters: Floats, season: int) -> Floats:
    """Return the mean correlation of the noise between each cluster's members, (K,).

    The noise is the change between periods, after seasonal differencing and less the panel's median change.
    """
    changes = np.diff(values[:, season:] - values[:, : max(values.shape[1] - season, 0)])
    changes -= median(changes.T)
    signs = np.sign(np.nan_to_num(changes).round(9))
    counts = clusters.T @ signs**2
    agreement = divide(((clusters.T @ signs) ** 2 - counts).sum(1), (counts * (counts - 1)).sum(1), 0.2)
    return np.sin(np.pi / 2 * agreement.clip(0, 1))  # Sheppard's formula: from agreement in sign to correlation


def _layer(design: Design, parts: tuple[str, ...], multiple: float, values: int) -> Layer:
    columns = np.flatnonzero(np.isin(design.parts, parts))
    return Layer(columns, (multiple * design.prior_sds[columns]) ** 2, np.zeros((values, len(columns))))
