"""The pooled model: its specification, what it learns from the panel, and its fit to each series."""

from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from forecasting.arrays import Floats, Ints, Mask, divide, first_true
from forecasting.distribution import Forecast
from forecasting.grouping.clusters import find_groups
from forecasting.models.base import Fitted, Model
from forecasting.models.pooled.closures import closed_days
from forecasting.models.pooled.design import Design, Term, calendar_terms
from forecasting.models.pooled.drivers import Drivers
from forecasting.models.pooled.dynamics import Dynamics
from forecasting.models.pooled.hierarchy import CLUSTER, PANEL, Hierarchy, Layer, lookup, membership
from forecasting.models.pooled.peers import Indices, index_design, mean_index
from forecasting.models.pooled.regression import Estimate, Prior, estimate, learn
from forecasting.models.pooled.transform import Transform
from forecasting.panel import Panel
from .knobs import k

PRIOR_SAMPLE = 400
FEWEST_FOR_INDEX = 8
MOST_VALUES = 300  # of an attribute that gets indices


@dataclass(frozen=True, eq=False)
class Shared:
    """All that the panel teaches on one scale."""

    offset: float
    known: int
    drivers: Drivers
    indices: tuple[Indices, ...]
    starts: dict[str, tuple[int, int, int]]
    prior: Prior
    without: frozenset[str]

    def calendar(self, panel: Panel, length: int) -> list[Term]:
        terms = calendar_terms(panel.calendar, panel.events, self.known, length)
        return [term for term in terms if term.part not in self.without]

    def design(self, panel: Panel, length: int) -> tuple[Design, dict[str, Floats]]:
        calendar = self.calendar(panel, length)
        terms = calendar + self.drivers.terms(panel, length)
        peers = {}
        if self.indices:
            unfolded = [indices.unfold(calendar) for indices in self.indices]
            codes = _codes(panel)
            peers = {
                key: np.stack([lookup(unfolded[j][key].T[a:b], codes[name]).T for name, (j, a, b) in self.starts.items()], axis=2)
                for key in unfolded[0]
            }
            terms += [Term("peers", k("isz", 0.5), peers["column"][..., [j]]) for j in range(len(self.starts))]
        return Design(tuple(terms)), peers


def _codes(panel: Panel) -> dict[str, Ints]:
    return {PANEL: np.zeros(panel.size, dtype=int)} | panel.attributes


def _first_prior(design: Design, year: float, layers: dict[str, Layer], without: frozenset[str]) -> Prior:
    grid = Dynamics.grid(year)
    habits = np.ones(grid.decay.shape[1])
    nq = k("nq", 6)
    habits[(nq // 2) * (len(habits) // nq) + len(k("slopes", [0, 1]))] = 2
    count = len(layers[CLUSTER].effects) if CLUSTER in layers else 1
    hierarchy = Hierarchy(design.blocks, (design.sizes * k("own0", 0.5)) ** 2, layers, np.ones(count) / count)
    return Prior(hierarchy, grid, habits, robust="outliers" not in without)


def learn_shared(panel: Panel, offset: float, without: frozenset[str]) -> Shared:
    year, known = panel.calendar.frequency.year, panel.length
    g = Transform.of(panel, offset).forward(panel.y)
    counts = {name: len(np.unique(codes[codes >= 0])) for name, codes in panel.attributes.items()}
    useful = [name for name, count in counts.items() if 1 < count <= panel.size / 2 and "attributes" not in without]
    indexed = [name for name in useful if counts[name] <= min(MOST_VALUES, panel.size / k("imin", 5))]
    drivers = Drivers.learn(panel, indexed)
    shared = Shared(offset, known, drivers, (), {}, None, without)
    calendar, codes = shared.calendar(panel, known), _codes(panel)
    if panel.size >= k("nidx", FEWEST_FOR_INDEX) and "peers" not in without:
        total = mean_index(g, codes[PANEL])
        sets = [{PANEL: total}, {name: mean_index(g, codes[name]) - total for name in indexed}]
        indices, starts = [], {}
        for j, each in enumerate(s for s in sets if s):
            values = np.concatenate(list(each.values())).T
            edges = np.cumsum([0, *map(len, each.values())])
            starts |= {name: (j, edges[i], edges[i + 1]) for i, name in enumerate(each)}
            dv = None
            if drivers.each:
                if j == 0:
                    planned = max(known, *(v.shape[1] for v in panel.drivers.values())) + 1
                    dv = drivers.values(panel, planned).mean(0)[:, None]
                else:
                    dv = np.concatenate([drivers.rivals[name] for name in each]).transpose(1, 0, 2)
            design = index_design(calendar, dv)
            prior = _first_prior(design, year, {}, without)
            prior = replace(prior, noise=0.001, hierarchy=replace(prior.hierarchy, variances=(design.sizes * (1 if j == 0 else 0.5)) ** 2))
            prior, fitted = learn(values, design, {}, prior, np.ones((values.shape[1], 1)))
            indices.append(Indices(values, dv, prior.grid, fitted))
        shared = replace(shared, indices=tuple(indices), starts=starts)
    rows = panel.sample(k("sample", PRIOR_SAMPLE))
    sample = panel.take(rows)
    design, _ = shared.design(sample, known)
    parts, sizes = design.parts, design.sizes
    layers = {PANEL: Layer.blank(np.ones(len(parts), bool), sizes, 1)}
    loadings = np.isin(parts, ("peers", "drivers"))
    for name in useful:
        columns = np.isin(parts, k("acols", ("peers", "drivers")) if name in shared.starts else k("bcols", ("peers", "drivers", "season", "events")))
        if columns.any():
            layers[name] = Layer.blank(columns, sizes / 2, panel.attributes[name].max() + 1)
    clusters = np.ones((len(rows), 1))
    if "clusters" not in without:
        labels = np.unique((find_groups(sample).labels if sample.labels is None else sample.labels), return_inverse=True)[1]
        if labels.max() > 0:
            clusters = np.eye(labels.max() + 1)[labels]
            layers[CLUSTER] = Layer.blank(np.isin(parts, k("ccols", ("season", "events", "peers"))), sizes / 3, clusters.shape[1])
    prior, _ = learn(g[rows].T, design, _codes(sample), _first_prior(design, year, layers, without), clusters)
    return replace(shared, prior=prior)


@dataclass(frozen=True)
class Pooled(Model):
    name: ClassVar[str] = "pooled"
    twin: ClassVar[str | None] = "ts"
    learns_from: ClassVar[int] = 20_000

    without: frozenset[str] = field(default=frozenset(), repr=False)
    shared: tuple[Shared, ...] = field(default=(), repr=False, compare=False)

    def learn(self, panel: Panel) -> Self:
        panel = _open(panel)
        return replace(self, shared=tuple(learn_shared(panel, offset, self.without) for offset in k("c", (0.1, 2.0))))

    def fit(self, panel: Panel) -> "FittedPooled":
        open_days, fits = _open(panel), []
        for shared in self.shared or self.learn(panel).shared:
            transform = Transform.of(open_days, shared.offset)
            design, _ = shared.design(panel, panel.length)
            fits.append(Fit(shared, transform, estimate(transform.forward(open_days.y).T, design, _codes(panel), shared.prior)))
        return FittedPooled(panel, tuple(fits), panel)


def _open(panel: Panel, known: Panel | None = None) -> Panel:
    return replace(panel, y=np.where(closed_days(known or panel, panel.length), np.nan, panel.y))


@dataclass(frozen=True, eq=False)
class Fit:
    shared: Shared
    transform: Transform
    estimate: Estimate

    def _run(self, panel: Panel, horizon: int):
        design, peers = self.shared.design(panel, panel.length + horizon)
        values = np.pad(self.transform.forward(panel.y).T, ((0, horizon), (0, 0)), constant_values=np.nan)
        path = self.estimate.path(self.shared.prior.grid, values, design)
        return design, peers, path, self.estimate.coefficients[:, design.parts == "peers"]

    def forecast(self, panel: Panel, horizon: int) -> Forecast:
        design, peers, path, loadings = self._run(panel, horizon)
        future = slice(panel.length, None)
        variance = path.variance[future]
        if peers:
            variance += (peers["variance"][future] * loadings**2).sum(2)
        noise = variance[:1].T
        variance = variance + self.estimate.doubt(design.take(slice(None), future))
        return self.transform.forecast(path.predicted[future].T, variance.T, noise)

    def one_step(self, panel: Panel) -> Floats:
        _, peers, path, loadings = self._run(panel, 0)
        predicted, variance = path.predicted, path.variance
        if peers:
            predicted = predicted - (peers["surprise"] * loadings).sum(2)
            variance = variance + (peers["variance"] * loadings**2).sum(2)
        return np.maximum(self.transform.back(predicted.T, variance.T), self.transform.floor)

    def components(self, panel: Panel) -> dict[str, Floats]:
        design, peers, path, loadings = self._run(panel, 0)
        parts = design.components(self.estimate.coefficients)
        parts["level"] += path.level
        running, before, result = 0.0, 0.0, {}
        for name, part in parts.items():
            running = running + part + ((peers[name] * loadings).sum(2) if name in peers else 0)
            after = self.transform.back(running.T)
            result[name], before = after - before, after
        return result

    def borrowed(self, panel: Panel) -> Floats:
        design, peers = self.shared.design(panel, panel.length)
        b, prior = self.estimate.coefficients, self.estimate.borrowed
        own, shared = (design.effect(each * (design.parts == "season")) for each in (b - prior, prior))
        if peers:
            shared += (peers["season"] * b[:, design.parts == "peers"]).sum(2)
        return divide(shared.std(0), shared.std(0) + own.std(0))


@dataclass(frozen=True, eq=False)
class FittedPooled(Fitted):
    fits: tuple[Fit, ...]
    known: Panel  # the history that it was estimated on

    def forecast(self, horizon: int) -> Forecast:
        each = [fit.forecast(_open(self.panel, self.known), horizon) for fit in self.fits]
        is_open = ~closed_days(self.known, self.panel.length + horizon)[:, -horizon:]
        return Forecast(np.mean([f.mean for f in each], 0) * is_open, np.mean([f.std for f in each], 0) * is_open)

    def one_step(self) -> Floats:
        predicted = np.mean([fit.one_step(_open(self.panel, self.known)) for fit in self.fits], axis=0)
        predicted[closed_days(self.known, self.panel.length)] = 0
        return np.where(np.arange(self.panel.length) > first_true(self.panel.observed)[:, None], predicted, np.nan)

    def update(self, panel: Panel) -> "FittedPooled":
        return replace(self, panel=panel)

    def components(self) -> dict[str, Floats]:
        each = [fit.components(_open(self.panel, self.known)) for fit in self.fits]
        parts = {name: np.mean([own[name] for own in each], axis=0) for name in each[0]}
        parts["season"] -= closed_days(self.known, self.panel.length) * sum(parts.values())
        return parts

    def diagnostics(self) -> dict[str, Floats]:
        return {"borrowed": self.fits[0].borrowed(self.known) if self.fits[0].shared.indices or self.known.size > 1 else np.zeros(1)}
