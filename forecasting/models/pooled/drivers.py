"""Columns for drivers such as price and promotion: a series' own values, their after-effects, and its rivals'."""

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

MAX_EXTRAPOLATION = 1.5  # a plan counts for at most this multiple of the largest past change in the same direction
MIN_LOG_RANGE = 0.01  # a logged driver with a smaller range counts as constant, as it cannot have moved sales
MIN_LOG_SPREAD = 0.05  # the least `spread` of a logged driver, so that standardising does not magnify tiny changes


@dataclass(frozen=True, eq=False)
class Driver:
    """The scaling of one driver, learnt from its history.

    Attributes:
        name: The driver's key in `Panel.drivers`.
        logged: Whether its log is used. A driver that is always positive, such as a price, acts in proportion.
        graded: Whether it takes more than two values, unlike an on-off flag.
        spread: The standard deviation of its `changes`; infinite if it never varied.
        bounds: The limits on its `changes`, which keep an effect from being extrapolated far beyond the data.
    """

    name: str
    logged: bool
    graded: bool
    spread: float = 1.0
    bounds: tuple[float, float] = (-np.inf, np.inf)

    @classmethod
    def learn(cls, panel: Panel, name: str) -> Self:
        """Return the scaling of the driver `name`, measured on the history of `panel`."""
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
        """Whether the driver varied enough in the history for an effect to be learnt."""
        return self.spread < np.inf

    def values(self, panel: Panel, known: int, length: int) -> Floats:
        """Return the driver's column, (n, length): its `changes`, clipped to `bounds` and divided by `spread`."""
        return self.changes(panel, known, length).clip(*self.bounds) / self.spread

    def beyond_history(self, panel: Panel, length: int) -> Mask:
        """Return the future periods whose planned value is clipped to `bounds`, (n, length - T)."""
        planned = self.changes(panel, panel.length, length)[:, panel.length :]
        return ~np.isclose(planned.clip(*self.bounds), planned, atol=1e-3 if self.logged else 1e-8)

    def changes(self, panel: Panel, known: int, length: int) -> Floats:
        """Return the driver, or its log, less each series' own mean.

        A missing value is replaced by the median of the last quarter of a year in which the history has values.

        Args:
            panel: The series and their drivers.
            known: The number of periods that count as history.
            length: The number of periods to return.

        Returns:
            The centred values, (n, length).
        """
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
    """What the panel's drivers need in order to become regression columns.

    Attributes:
        each: The scaling of each driver.
        means: For the panel and for each attribute, the mean scaled drivers of the series with each attribute value,
            (values, periods, drivers).
        known: The number of periods of history from which these were learnt.
    """

    each: tuple[Driver, ...]
    means: dict[str, Floats]
    known: int

    @classmethod
    def learn(cls, panel: Panel, attributes: list[str]) -> Self:
        """Learn each driver's scaling from `panel`, and its means by each value of the named `attributes`."""
        each = tuple(Driver.learn(panel, name) for name in panel.drivers)
        if not each:
            return cls((), {}, panel.length)
        # Add one period after the plans. It holds the drivers' usual values, and stands for all later periods.
        planned = max(panel.length, *(values.shape[1] for values in panel.drivers.values())) + 1
        values = cls(each, {}, panel.length).values(panel, planned)
        means = {PANEL: values.mean(0, keepdims=True)}
        for name in attributes:
            members = membership(panel.attributes[name])
            totals = members.T @ values.reshape(panel.size, -1)
            means[name] = divide(totals, members.sum(0)[:, None]).reshape(-1, *values.shape[1:])
        return cls(each, means, panel.length)

    def values(self, panel: Panel, length: int) -> Floats:
        """Return all the scaled drivers of `panel`, (n, length, drivers)."""
        return np.stack([driver.values(panel, self.known, length) for driver in self.each], axis=2)

    def terms(self, panel: Panel, length: int) -> list[Term]:
        """Return the drivers' regression terms.

        Args:
            panel: The series and their drivers.
            length: The number of periods, history and future together.

        Returns:
            No terms if there are no drivers, and otherwise two. The first holds the current values. The second, with a
            tighter prior, holds the previous period's values, the negative part of each graded driver, the pairwise
            products of the first four drivers, and the means of the series with the same attribute values.
        """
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
