"""A new item's forecast is a ratio times a reference: its donor's forecast, or what its attributes suggest.

The item's own sales take over in two ways. They correct the ratio from the first period on. And the item's own model,
which needs a history to find a season, gains weight as that history grows, the faster the better it has predicted.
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

# The sources that are published in place of a model's name.
LIKE_ITEM, SUCCESSOR, ATTRIBUTES, ENDED = "like-item", "successor", "attributes", "ended"
BORROWED = (LIKE_ITEM, SUCCESSOR, ATTRIBUTES)  # the sources that borrow from other items

# The prior variance of the ratio, whose prior mean is 1. It is smaller for a successor, which keeps its predecessor's
# customers.
LIKE_VARIANCE, SUCCESSOR_VARIANCE = 0.5**2, 0.25**2
# The years of its own sales after which an item's own model stands alone.
WITH_DONOR, WITHOUT_DONOR = 2.0, 0.5
MEMORY = 0.25  # roughly the years of sales that the ratio remembers


@dataclass(eq=False)
class _DemandPaths:
    """Demand as if in stock and fully on sale, over the recent past and then the horizon."""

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
        """Expected demand over the horizon alone, (series, H)."""
        return self.expected[:, -self.variance.shape[1] :]

    @property
    def dispersion(self) -> Floats:
        """Each series' variance over its mean. It is kept above zero, so that it can be a divisor."""
        least = np.maximum(1e-4 * np.abs(self.expected).mean(1), 1e-12)
        return np.maximum(divide(self.variance.sum(1), np.abs(self.ahead).sum(1)), least)


def with_lifecycle(
    lifecycle: Lifecycle, panel: Panel, forecast: Forecast, fitted: Floats | None
) -> tuple[Forecast, Floats]:
    """Apply launches, successors and end dates to a forecast.

    A donor that is new itself is forecast before the items that borrow from it.

    Args:
        lifecycle: The items that a planner has named.
        panel: The history that the forecast was made from.
        forecast: The models' forecast of every series, (n, H).
        fitted: The models' one-step predictions, (n, T), or None. They continue after a donor's own sales have ended,
            and serve as the reference for past periods.

    Returns:
        The new forecast, (n, H), and the share of each series' variance that is due to its unknown ratio, (n,). That
        part of the error is the same at every step.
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
    # Periods of a hold-out get their full demand. They are scored only where the item was fully on sale, which it may
    # also have been before its latest start.
    share[rows] = np.where(ahead < lifecycle.y.shape[1], 1.0, lifecycle.share(ahead))
    return replace(whole.scaled(share), out=whole.out * (share > 0)), level_share


def borrowed_weight(lifecycle: Lifecycle, panel: Panel) -> Floats:
    """Return the weight of each named series' reference, (m,). The series' own model has the rest.

    The weight falls linearly from 1 to 0 over the first WITH_DONOR years of the series' own sales, or WITHOUT_DONOR
    years if it has no donor. It is 0 for a series with neither a donor nor a start date.
    """
    has_donor = lifecycle.donor >= 0
    years = lifecycle.age(panel.length) / panel.calendar.frequency.year
    grown = np.minimum(years / np.where(has_donor, WITH_DONOR, WITHOUT_DONOR), 1)
    return (1 - grown) * (has_donor | (lifecycle.start > ALWAYS))


def labelled(lifecycle: Lifecycle, panel: Panel, prediction: Prediction) -> Prediction:
    """Return the prediction with the true source as `model` and `cause` of the series that borrow or have ended."""
    source = np.select([lifecycle.replaces, lifecycle.donor >= 0], [SUCCESSOR, LIKE_ITEM], ATTRIBUTES)
    ended = lifecycle.end < panel.length
    named = ended | (borrowed_weight(lifecycle, panel) > 0)
    model, cause = prediction.model.astype(object), prediction.cause.astype(object)
    model[lifecycle.rows[named]] = cause[lifecycle.rows[named]] = np.where(ended, ENDED, source)[named].tolist()
    return replace(prediction, model=model, cause=cause)


def _demand_paths(rows: Ints, panel: Panel, forecast: Forecast, fitted: Floats | None, recent: Ints) -> _DemandPaths:
    """Return the demand of `rows`. A past period takes the fitted value, else the sales, else the series' mean."""
    demand, cells = forecast.take(rows).in_stock(), np.ix_(rows, recent)
    past = panel.y[cells] if fitted is None else np.where(np.isfinite(fitted[cells]), fitted[cells], panel.y[cells])
    expected = np.hstack([past, demand.mean])
    expected = np.where(np.isnan(expected), mean(expected, otherwise=0.0)[:, None], expected)
    expected = expected if panel.signed else np.maximum(expected, 0.0)
    return _DemandPaths(expected, demand.variance, demand.counts[:, 0].copy(), demand.zero.mean(1))


def _repeated_yearly(y: Floats, panel: Panel, since: int, horizon: int) -> _DemandPaths:
    """Return the demand of one-season donors, as if the spell in their sales `y` came back every year."""
    sales, periods = np.maximum(np.nan_to_num(y), 0.0), np.arange(since, panel.length + horizon)
    first, year = first_true(sales != 0)[:, None], panel.calendar.frequency.year
    source = periods - np.round(np.floor((periods - first + 0.5) / year) * year).astype(int)
    expected = np.take_along_axis(sales, source.clip(0, panel.length - 1), 1) * (source < panel.length)
    counts, ahead = (sales % 1 == 0).all(1), expected[:, -horizon:]
    return _DemandPaths(expected, counts[:, None] * ahead + (SPREAD * ahead) ** 2, counts, np.zeros(len(y)))


def _attribute_reference(panel: Panel, known: _DemandPaths, rows: Ints, new: Ints) -> tuple[_DemandPaths, Floats]:
    """Return the reference of the series `new` and the variance of their ratios, from the peers `rows` that sell."""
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
    """Scale the reference by the ratio that the sales `y` show.

    Returns:
        The scaled demand, the part of its variance that is due to the ratio, and the one-step predictions of `y`.
    """
    due = np.where(np.isnan(y), 0.0, exposure * np.maximum(factor[:, None] * reference.expected[:, : y.shape[1]], 0))
    sold = np.where(due > 0, np.maximum(np.nan_to_num(y), 0.0), 0.0)
    # Old sales are discounted in proportion to the reference's demand, so nothing is forgotten in an off-season.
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
    """Move the weight towards the reference or the item's own model, whichever predicted better one step ahead.

    The odds are multiplied by (own error / borrowed error) ^ sqrt(periods). The square root is a caution: one step
    ahead shows little of a season.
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
