"""The boosted model predicts each future period directly, as a multiple of the series' recent level.

It is a global model in the sense of Montero-Manso and Hyndman, "Principles and Algorithms for Forecasting Groups of
Time Series": one set of trees serves every series.
"""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from threadpoolctl import threadpool_limits

from forecasting.core.arrays import Floats, Mask, divide, mean
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel
from forecasting.models.base import Fitted, Model
from forecasting.models.classical import negative
from seasonpool.pipeline.models.boosted.features import Features, Rows

EXAMPLES = 25_000
MIN_EXAMPLES = 500
MIN_SERIES = 50  # trees learn from the variety between series; with few, they learn those series' noise
HALF_LIFE = 3.0  # years after which an example is half as likely to be drawn
MAX_MULTIPLE = 20.0  # of the level, for an item that sells in every period
BINS = 63
MIN_LEAF, LEAF_ERROR = 40, 0.1  # a leaf holds enough rows for its mean to have about this standard error
TREES = {"max_iter": 60, "learning_rate": 0.15, "max_features": 0.5, "max_bins": BINS}


class Learnt(NamedTuple):
    features: Features
    edges: Floats  # (features, BINS - 1)
    trees: Any
    balance: float  # the factor on their predictions
    spread: float  # of the errors, in units of a series' usual change


@dataclass(frozen=True)
class Boosted(Model):
    name: ClassVar[str] = "boosted"
    learns_from: ClassVar[int] = 4000

    horizon: int | None = None  # that it is trained for
    learnt: Learnt | None = field(default=None, repr=False, compare=False)

    def suits(self, panel: Panel) -> bool:
        return panel.size >= MIN_SERIES and not panel.signed

    def refusals(self, panel: Panel) -> dict[str, Mask]:
        return {
            "too little history to learn from": np.full(panel.size, self.learnt is None),
            "negative sales": negative(panel),
        }

    def learn(self, panel: Panel) -> Self:
        from sklearn.ensemble import HistGradientBoostingRegressor  # a second to import

        panel = panel.take(np.argsort(mean(panel.y), kind="stable"))  # rows are drawn by position
        rows = _examples(panel, self.horizon or panel.calendar.frequency.horizon)
        if len(rows.series) < MIN_EXAMPLES:
            return self
        features = Features.learn(panel)
        x, level, roughness = features.of(panel, rows)
        most = divide(MAX_MULTIPLE, mean(np.sign(np.maximum(panel.y, 0))))[rows.series]
        multiple = np.clip(panel.y[rows.series, rows.target] / level, 0, most).round(5)
        usable = ~np.isnan(multiple)
        exposure = divide(level, mean(np.maximum(panel.y, 0))[rows.series])[usable]
        x, multiple, roughness = x[usable], multiple[usable], roughness[usable] + 1e-3
        if not multiple.any():
            return self
        # Binning here is several times faster than the weighted quantiles that the library would take.
        ordered = np.sort(x[::8].T, axis=1)
        places = (~np.isnan(ordered)).sum(1, keepdims=True) * np.arange(1, BINS) // BINS
        edges = np.take_along_axis(ordered, places, axis=1)
        x = _binned(x, edges)
        # Poisson loss gives the mean. Rough series weigh less, as they do in a scaled error. So does a level that was
        # low by chance, whose large multiples would otherwise raise every forecast.
        weights = (np.sqrt(exposure) / (roughness + np.median(roughness))).round(3)
        noise = np.average((multiple - np.average(multiple, weights=weights)) ** 2, weights=weights)
        leaf = max(MIN_LEAF, round(noise / LEAF_ERROR**2))
        trees = HistGradientBoostingRegressor(
            loss="poisson", min_samples_leaf=leaf, early_stopping=False, random_state=0, **TREES
        )
        with threadpool_limits(1):  # the import may only now have brought its threads in
            trees.fit(x, multiple, sample_weight=weights / weights.mean())
        fitted = trees.predict(x)
        # On noisy targets the trees stop short of the mean, so their total is made that of the targets.
        balance = float(weights @ multiple / (weights @ fitted))
        spread = float(1.5 * np.median(np.abs(multiple - fitted) / roughness))
        return replace(self, learnt=Learnt(features, edges, trees, balance, spread))

    def fit(self, panel: Panel) -> "FittedBoosted":
        if self.learnt is None:
            raise ValueError("learn must come before fit")
        return FittedBoosted(panel, self.learnt)


@dataclass(frozen=True, eq=False)
class FittedBoosted(Fitted):
    learnt: Learnt

    def forecast(self, horizon: int) -> Forecast:
        series, step = np.meshgrid(np.arange(self.panel.size), np.arange(horizon), indexing="ij")
        return self._predict(Rows(series, np.full_like(series, self.panel.length), step))

    def one_step(self) -> Floats:
        series, known = np.meshgrid(np.arange(self.panel.size), np.arange(self.panel.length), indexing="ij")
        predicted = self._predict(Rows(series, known, np.zeros_like(series))).mean
        return np.where(self.panel.observed.cumsum(1) - self.panel.observed > 0, predicted, np.nan)

    def update(self, panel: Panel) -> "FittedBoosted":
        return replace(self, panel=panel)

    def _predict(self, rows: Rows) -> Forecast:
        x, level, roughness = self.learnt.features.of(self.panel, Rows(*(part.ravel() for part in rows)))
        expected = self.learnt.balance * self.learnt.trees.predict(_binned(x, self.learnt.edges))
        multiples = np.array([expected, self.learnt.spread * roughness])
        return Forecast(*(multiples * np.nan_to_num(level)).reshape(2, *rows.series.shape))


def _binned(x: Floats, edges: Floats) -> Floats:
    """Return each value's bin. A gap stays one, unless its feature was never known, which the trees cannot take."""
    bins, columns = np.zeros(x.T.shape, np.uint8), x.T.astype(np.float32, order="C")
    for edge in edges.T.astype(np.float32):  # with so few edges, counting beats a binary search
        bins += columns > edge[:, None]
    return np.where(np.isnan(edges[:, 0]), 0, np.where(np.isnan(x), np.nan, bins.T))


def _examples(panel: Panel, horizon: int) -> Rows:
    """Draw training rows whose targets are known, recent ones more often."""
    rng, count = np.random.default_rng(0), min(EXAMPLES, 4 * panel.y.size)
    recency = 0.5 ** (np.arange(panel.length)[::-1] / panel.calendar.frequency.year / HALF_LIFE)
    series, step = rng.integers(panel.size, size=count), rng.integers(horizon, size=count)
    target = rng.choice(panel.length, count, p=recency / recency.sum())
    known = target - step
    valid = (
        (known > 0) & panel.observed[series, target] & (panel.observed.cumsum(1)[series, np.maximum(known - 1, 0)] >= 3)
    )
    return Rows(series[valid], known[valid], step[valid])
