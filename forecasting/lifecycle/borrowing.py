"""A new item's forecast is a ratio times a reference: its donor's forecast, or what its attributes suggest.

Its own sales take over in two steps. They correct the ratio from the first period on, and its own model, which needs
a history to find a season, gains weight as that history grows, and faster if it has predicted better.
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from forecasting.cleaning.first_season import SPREAD
from forecasting.core.arrays import Floats, Ints, Mask, divide, first_true, mean
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel
from forecasting.ensemble.prediction import Prediction
from forecasting.lifecycle.attributes import typical
from forecasting.lifecycle.ranges import ALWAYS, Lifecycle, generations
from forecasting.lifecycle.ratio import filter_ratio

LIKE_ITEM, SUCCESSOR, ATTRIBUTES, ENDED = "like-item", "successor", "attributes", "ended"  # in place of a model's name
BORROWED = (LIKE_ITEM, SUCCESSOR, ATTRIBUTES)

# The prior variance of the ratio, over its square. A successor keeps its predecessor's customers.
LIKE_VARIANCE, SUCCESSOR_VARIANCE = 0.5**2, 0.25**2
# The years of its own sales after which an item's own model stands alone.
WITH_DONOR, WITHOUT_DONOR = 2.0, 0.5
MEMORY = 0.25  # of the ratio, in years


@dataclass(eq=False)
class _DemandPaths:
    """Full demand, as if in stock and in the range, over the recent past and then the horizon."""

    expected: Floats  # (series, recent + H)
    variance: Floats  # (series, H)
    counts: Mask  # (series,)
    zero: Floats  # (series,) the chance of no demand that a lumpy series has beyond its family's

    def __getitem__(self, rows: Ints | Mask) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __setitem__(self, rows: Ints, other: Self) -> None:
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)

    @property
    def ahead(self) -> Floats:
        return self.expected[:, -self.variance.shape[1] :]

    @property
    def dispersion(self) -> Floats:
        """Variance over mean; never quite zero, so that it can divide."""
        least = np.maximum(1e-4 * np.abs(self.expected).mean(1), 1e-12)
        return np.maximum(divide(self.variance.sum(1), np.abs(self.ahead).sum(1)), least)


def with_lifecycle(
    lifecycle: Lifecycle, panel: Panel, forecast: Forecast, fitted: Floats | None
) -> tuple[Forecast, Floats]:
    """Return the forecasts of all series from `panel`, and the share of each one's variance that is of its level.

    `fitted` holds the one-step predictions, which run on where a donor's own history has ended.
    """
    rows, horizon = lifecycle.rows, forecast.mean.shape[1]
    weight = borrowed_weight(lifecycle, panel)
    recent = np.arange(max(0, panel.length - round(WITH_DONOR * panel.calendar.frequency.year)), panel.length)
    paths = _demand_paths(rows, panel, forecast, fitted, recent)
    seasonal = np.flatnonzero(lifecycle.one_season(panel.length, panel.calendar.frequency.year))
    paths[seasonal] = _repeated_yearly(lifecycle.y[seasonal, : panel.length], panel, recent[0], horizon)
    y, exposure, age = lifecycle.y[:, recent], lifecycle.share(recent), lifecycle.age(panel.length)
    discount = max(0.5, 1 - 1 / (MEMORY * panel.calendar.frequency.year))
    level_share = np.zeros(panel.size)

    depth = generations(lifecycle.donor)
    for generation in np.unique(depth[weight > 0]):
        new = np.flatnonzero((depth == generation) & (weight > 0))
        if generation:
            reference = paths[lifecycle.donor[new]]
            prior = np.where(lifecycle.replaces[new], SUCCESSOR_VARIANCE, LIKE_VARIANCE)
        else:
            others = np.setdiff1d(np.arange(panel.size), rows[(weight > 0) | (lifecycle.end < panel.length)])
            reference, prior = _attribute_reference(
                panel, _demand_paths(others, panel, forecast, fitted, recent), others, rows[new]
            )
        borrowed, ratio_variance, predicted = _scaled_reference(
            reference, lifecycle.factor[new], prior, y[new], exposure[new], discount
        )
        if fitted is not None:
            whole_sales = np.where(exposure[new] == 1, y[new], np.nan)
            weight[new] = _weight_by_accuracy(weight[new], whole_sales, predicted, fitted[np.ix_(rows[new], recent)])
        paths[new] = _mixed(borrowed, paths[new], weight[new], age[new])
        level_share[rows[new]] = np.minimum(weight[new] * divide(ratio_variance.sum(1), paths.variance[new].sum(1)), 1)

    borrowed = paths[weight > 0]
    launches = Forecast(
        borrowed.ahead, np.sqrt(borrowed.variance), counts=borrowed.counts[:, None], zero=borrowed.zero[:, None]
    )
    whole = Forecast.gather(panel.size, [(np.arange(panel.size), forecast), (rows[weight > 0], launches)])
    share = np.ones_like(whole.mean)
    ahead = panel.length + np.arange(horizon)
    # A hold-out is scored only where an item was wholly on sale, which it may have been before its latest start.
    share[rows] = np.where(ahead < lifecycle.y.shape[1], 1.0, lifecycle.share(ahead))
    return replace(whole.scaled(share), out=whole.out * (share > 0)), level_share


def borrowed_weight(lifecycle: Lifecycle, panel: Panel) -> Floats:
    """Return the weight of each named series' reference. Its own model has the rest."""
    has_donor = lifecycle.donor >= 0
    years = lifecycle.age(panel.length) / panel.calendar.frequency.year
    grown = np.minimum(years / np.where(has_donor, WITH_DONOR, WITHOUT_DONOR), 1)
    return (1 - grown) * (has_donor | (lifecycle.start > ALWAYS))


def labelled(lifecycle: Lifecycle, panel: Panel, prediction: Prediction) -> Prediction:
    """Name what really produces the forecasts of the series that borrow or have ended."""
    source = np.select([lifecycle.replaces, lifecycle.donor >= 0], [SUCCESSOR, LIKE_ITEM], ATTRIBUTES)
    ended = lifecycle.end < panel.length
    named = ended | (borrowed_weight(lifecycle, panel) > 0)
    model, cause = prediction.model.astype(object), prediction.cause.astype(object)
    model[lifecycle.rows[named]] = cause[lifecycle.rows[named]] = np.where(ended, ENDED, source)[named].tolist()
    return replace(prediction, model=model, cause=cause)


def _demand_paths(rows: Ints, panel: Panel, forecast: Forecast, fitted: Floats | None, recent: Ints) -> _DemandPaths:
    """Where a model has no prediction of a past period, what sold stands in, and failing that the series' mean."""
    demand, cells = forecast.take(rows).in_stock(), np.ix_(rows, recent)
    past = panel.y[cells] if fitted is None else np.where(np.isfinite(fitted[cells]), fitted[cells], panel.y[cells])
    expected = np.hstack([past, demand.mean])
    expected = np.where(np.isnan(expected), mean(expected, otherwise=0.0)[:, None], expected)
    expected = expected if panel.signed else np.maximum(expected, 0.0)
    return _DemandPaths(expected, demand.variance, demand.counts[:, 0].copy(), demand.zero.mean(1))


def _repeated_yearly(y: Floats, panel: Panel, since: int, horizon: int) -> _DemandPaths:
    """Return the spells in `y` as if they came every year."""
    sales, periods = np.maximum(np.nan_to_num(y), 0.0), np.arange(since, panel.length + horizon)
    first, year = first_true(sales != 0)[:, None], panel.calendar.frequency.year
    source = periods - np.round(np.floor((periods - first + 0.5) / year) * year).astype(int)
    expected = np.take_along_axis(sales, source.clip(0, panel.length - 1), 1) * (source < panel.length)
    counts, ahead = (sales % 1 == 0).all(1), expected[:, -horizon:]
    return _DemandPaths(expected, counts[:, None] * ahead + (SPREAD * ahead) ** 2, counts, np.zeros(len(y)))


def _attribute_reference(panel: Panel, known: _DemandPaths, rows: Ints, new: Ints) -> tuple[_DemandPaths, Floats]:
    """Return the reference of the series `new`, and the variance of their ratios, from those of `rows` that sell."""
    horizon = known.variance.shape[1]
    selling = (known.ahead > 0).any(1) & (known.expected.mean(1) > 0)
    if not selling.any():
        nothing = np.zeros((len(new), known.expected.shape[1]))
        return _DemandPaths(nothing, nothing[:, -horizon:], np.zeros(len(new), bool), np.zeros(len(new))), np.ones(
            len(new)
        )
    peers = known[selling]
    codes = np.array([*panel.attributes.values()], dtype=int).reshape(-1, panel.size).T
    path, dispersion, level_variance = typical(peers.expected, peers.dispersion, codes[rows[selling]], codes[new])
    counts = np.full(len(new), peers.counts.mean() > 0.5)
    return _DemandPaths(path, dispersion[:, None] * path[:, -horizon:], counts, np.zeros(len(new))), level_variance


def _scaled_reference(
    reference: _DemandPaths, factor: Floats, prior: Floats, y: Floats, exposure: Floats, discount: float
) -> tuple[_DemandPaths, Floats, Floats]:
    """Return the reference times the ratio that the sales `y` show, the variance due to that ratio, and its record."""
    due = np.where(np.isnan(y), 0.0, exposure * np.maximum(factor[:, None] * reference.expected[:, : y.shape[1]], 0))
    sold = np.where(due > 0, np.maximum(np.nan_to_num(y), 0.0), 0.0)
    # Time passes as fast as the reference sells, so that an off-season forgets nothing.
    usual = factor * np.abs(reference.expected).mean(1)
    kept = discount ** np.minimum(divide(due, usual[:, None]), 1)
    least = np.where(reference.counts, np.minimum(reference.dispersion, 1), 0.0)
    ratio = filter_ratio(sold, due, kept, prior, np.maximum(factor, 1e-9) * reference.dispersion, least)

    scale = (factor * ratio.mean)[:, None]
    ratio_variance = (scale * reference.ahead) ** 2 * ratio.relative_variance[:, None]
    noise = scale * reference.variance * (ratio.dispersion / reference.dispersion)[:, None]
    counts = reference.counts & (sold % 1 == 0).all(1)
    return (
        _DemandPaths(scale * reference.expected, noise + ratio_variance, counts, reference.zero),
        ratio_variance,
        ratio.one_step,
    )


def _weight_by_accuracy(weight: Floats, y: Floats, borrowed: Floats, own: Floats) -> Floats:
    """Move the weight towards whichever has predicted the sales better, one step ahead.

    The odds grow with the root of the periods, not their number: one step ahead shows little of a season.
    """
    both = np.isfinite(y + borrowed + own)
    borrowed_error, own_error = (np.where(both, np.abs(y - predicted), 0.0).sum(1) for predicted in (borrowed, own))
    tie = 1e-3 * np.where(both, np.abs(y), 0.0).sum(1)
    odds = np.clip(divide(own_error + tie, borrowed_error + tie, 1.0), 0.01, 100) ** np.sqrt(both.sum(1))
    return weight * odds / (weight * odds + (1 - weight))


def _mixed(borrowed: _DemandPaths, own: _DemandPaths, weight: Floats, age: Ints) -> _DemandPaths:
    """Blend as `forecasting.ensemble.blending` does: the disagreement adds to the variance."""
    w = weight[:, None]
    variance = w * borrowed.variance + (1 - w) * own.variance + w * (1 - w) * (borrowed.ahead - own.ahead) ** 2
    counts, zero = np.where(age > 0, own.counts, borrowed.counts), weight * borrowed.zero + (1 - weight) * own.zero
    return _DemandPaths(w * borrowed.expected + (1 - w) * own.expected, variance, counts, zero)
