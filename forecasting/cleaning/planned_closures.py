"""Closures that a driver announces: a value, such as open = 0 or closed = 1, under which nothing sells.

A regression cannot learn this effect, which is a factor of zero, and closed days are hidden from it in any case. So the
value is found before any model, from the whole panel, and it also closes a series that has never been closed before.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.ndimage import uniform_filter1d

from forecasting.cleaning.closures import Closures, has_sales
from forecasting.core.arrays import Floats, Mask, batches, by_batches, divide, first_true, last_true, mean, runs
from forecasting.core.families import are_counts
from forecasting.core.panel import Panel

CHANCE = 1e-4  # a value closes if its periods are less likely than this to be all empty by luck
SLIPS = 0.01  # the share of closed periods that may have sales all the same, since flags get mistyped
NEARBY = 15  # periods in the window that shows whether a series was selling at the time
BRIEF = 4  # a closure of at most this many periods at the end of the history is taken to be a holiday
MISSING_ZEROS = 5.0  # if slow sellers should have had more zeros than this and have none, the driver echoes the sales


@dataclass(frozen=True, eq=False)
class PlannedClosures:
    """The driver values that close a series, and the periods that they closed.

    Attributes:
        values: The closing values, by the name of each driver that has any.
        drivers: Those drivers' past and planned values, (n, T or more).
        past: The periods that had a closing value and no sales, (n, T).
        unexplained: The calendar's closures that happened without a closing value. A plan cannot lift these.
    """

    values: dict[str, list[float]]
    drivers: dict[str, Floats]
    past: Mask
    unexplained: Closures | None

    @classmethod
    def find(cls, panel: Panel) -> Self | None:
        """Find the closing values in a panel's history. Return None if no driver has one."""
        if not panel.drivers:
            return None
        sold = by_batches(has_sales, panel.y)
        values = {name: found for name in panel.drivers if (found := _closing_values(panel, name, sold))}
        if not values:
            return None
        drivers = {name: panel.drivers[name] for name in values}
        marked = np.any([np.isin(drivers[name][:, : panel.length], values[name]) for name in values], axis=0)
        periods = np.arange(panel.length)
        past = marked & ~sold & ~panel.unseen & (periods >= first_true(panel.observed)[:, None])
        # A series that is still closed, and has no plan, may be closed for good. It is judged like any other silence.
        still = past & (periods > last_true(sold)[:, None])
        unplanned = np.all([np.isnan(plan[:, panel.length :]).all(1) for plan in drivers.values()], axis=0)
        past &= ~(still & (unplanned & (still.sum(1) > BRIEF))[:, None])
        return cls(values, drivers, past, Closures.find(panel.hiding(past)))

    def hidden_from(self, panel: Panel) -> Panel:
        """Return the panel with the closed periods hidden and the drivers' closing values made NaN.

        The closure accounts for those values' whole effect, so no model should fit them again.
        """
        rest = {name: np.where(np.isin(plan, self.values[name]), np.nan, plan) for name, plan in self.drivers.items()}
        return replace(panel.hiding(self.past), drivers=panel.drivers | rest)

    def closes(self, name: str, horizon: int) -> Mask:
        """Return the future periods in which the driver `name` has a closing value, (n, horizon)."""
        return np.isin(self._plan(name, horizon), self.values[name])

    def closed(self, horizon: int) -> Mask:
        """Return the future periods that any plan closes, (n, horizon)."""
        return np.any([self.closes(name, horizon) for name in self.values], axis=0)

    def stated(self, horizon: int) -> Mask:
        """Return the future periods for which the plans say whether a series is closed, (n, horizon)."""
        return np.all([~np.isnan(self._plan(name, horizon)) for name in self.values], axis=0)

    def _plan(self, name: str, horizon: int) -> Floats:
        given = self.drivers[name][:, self.past.shape[1] :][:, :horizon]
        return np.pad(given, ((0, 0), (0, horizon - given.shape[1])), constant_values=np.nan)


def _closing_values(panel: Panel, name: str, sold: Mask) -> list[float]:
    """Return the values of the driver `name` under which nothing sells.

    Only its lowest and highest values are tried, because among many prices some would be empty by luck.
    """
    driver = panel.drivers[name][:, : panel.length]
    periods, found = np.arange(panel.length), []
    for value in np.unique([np.fmin.reduce(driver, axis=None), np.fmax.reduce(driver, axis=None)]):
        marked = driver == value
        slips = np.count_nonzero(marked & sold)
        if slips > SLIPS * np.count_nonzero(marked):
            continue
        others = panel.observed & ~marked
        # A closed day's sales may be left empty rather than written as zero.
        alive = (periods > first_true(sold)[:, None]) & (periods <= last_true(panel.observed)[:, None])
        marked &= alive & ~panel.unseen
        empty = np.concatenate([_chance_of_no_sale(sold[rows], others[rows])[marked[rows]] for rows in batches(sold)])
        improbable = np.log(empty).sum() < np.log(CHANCE) and slips <= SLIPS * (1 - empty).sum()
        # One spell can prove a flag, but not a price that happened to be set while the item was out of stock.
        repeated = value in (0, 1) or len(runs(marked.any(0)[None])[0]) > 1
        if improbable and repeated and not _echoes_sales(panel.y, sold, marked, others):
            found.append(float(value))
    return found


def _chance_of_no_sale(sold: Mask, others: Mask) -> Floats:
    """Return each period's chance of being empty, (n, T), from the `others`: the periods with another value.

    It is the higher of the series' share of empty periods overall and nearby, so an off-season proves nothing.
    """
    empty = others & ~sold
    overall = (empty.sum(1, keepdims=True) + 1) / (others.sum(1, keepdims=True) + 2)
    empties, periods = (
        np.rint(NEARBY * uniform_filter1d(mask.astype(float), NEARBY, mode="constant")) for mask in (empty, others)
    )
    return np.maximum(overall, divide(empties, periods, 1.0))


def _echoes_sales(y: Floats, sold: Mask, marked: Mask, others: Mask) -> bool:
    """Return whether the value only records that nothing sold, as does a price of 0 computed from revenue.

    Then no period with another value is ever empty, although the series are slow or lumpy enough to have such periods.
    """
    if (others & (y == 0)).any():
        return False
    level = mean(np.where(others, np.abs(y), np.nan), otherwise=0.0)
    expected = (others.sum(1) * np.exp(-level))[are_counts(y)].sum()  # the zeros of Poisson sales
    lumpy = 2 * np.count_nonzero(sold[:, :-1] & marked[:, 1:]) > np.count_nonzero(sold)
    return bool(expected > MISSING_ZEROS or lumpy)
