"""The `hw` and `gsi` models. Holt-Winters is the group model with one series in each group."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, divide, first_true, mean, median
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel
from forecasting.models.base import Fitted, Model
from forecasting.models.classical import (
    damping_of,
    group_means,
    group_sums,
    negative,
    seasonal_groups,
    selling_share,
    too_short,
    zero_offset,
)
from forecasting.models.holt_winters.amplitude import slot_effects
from forecasting.models.holt_winters.events import event_columns, event_effects
from forecasting.models.holt_winters.recursion import FLOOR, Rates, Smoothed, Smoother
from forecasting.models.holt_winters.search import TYPICAL, best_rates, prior_logits
from forecasting.models.holt_winters.start import seasonal_update_mask, starting_states


@dataclass(frozen=True)
class HoltWinters(Model):
    """y = (level + damping * slope) * index * (1 + error), with each state smoothed exponentially.

    The paper's settings are damping=1, start_cycles=2, and every switch off.

    Attributes:
        damping: The factor on the slope in each period, from 0 (no trend) to 1 (no damping). By default the slope
            halves in a cycle.
        start_cycles: The largest number of cycles from which the starting indices are estimated.
        shrink: Whether the starting indices, the starting slope and the rates are shrunk where the data is weak.
        robust: Whether to limit what spikes and series that stop selling do to the states, and to let a decline fade
            instead of crossing zero.
        events: Whether to estimate the effects of holidays and other events.
    """

    name: ClassVar[str] = "hw"
    learns_events: ClassVar[bool] = True

    damping: float | None = None
    start_cycles: int = 5
    shrink: bool = True
    robust: bool = True
    events: bool = True

    def __post_init__(self) -> None:
        if self.damping is not None and not 0 <= self.damping <= 1:
            raise ValueError("damping must lie between 0 (no trend) and 1 (no damping)")
        if self.start_cycles < 1:
            raise ValueError("start_cycles must be at least 1")

    def refusals(self, panel: Panel) -> dict[str, Mask]:
        """Refuse series with negative demand, and those with less than a cycle of history."""
        return _with_short_groups({"negative values": negative(panel)}, panel, self.pools_groups)

    def fit(self, panel: Panel) -> "FittedSmoothing":
        """Divide out the events, estimate the starting states, and then search for the smoothing rates."""
        groups = seasonal_groups(panel, self.pools_groups)
        order = np.argsort(groups, kind="stable")
        sales = np.maximum(panel.y[order], 0.0)
        shift, selling = zero_offset(sales), selling_share(sales, panel.calendar.frequency.season)
        units = Units(order, shift, mean(sales) + shift)
        y, groups = units.inward(panel.y), groups[order]
        effects = Effects(event_effects(y, panel) * selling[:, None] if self.events else None)
        y = y / effects.factors(panel, panel.length)
        seen = ~np.isnan(y)
        age = np.arange(panel.length) - first_true(group_sums(seen, groups) > 0)[groups, None]
        opening = age < self.start_cycles * panel.calendar.frequency.season

        # A first pass with equal weights and typical rates measures each item's noise.
        smoother, leverage = self._smoother(panel, y, groups, opening, selling, np.ones(len(y)), False)
        predicted = smoother.run(Rates(*(rate * np.ones(len(y)) for rate in TYPICAL))).predictions
        weights, by_level = self._weights(
            panel.take(order).grouped(groups), units, _noise(y, predicted, leverage, groups)
        )
        if self._scales_members:
            smoother, _ = self._smoother(panel, y, groups, opening, selling, weights, by_level)
            effects = effects._replace(slots=slot_effects(smoother))
            y = units.inward(panel.y) / effects.factors(panel, panel.length)
        if self.pools_groups:
            smoother, leverage = self._smoother(panel, y, groups, opening, selling, weights, by_level)
        if self.robust:
            typical = np.maximum(1.5 * median(abs(y / predicted - 1) / _leverage_correction(leverage)), 0.01)
            typical = np.maximum(typical, group_means(typical, seen.sum(1), groups))
            # An intermittent series' spikes are its demand, so its tolerance grows as its share of sales falls.
            smoother = replace(smoother, tolerance=5 * typical / selling**3)

        # The first cycles gave the starting states, so their errors are in-sample. They are scored only if the rates
        # are shrunk, or if the series has no later observations.
        out_of_sample = seen & ~opening
        scored = seen if self.shrink else np.where(out_of_sample.any(1, keepdims=True), out_of_sample, seen)
        prior = prior_logits(selling, groups)
        rates = best_rates(smoother, prior, scored.astype(float), out_of_sample.astype(float), self.shrink)
        run = smoother.run(rates)
        noise = _noise(y, run.predictions, leverage, groups)
        return FittedSmoothing(panel, units, smoother, rates, run, noise, self.robust, effects)

    @property
    def _scales_members(self) -> bool:
        return False

    def _smoother(
        self, panel: Panel, y: Floats, groups: Ints, opening: Mask, selling: Floats, weights: Floats, by_level: bool
    ) -> tuple[Smoother, Floats]:
        """Return a smoother started from the `opening` periods, and each observation's leverage, (n, T)."""
        frequency, slots = panel.calendar.frequency, panel.calendar.slots(panel.length)
        update_mask = seasonal_update_mask(y, groups) if self.robust else ~np.isnan(y)
        used = weights[:, None] * (update_mask & opening)
        start, leverage = starting_states(y, slots, frequency.season, groups, used, selling, self.robust, self.shrink)
        damping = damping_of(self.damping, frequency)
        tolerance = np.full(len(y), np.inf)
        smoother = Smoother(y, slots, groups, update_mask, start, weights, by_level, tolerance, damping, self.robust)
        return smoother, leverage

    def _weights(self, panel: Panel, units: "Units", noise: Floats) -> tuple[Floats, bool]:
        """Return each item's weight in its group's indices, and whether it is to be multiplied by the item's level."""
        return np.ones(panel.size), False


@dataclass(frozen=True)
class GroupSeasonalIndices(HoltWinters):
    """Holt-Winters in which a group shares its indices, and updates them by a weighted mean of its members' errors.

    It has the options of `HoltWinters` too.

    Attributes:
        weights: How the members are weighted: by the inverse of their noise variance, equally, by their level
            ("aggregate"), or by their level times their mean price.
        price: The name of the driver that holds prices.
        standardise: Whether each member follows the indices with its own amplitude. In the paper none does.
    """

    name: ClassVar[str] = "gsi"
    pools_groups: ClassVar[bool] = True
    twin: ClassVar[str | None] = "hw"

    weights: Literal["inverse-variance", "equal", "aggregate", "price"] = "inverse-variance"
    price: str = "price"
    standardise: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.weights not in ("inverse-variance", "equal", "aggregate", "price"):
            raise ValueError("weights must be inverse-variance, equal, aggregate or price")

    def refusals(self, panel: Panel) -> dict[str, Mask]:
        """Refuse series with negative demand, without a price that is needed, or whose group is too short."""
        causes = {"negative values": negative(panel)}
        if self.weights == "price":
            causes[f"no price in a driver named '{self.price}'"] = ~(self._prices(panel) > 0)
        return _with_short_groups(causes, panel, pooled=True)

    @property
    def _scales_members(self) -> bool:
        return self.standardise

    def _weights(self, panel: Panel, units: "Units", noise: Floats) -> tuple[Floats, bool]:
        match self.weights:
            case "inverse-variance":
                # Undo the offset's damping of the noise, and floor the noise, so that no series dominates its group.
                noise = noise * divide(units.scale, units.scale - units.shift, 1.0) ** 2
                typical = np.exp(group_means(np.log(noise + 1e-12), np.ones(panel.size), panel.groups))
                return 1 / np.maximum(noise, 0.1 * typical), False
            case "aggregate":
                return units.scale, True
            case "price":
                return units.scale * self._prices(panel), True
        return np.ones(panel.size), False

    def _prices(self, panel: Panel) -> Floats:
        return mean(panel.drivers.get(self.price, np.zeros_like(panel.y))[:, : panel.length])


class Units(NamedTuple):
    """The map from the panel to the smoother's rows and units: sorted by group, offset, and with a mean of 1."""

    order: Ints  # (n,) the panel's row for each of the smoother's rows
    shift: Floats  # (n,) the offset added to the sales, in the smoother's order
    scale: Floats  # (n,) the mean of the offset sales, in the smoother's order

    def inward(self, y: Floats) -> Floats:
        """Return sales `y`, (n, T), in the smoother's order and units. Returns count as zero."""
        return (np.maximum(y[self.order], 0.0) + self.shift[:, None]) / np.where(self.scale > 0, self.scale, 1)[:, None]

    def outward(self, values: Floats, shifted: bool = True) -> Floats:
        """Return `values`, (n, periods), in the panel's order and units. For a difference, set `shifted` to false."""
        return self.unsorted(values * self.scale[:, None] - shifted * self.shift[:, None])

    def unsorted(self, values: Floats) -> Floats:
        """Return the rows of `values`, (n, ...), in the panel's order."""
        return values[np.argsort(self.order)]


class Effects(NamedTuple):
    """Each series' log effects beyond its group's indices, which are divided out before the smoothing."""

    events: Floats | None  # (n, columns) from `event_effects`
    slots: Floats | None = None  # (n, slots) from `slot_effects`

    def factors(self, panel: Panel, length: int) -> Floats:
        """Return the factor that the effects put on each of the first `length` periods of `panel`, (n, length)."""
        logs = np.zeros((panel.size, length))
        if self.events is not None:
            logs += self.events @ np.hstack(event_columns(panel, length)).T
        if self.slots is not None:
            logs += self.slots[:, panel.calendar.slots(length)]
        return np.exp(logs)


@dataclass(frozen=True, eq=False)
class FittedSmoothing(Fitted):
    """Holt-Winters with its starting states and rates estimated. Its arrays are in the smoother's order and units."""

    units: Units
    smoother: Smoother
    rates: Rates
    run: Smoothed
    noise: Floats  # (n,) the variance of the relative one-step error
    robust: bool
    effects: Effects

    def forecast(self, horizon: int) -> Forecast:
        """Extrapolate the damped trend times the indices. The variance is that of the recursion, to first order."""
        level, slope, indices = self.run.level, self.run.slope, self.run.indices[self.smoother.groups]
        alpha, beta, gamma = (rate.T for rate in self.rates)
        steps, season = np.arange(horizon), indices.shape[1]
        damped_steps = np.cumsum(self.smoother.damping ** (steps + 1.0))
        index = indices[:, self.panel.calendar.slots(self.panel.length + horizon)[-horizon:]]
        index *= self.effects.factors(self.panel, self.panel.length + horizon)[:, -horizon:]
        change = slope[:, None] * damped_steps
        if self.smoother.fading:
            above_zero = np.maximum(level - divide(self.units.shift, self.units.scale), FLOOR)[:, None]
            change = np.where(change < 0, above_zero * np.expm1(np.minimum(change, 0) / above_zero), change)
        trend = np.maximum(level[:, None] + change, FLOOR)
        # To first order, an error moves every later trend, and its own slot's index once a cycle.
        propagated = np.cumsum((alpha * (1 + beta * damped_steps)) ** 2, axis=1)
        size = np.maximum(trend, (trend + level[:, None]) / 2)
        members = np.bincount(self.smoother.groups)[self.smoother.groups, None]
        growth = 1 + np.pad(propagated[:, :-1], ((0, 0), (1, 0))) + gamma**2 / members * (steps // season)
        std = size * index * np.sqrt(self.noise[:, None] * growth)
        return Forecast(np.maximum(self.units.outward(trend * index), 0.0), self.units.outward(std, shifted=False))

    def one_step(self) -> Floats:
        """Return the recursion's predictions, with the events' effects put back."""
        started = np.arange(self.panel.length) > first_true(self.panel.observed)[:, None]
        predictions = self.run.predictions * self.effects.factors(self.panel, self.panel.length)
        return np.where(started, np.maximum(self.units.outward(predictions), 0.0), np.nan)

    def update(self, panel: Panel) -> "FittedSmoothing":
        """Run the recursion over the longer history, from the same start and with the same rates."""
        y = self.units.inward(panel.y) / self.effects.factors(panel, panel.length)
        update_mask = seasonal_update_mask(y, self.smoother.groups) if self.robust else ~np.isnan(y)
        smoother = replace(self.smoother, y=y, update_mask=update_mask, slots=panel.calendar.slots(panel.length))
        return replace(self, panel=panel, smoother=smoother, run=smoother.run(self.rates))

    def components(self) -> dict[str, Floats]:
        """Return level and season after each period, for indices normalised to a mean of 1. Events count as season."""
        groups, history = self.smoother.groups, []
        for slot, step in zip(self.smoother.slots, self.smoother.steps(self.rates), strict=True):
            indices = step.indices[:, 0]
            history.append(step.level[0] * [indices.mean(0)[groups], indices[slot, groups]])
        level, fitted = np.transpose(history, (1, 2, 0))
        season = fitted * self.effects.factors(self.panel, self.panel.length) - level
        return {"level": self.units.outward(level), "season": self.units.outward(season, shifted=False)}

    def diagnostics(self) -> dict[str, Floats]:
        """Return the rates `alpha`, `beta` and `gamma`, and as `noise` the relative error's standard deviation."""
        found = {name: rate[0] for name, rate in self.rates._asdict().items()} | {"noise": np.sqrt(self.noise)}
        return {name: self.units.unsorted(values) for name, values in found.items()}


def _with_short_groups(causes: dict[str, Mask], panel: Panel, pooled: bool) -> dict[str, Mask]:
    """Add to `causes` the series whose group is too short once the refused ones have left it."""
    refused = np.any(list(causes.values()), axis=0)
    rest = replace(panel, y=np.where(refused[:, None], np.nan, panel.y))
    return causes | {cause: short & ~refused for cause, short in too_short(rest, pooled).items()}


def _leverage_correction(leverage: Floats) -> Floats:
    """Return the ratio of an in-sample error to an out-of-sample one, given its leverage on its own index."""
    return np.sqrt((1 - np.minimum(leverage, 0.8)) / (1 + leverage))


def _noise(y: Floats, predicted: Floats, leverage: Floats, groups: Ints) -> Floats:
    """Return the variance of each item's relative error. A short history borrows from its group."""
    count = (~np.isnan(y)).sum(1)
    squares = np.nansum(((y - predicted) / _leverage_correction(leverage)) ** 2, axis=1)
    variance = divide(squares, (predicted**2 * ~np.isnan(y)).sum(1))
    typical = np.exp(group_means(np.log(variance + 1e-12), count, groups))
    return (count * variance + 3 * typical) / (count + 2)
