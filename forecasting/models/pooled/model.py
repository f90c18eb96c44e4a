"""The `pooled` model: its specification, and the forecasts and components of its fit."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from forecasting.core.arrays import Floats, batches, divide, first_true, zero_filled
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel
from forecasting.models.base import Fitted, Model
from forecasting.models.pooled.design import Design
from forecasting.models.pooled.dynamics import REAL
from forecasting.models.pooled.estimate import Estimate, FilterPath
from forecasting.models.pooled.peers import Peers
from forecasting.models.pooled.regression import RegressionData, estimate
from forecasting.models.pooled.reversion import reversion
from forecasting.models.pooled.shared import Extremes, Shared, codes_of
from forecasting.models.pooled.transform import Transform

WARM_UP = 3  # the number of first observations whose errors the smearing estimate leaves out
MIN_LIFT = 0.05  # a smaller relative correction from the smearing estimate is mostly noise, and is dropped


@dataclass(frozen=True)
class Pooled(Model):
    """A regression with a wandering level, whose coefficients are pooled across series by a hierarchical prior.

        g(y) = level + ar + x'b + noise

    g is the offset log of `Transform`, and x holds the trend, the calendar, the drivers and the peers' indices. The
    model has no options for users.

    Attributes:
        without: Features to leave out, so that their worth can be measured: the `part` of a calendar term, or "peaks",
            "declines", "peers", "attributes", "clusters", "trends", "outliers" or "reversion".
        shared: What `learn` found in the panel; None until then.
    """

    name: ClassVar[str] = "pooled"
    twin: ClassVar[str | None] = "ts"
    learns_effects: ClassVar[bool] = True
    learns_from: ClassVar[int] = 20_000

    without: frozenset[str] = field(default=frozenset(), repr=False)
    shared: Shared | None = field(default=None, repr=False, compare=False)

    def learn(self, panel: Panel) -> Self:
        """Learn the peers' indices, the drivers' scaling and the prior."""
        parts = (panel.take(rows) for rows in batches(panel.y))
        values = np.concatenate([Transform.of(part).forward(part.y).astype(REAL) for part in parts])
        return replace(self, shared=Shared.learn(panel, values, self.without))

    def fit(self, panel: Panel) -> "FittedPooled":
        """Estimate each series on its own under the learnt prior. If `learn` has not run, it runs on `panel` first."""
        if self.shared is None:
            return self.learn(panel).fit(panel)
        transform = Transform.of(panel)
        extremes = Extremes.find(panel, transform)
        design, _ = self.shared.columns.design(panel, extremes, panel.length)
        fitted = estimate(
            RegressionData.of(panel, transform.forward(panel.y), design, codes_of(panel)), self.shared.prior
        )
        return FittedPooled(panel, panel, self.shared, transform, extremes, fitted)


class FilteredFit(NamedTuple):
    """The fit filtered over its history and a horizon. Arrays are (periods, n), on the model's scale."""

    design: Design
    path: FilterPath
    peers: dict[str, Floats]  # the tables of the peers' indices, summed by each series' loadings


@dataclass(frozen=True, eq=False)
class FittedPooled(Fitted):
    """The pooled model's estimates for some series, together with what it learnt from the whole panel."""

    known: Panel  # the history used for estimation; after an update, `panel` is longer
    shared: Shared
    transform: Transform
    extremes: Extremes
    estimate: Estimate
    _filtered: dict[int, FilteredFit] = field(default_factory=dict, init=False, repr=False)  # a cache, by horizon

    def forecast(self, horizon: int) -> Forecast:
        """Forecast on the model's scale, revert the level, transform back, and cap sales that are out of season."""
        design, path, peers = self._filter(horizon)
        past, future = slice(self.panel.length), slice(self.panel.length, None)
        centre = path.predicted[future]
        if "reversion" not in self.shared.columns.without:
            levels, year = (path.level + peers.get("level", 0))[past], self.panel.calendar.frequency.year
            centre = centre + reversion(levels, self.panel.observed.T, path.variance[future], year)
        variance = (path.variance + peers.get("variance", 0))[future]
        parameter_variance = self.estimate.parameter_variance(design.take(periods=future))
        forecast = self.transform.forecast(centre.T, (variance + parameter_variance).T, variance[:1].T)
        forecast = forecast.scaled(self._smearing(path, variance[:1].T))
        ceiling = self.extremes.peaks.ceiling(self.panel.length + horizon)[:, future]
        return replace(forecast, mean=np.minimum(forecast.mean, ceiling))

    def one_step(self) -> Floats:
        """Return the filter's predictions, with the peers' indices replaced by their own predictions."""
        _, path, peers = self._history()
        # The fit sees what the peers did in the same period; a prediction may not.
        centre, variance = path.predicted - peers.get("surprise", 0), path.variance + peers.get("variance", 0)
        predicted = np.maximum(self.transform.back(centre.T, variance.T), self.transform.floor)
        return np.where(np.arange(self.panel.length) > first_true(self.panel.observed)[:, None], predicted, np.nan)

    def update(self, panel: Panel) -> "FittedPooled":
        """Keep the coefficients, the dynamics and the peers' indices."""
        return replace(self, panel=panel)

    def components(self) -> dict[str, Floats]:
        """Return level, season, events and drivers, each as the sales that it adds to the parts before it."""
        design, path, _ = self._history()
        peers = self._peer_effects(design, self._peers_components)
        parts: dict[str, Floats] = {}
        running, before = path.level, np.zeros_like(self.panel.y)
        for name, effect in design.components(self.estimate.coefficients).items():
            running = running + effect + peers.get(name, 0)
            after = self.transform.back(running.T)
            parts[name], before = after - before, after
        return parts

    def diagnostics(self) -> dict[str, Floats]:
        """Return `borrowed`: the share of each series' season that comes from the prior and the peers' indices."""
        known = slice(self.known.length)
        design = self._history().design.take(periods=known)
        b, prior_mean = self.estimate.coefficients, self.estimate.prior_mean
        deviation, shared = (design.effect(each * (design.parts == "season")) for each in (b - prior_mean, prior_mean))
        if peers := self._peer_effects(design, self._peers_components):
            shared += peers["season"][known]
        return {"borrowed": divide(shared.std(0), shared.std(0) + deviation.std(0)) * (self.shared.series > 1)}

    def _smearing(self, path: FilterPath, noise: Floats) -> Floats:
        """Return the factor by which recurring large values raise the mean above a Gaussian model's, (n, 1).

        This follows Duan, "Smearing Estimate: A Nonparametric Retransformation Method". It restores the part of the
        mean that the log and the down-weighting of outliers removed. The largest excess counts for at most twice the
        second largest.
        """
        known = self.known
        predicted = path.predicted[: known.length].T
        errors = np.where(known.observed.cumsum(1) > WARM_UP, self.transform.forward(known.y) - predicted, np.nan)
        seen, errors = ~np.isnan(errors), zero_filled(errors)
        trust = seen / self.estimate.noise_inflation
        errors -= divide((trust * errors).sum(1), trust.sum(1))[:, None]
        level = self.transform.forward(self.transform.usual)
        usual = self.transform.back(level, noise)
        excess = seen * (divide(self.transform.back(level + errors), usual, 1.0) - 1)
        ranked = np.sort(excess, axis=1)
        excess = np.minimum(excess, 2 * ranked[:, -min(2, known.length), None].clip(0))
        lift = divide(excess.sum(1), seen.sum(1)).clip(0)
        return 1 + (lift - divide(MIN_LIFT**2, lift)).clip(0)[:, None]

    def _history(self) -> FilteredFit:
        """Return the filtered fit over the history alone, reusing the work of any earlier forecast."""
        design, path, peers = self._filter(next(iter(self._filtered), 0))
        past = slice(self.panel.length)
        return FilteredFit(
            design.take(periods=past),
            FilterPath._make(table[past] for table in path),
            {key: table[past] for key, table in peers.items()},
        )

    def _filter(self, horizon: int) -> FilteredFit:
        """Return the fit filtered over the history and `horizon` further periods."""
        if horizon not in self._filtered:
            length = self.panel.length + horizon
            wanted = ("level", "surprise", "variance")
            design, tables = self.shared.columns.design(self.panel, self.extremes, length, *wanted)
            values = np.pad(self.transform.forward(self.panel.y).T, ((0, horizon), (0, 0)), constant_values=np.nan)
            path = self.estimate.path(self.shared.prior.grid, values, design)
            self._filtered[horizon] = FilteredFit(design, path, self._peer_effects(design, tables))
        return self._filtered[horizon]

    @cached_property
    def _peers_components(self) -> Peers:
        return self.shared.columns.design(self.panel, self.extremes, self.panel.length, "level", "season", "events")[1]

    def _peer_effects(self, design: Design, peers: Peers) -> dict[str, Floats]:
        return peers.loaded(self.estimate.coefficients[:, design.parts == "peers"])
