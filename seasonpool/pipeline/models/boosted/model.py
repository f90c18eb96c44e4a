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

EXAMPLES = 25_000  # the most training rows that are drawn
MIN_EXAMPLES = 500  # with fewer training rows, the model refuses every series
MIN_SERIES = 50  # the fewest series for which the model joins a blend; with fewer, the trees learn their noise
HALF_LIFE = 3.0  # the age in years at which an example is half as likely to be drawn
MAX_MULTIPLE = 20.0  # the cap on a training target, in levels. It is divided by the share of periods with sales
BINS = 63  # the number of bins into which each feature is cut
# A leaf holds at least MIN_LEAF rows, and enough for its mean to have a standard error of about LEAF_ERROR.
MIN_LEAF, LEAF_ERROR = 40, 0.1
# The settings of scikit-learn's HistGradientBoostingRegressor.
TREES = {"max_iter": 60, "learning_rate": 0.15, "max_features": 0.5, "max_bins": BINS}


class Learnt(NamedTuple):
    """The trained trees, with all that is needed to apply them to any series."""

    features: Features
    edges: Floats  # (features, BINS - 1) the edges between each feature's bins
    trees: Any
    balance: float  # the factor that makes the trees' weighted total equal the training targets'
    spread: float  # the errors' standard deviation, in units of a series' mean change between periods


@dataclass(frozen=True)
class Boosted(Model):
    """Gradient-boosted trees with Poisson loss, trained on examples drawn from the whole panel.

    Attributes:
        horizon: The number of periods ahead for which the trees are trained. By default it is the frequency's usual
            one.
        learnt: What `learn` found; None before it has run, or if there was too little to learn from.
    """

    name: ClassVar[str] = "boosted"
    learns_effects: ClassVar[bool] = True
    learns_from: ClassVar[int] = 4000

    horizon: int | None = None
    learnt: Learnt | None = field(default=None, repr=False, compare=False)

    def suits(self, panel: Panel) -> bool:
        """Require `MIN_SERIES` series, and a panel that is not signed."""
        return panel.size >= MIN_SERIES and not panel.signed

    def refusals(self, panel: Panel) -> dict[str, Mask]:
        """Refuse series with negative demand, and every series if no trees were trained."""
        return {
            "too little history to learn from": np.full(panel.size, self.learnt is None),
            "negative sales": negative(panel),
        }

    def learn(self, panel: Panel) -> Self:
        """Train the trees. With too few examples, or no sales in them, return the model untrained."""
        # Imported here because it takes a second.
        from sklearn.ensemble import HistGradientBoostingRegressor

        # Examples are drawn by position, so sort the series to make the draw independent of their order.
        panel = panel.take(np.argsort(mean(panel.y), kind="stable"))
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
        # Poisson loss makes the trees predict the mean. A rough series gets less weight, as in a scaled error. So does
        # a row whose level was low by chance, since its large multiple would otherwise raise every forecast.
        weights = (np.sqrt(exposure) / (roughness + np.median(roughness))).round(3)
        noise = np.average((multiple - np.average(multiple, weights=weights)) ** 2, weights=weights)
        leaf = max(MIN_LEAF, round(noise / LEAF_ERROR**2))
        trees = HistGradientBoostingRegressor(
            loss="poisson", min_samples_leaf=leaf, early_stopping=False, random_state=0, **TREES
        )
        # The import above may have loaded a new thread pool, so limit the threads again.
        with threadpool_limits(1):
            trees.fit(x, multiple, sample_weight=weights / weights.mean())
        fitted = trees.predict(x)
        # On noisy targets the trees predict less than the mean, so scale their total to the targets' total.
        balance = float(weights @ multiple / (weights @ fitted))
        spread = float(1.5 * np.median(np.abs(multiple - fitted) / roughness))
        return replace(self, learnt=Learnt(features, edges, trees, balance, spread))

    def fit(self, panel: Panel) -> "FittedBoosted":
        """Pair `panel` with the trained trees. Nothing is estimated for a single series."""
        if self.learnt is None:
            raise ValueError("learn must come before fit")
        return FittedBoosted(panel, self.learnt)


@dataclass(frozen=True, eq=False)
class FittedBoosted(Fitted):
    """The trained trees, applied to some series."""

    learnt: Learnt

    def forecast(self, horizon: int) -> Forecast:
        """Predict each future period directly from the history, and not from earlier predictions."""
        series, step = np.meshgrid(np.arange(self.panel.size), np.arange(horizon), indexing="ij")
        return self._predict(Rows(series, np.full_like(series, self.panel.length), step))

    def one_step(self) -> Floats:
        """Predict each past period from the earlier ones. The trees may have been trained on that period."""
        series, known = np.meshgrid(np.arange(self.panel.size), np.arange(self.panel.length), indexing="ij")
        predicted = self._predict(Rows(series, known, np.zeros_like(series))).mean
        return np.where(self.panel.observed.cumsum(1) - self.panel.observed > 0, predicted, np.nan)

    def update(self, panel: Panel) -> "FittedBoosted":
        """Keep the trees."""
        return replace(self, panel=panel)

    def _predict(self, rows: Rows) -> Forecast:
        x, level, roughness = self.learnt.features.of(self.panel, Rows(*(part.ravel() for part in rows)))
        expected = self.learnt.balance * self.learnt.trees.predict(_binned(x, self.learnt.edges))
        multiples = np.array([expected, self.learnt.spread * roughness])
        return Forecast(*(multiples * np.nan_to_num(level)).reshape(2, *rows.series.shape))


def _binned(x: Floats, edges: Floats) -> Floats:
    """Return each feature's bin, (rows, features). NaN stays NaN.

    A feature that was never known in training becomes 0, because the trees cannot take a column that is all NaN.
    """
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
