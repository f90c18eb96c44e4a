"""Columns for price, promotion and the like: the series' own, their after-effects, and those of its rivals."""

from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np

from forecasting.arrays import Floats, divide, last_true, median
from forecasting.codes import lookup, membership
from forecasting.models.pooled.design import Term
from forecasting.models.pooled.hierarchy import PANEL
from forecasting.models.pooled.priors import PriorSd
from forecasting.panel import Panel

MAX_EXTRAPOLATION = 1.5


@dataclass(frozen=True, eq=False)
class Driver:
    """How one driver is scaled, learnt from its history."""

    name: str
    logged: bool  # a driver that is always positive, such as a price, acts in proportion
    graded: bool  # more than on and off
    spread: float = 1.0
    reach: float = np.inf  # an effect is not extrapolated far past the changes that it was learnt from

    @classmethod
    def learn(cls, panel: Panel, name: str) -> Self:
        past = panel.drivers[name][:, : panel.length]
        known = past[~np.isnan(past)]
        logged, graded = bool((known > 0).all()), len(np.unique(known)) > 2
        changes = cls(name, logged, graded).values(panel, panel.length, panel.length)
        varies = changes.std() > 1e-12 * np.abs(known).max(initial=0)
        return cls(
            name, logged, graded, float(changes.std()) if varies else np.inf, MAX_EXTRAPOLATION * np.abs(changes).max()
        )

    def values(self, panel: Panel, known: int, length: int) -> Floats:
        """Return the driver about its mean, (n, length). Where it is not given it has its usual recent value."""
        given = panel.drivers[self.name][:, :length]
        values = np.pad(given, ((0, 0), (0, length - given.shape[1])), constant_values=np.nan)
        if self.logged:
            values = np.log(np.where(values > 0, values, np.nan))
        past = values[:, :known]
        recent = np.arange(known) > last_true(~np.isnan(past))[:, None] - panel.calendar.frequency.year / 4
        values = np.where(np.isnan(values), median(np.where(recent, past, np.nan))[:, None], values)
        return (
            np.nan_to_num(values - values[:, :known].mean(1, keepdims=True)).clip(-self.reach, self.reach) / self.spread
        )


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
