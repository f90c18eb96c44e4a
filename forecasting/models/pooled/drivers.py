"""Columns for price, promotion and the like: the series' own, their after-effects, and those of its rivals."""

from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np

from forecasting.core.arrays import Floats, Mask, divide, last_true, median
from forecasting.core.codes import lookup, membership
from forecasting.core.panel import Panel
from forecasting.models.pooled.design import Term
from forecasting.models.pooled.hierarchy import PANEL
from forecasting.models.pooled.priors import PriorSd

MAX_EXTRAPOLATION = 1.5  # times the largest past change in the same direction
MIN_LOG_RANGE = 0.01  # whatever sales did in a smaller change of price, it was not the cause
MIN_LOG_SPREAD = 0.05  # a price that has barely moved must not be standardised into one that has


@dataclass(frozen=True, eq=False)
class Driver:
    """How one driver is scaled, learnt from its history."""

    name: str
    logged: bool  # a driver that is always positive, such as a price, acts in proportion
    graded: bool  # more than on and off
    spread: float = 1.0  # infinite if it never varied
    bounds: tuple[float, float] = (-np.inf, np.inf)  # an effect is not extrapolated far past what it was learnt from

    @classmethod
    def learn(cls, panel: Panel, name: str) -> Self:
        past = panel.drivers[name][:, : panel.length]
        known = past[~np.isnan(past)]
        logged = bool((known > 0).all())
        graded = len(np.unique(known)) > 2
        changes = cls(name, logged, graded).changes(panel, panel.length, panel.length)
        if np.ptp(changes) <= (MIN_LOG_RANGE if logged else 1e-12 * np.abs(known).max(initial=0)):
            return cls(name, logged, graded, np.inf, (0.0, 0.0))
        spread = max(float(changes.std()), MIN_LOG_SPREAD * logged)
        return cls(name, logged, graded, spread, (MAX_EXTRAPOLATION * changes.min(), MAX_EXTRAPOLATION * changes.max()))

    @property
    def varies(self) -> bool:
        return self.spread < np.inf

    def values(self, panel: Panel, known: int, length: int) -> Floats:
        """Return the driver's column for each series, (n, length)."""
        return self.changes(panel, known, length).clip(*self.bounds) / self.spread

    def beyond_history(self, panel: Panel, length: int) -> Mask:
        """Return the future periods whose plan is cut back to the bounds, (n, length - T)."""
        planned = self.changes(panel, panel.length, length)[:, panel.length :]
        return ~np.isclose(planned.clip(*self.bounds), planned, atol=1e-3 if self.logged else 1e-8)

    def changes(self, panel: Panel, known: int, length: int) -> Floats:
        """Return the driver about its mean, (n, length). Where it is not given it has its usual recent value."""
        width = max(known, length)  # the mean is of all the history, even if fewer periods are asked for
        given = panel.drivers[self.name][:, :width]
        values = np.pad(given, ((0, 0), (0, width - given.shape[1])), constant_values=np.nan)
        if self.logged:
            values = np.log(np.where(values > 0, values, np.nan))
        past = values[:, :known]
        recent = np.arange(known) > last_true(~np.isnan(past))[:, None] - panel.calendar.frequency.year / 4
        values = np.where(np.isnan(values), median(np.where(recent, past, np.nan))[:, None], values)
        return np.nan_to_num(values[:, :length] - values[:, :known].mean(1, keepdims=True))


@dataclass(frozen=True, eq=False)
class Drivers:
    each: tuple[Driver, ...]
    means: dict[str, Floats]  # for the panel and each attribute, by its values, (values, periods, drivers)
    known: int

    @classmethod
    def learn(cls, panel: Panel, attributes: list[str]) -> Self:
        each = tuple(Driver.learn(panel, name) for name in panel.drivers)
        if not each:
            return cls((), {}, panel.length)
        # One period past the plans holds the usual values, which stand for all later ones.
        planned = max(panel.length, *(values.shape[1] for values in panel.drivers.values())) + 1
        values = cls(each, {}, panel.length).values(panel, planned)
        means = {PANEL: values.mean(0, keepdims=True)}
        for name in attributes:
            members = membership(panel.attributes[name])
            totals = members.T @ values.reshape(panel.size, -1)
            means[name] = divide(totals, members.sum(0)[:, None]).reshape(-1, *values.shape[1:])
        return cls(each, means, panel.length)

    def values(self, panel: Panel, length: int) -> Floats:
        """Return all the drivers, (n, length, drivers)."""
        return np.stack([driver.values(panel, self.known, length) for driver in self.each], axis=2)

    def terms(self, panel: Panel, length: int) -> list[Term]:
        if not self.each:
            return []
        current = self.values(panel, length).transpose(1, 0, 2)
        periods = np.arange(length)
        graded = current[..., [driver.graded for driver in self.each]]
        extras = [current[np.maximum(periods - 1, 0)], np.minimum(graded, 0)]
        extras += [(current[..., [a]] * current[..., [b]]) for a, b in combinations(range(min(current.shape[2], 4)), 2)]
        for name, means in self.means.items():
            if name != PANEL:
                planned = means[:, np.minimum(periods, means.shape[1] - 1)]
                extras.append(lookup(planned, panel.attributes[name]).transpose(1, 0, 2))
        return [
            Term("drivers", PriorSd.DRIVER, current),
            Term("drivers", PriorSd.DRIVER_EXTRA, np.concatenate(extras, axis=2)),
        ]
