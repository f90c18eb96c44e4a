"""What every model promises, whatever its method. `seasonpool.check_model` and the project's tests both run this."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from forecasting.core.arrays import Floats, Ints
from forecasting.core.calendar import Calendar, Frequency
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel
from forecasting.models.base import Model
from seasonpool.domain.errors import SeasonpoolError

HORIZON = 5
LENGTHS = {
    Frequency.DAILY: 75,
    Frequency.WEEKLY: 112,
    Frequency.FORTNIGHTLY: 80,
    Frequency.FOUR_WEEKLY: 66,
    Frequency.MONTHLY: 64,
    Frequency.QUARTERLY: 22,
}
# The rows of the simulated panel. KINDS holds their ids.
PLAIN = slice(0, 4)
GAPS, LATE, YOUNG, ENDED, SPARSE, RETURNS, CONSTANT, ZERO, ONCE = range(4, 13)
KINDS = ["plain 1", "plain 2", "plain 3", "plain 4", "with gaps", "late start", "three periods old", "ended"]
KINDS += ["sparse", "with returns", "constant", "all zero", "one value"]


class BrokenPromiseError(AssertionError):
    """A model fails one of the checks."""


@cache
def awkward_sales(frequency: Frequency = Frequency.MONTHLY) -> tuple[Panel, Floats]:
    """Return a simulated panel with one of each awkward kind of series, and the sales that follow it."""
    rng, length = np.random.default_rng(1), LENGTHS[frequency]
    groups, periods = np.arange(13) % 2 * 5 + 2, np.arange(length + HORIZON)
    season = 0.35 * np.sin(2 * np.pi * periods / frequency.cycle + groups[:, None])
    y = rng.uniform(20, 500, (13, 1)) * np.exp(season + rng.normal(0, 0.05, season.shape))
    y[GAPS, [3, 9, 10, 11, length - 4]] = np.nan
    y[LATE, : length // 3] = y[YOUNG, : length - 3] = y[ENDED, length - 6 :] = np.nan
    y[SPARSE] = rng.poisson(0.4, len(periods))
    y[RETURNS, [5, length - 2]] *= -0.3
    y[CONSTANT], y[ZERO] = 7.3, 0.0
    y[ONCE, periods != length - 1] = np.nan
    calendar, kind = Calendar(frequency, np.datetime64("2019-04-01")), np.arange(13) % 2
    names = {"unique_id": np.array(KINDS, dtype=object), "kind": np.array(["even", "odd"], dtype=object)[kind]}
    return Panel(y[:, :length], calendar, {"kind": kind}, labels=groups, names=names), y[:, length:]


@dataclass(frozen=True, eq=False)
class Contract:
    """The checks of one model. A series that the model refuses is left out of them.

    Attributes:
        model: The model to check.
        tolerance: How far two forecasts that should be equal may differ, as a share of the series' largest value.
        attributes: The names of further attributes that the model needs.
        drivers: The names of the drivers that it needs.
    """

    model: Model
    tolerance: float = 0.02
    attributes: tuple[str, ...] = ()
    drivers: tuple[str, ...] = ()

    def checks(self) -> dict[str, Callable[[], None]]:
        """Return each check under the promise that it tests. A check raises if its promise is broken."""
        return {
            **{f"{each} forecasts are of a sensible size": partial(self._sensible, each) for each in Frequency},
            "the same history gives the same forecast": self._repeatable,
            "a long horizon is forecast": self._long_horizon,
            "a constant series stays constant": partial(self._flat, CONSTANT),
            "a series of zeros stays at zero": partial(self._flat, ZERO),
            "negative sales are forecast below zero, or refused": self._signed,
            **{f"a history of length {n} is forecast, or refused": partial(self._short, n) for n in (1, 2, 13)},
            "smaller units give the same forecast": partial(self._units, 1e9),
            "larger units give the same forecast": partial(self._units, 1e-6),
            "the order of the series does not matter": self._order,
            "a month may be labelled by its last day": self._month_ends,
        }

    def broken_promises(self) -> Iterator[tuple[str, str]]:
        """Run every check, and yield each broken promise with what went wrong."""
        for promise, check in self.checks().items():
            try:
                check()
            except BrokenPromiseError as error:
                yield promise, str(error)
            except SeasonpoolError as error:
                yield promise, error.cause

    def accepted(self, panel: Panel) -> Ints:
        """Return the rows that the model does not refuse."""
        refused = np.zeros(panel.size, dtype=bool)
        for cause, mask in self.model.learn(panel).refusals(panel).items():
            if not (cause and mask.shape == refused.shape and mask.dtype == bool):
                raise BrokenPromiseError("A refusal needs a cause, and a true or false for each series.")
            refused |= mask
        return np.flatnonzero(~refused)

    def forecast(self, panel: Panel, horizon: int = HORIZON) -> Forecast:
        """Forecast every series of `panel`, and check what must hold of any forecast."""
        before = panel.y.copy()
        forecast = self.model.learn(panel).fit(panel).forecast(horizon)
        if not forecast.mean.shape == forecast.std.shape == (panel.size, horizon):
            raise BrokenPromiseError("The forecast has the wrong shape.")
        _require(np.isfinite(forecast.mean + forecast.std) & (forecast.std >= 0), panel, "is not finite")
        _require((panel.y == before) | np.isnan(before) & np.isnan(panel.y), panel, "changed the history")
        return forecast

    def require_same(self, found: Forecast, expected: Forecast, panel: Panel) -> None:
        """Compare two forecasts of `panel`, each series on its own scale."""
        scale = np.nanmax(abs(panel.y), axis=1, keepdims=True)
        scale = np.where(scale > 0, scale, scale.max())
        for one, other in ((found.mean, expected.mean), (found.std, expected.std)):
            _require(np.isclose(one / scale, other / scale, self.tolerance, self.tolerance), panel, "changed")

    def _sales(self, frequency: Frequency = Frequency.MONTHLY) -> Panel:
        panel, rng = awkward_sales(frequency)[0], np.random.default_rng(2)
        shape = (panel.size, panel.length + 40)
        drivers: dict[str, Floats] = {name: rng.uniform(1, 2, shape) for name in self.drivers}
        return replace(panel, drivers=drivers, names=panel.names | dict.fromkeys(self.attributes, panel.names["kind"]))

    def _taken(self, panel: Panel) -> Panel:
        return panel.take(self.accepted(panel))

    @cached_property
    def _usual(self) -> tuple[Panel, Forecast]:
        """The monthly panel and its forecast, against which the checks compare."""
        panel = self._taken(self._sales())
        if not panel.size:
            raise BrokenPromiseError("The model refused every series of five years of monthly sales.")
        return panel, self.forecast(panel)

    def _sensible(self, frequency: Frequency) -> None:
        if (panel := self._taken(self._sales(frequency))).size:
            mean, largest = self.forecast(panel).mean, np.nanmax(abs(panel.y), axis=1, keepdims=True)
            _require(abs(mean) <= 3 * largest + 1e-6, panel, "is over three times the largest sale")
            steady = np.nanmin(panel.y, axis=1, keepdims=True) > largest / 4
            _require(~steady | (mean > largest / 12), panel, "is under a third of the smallest sale")

    def _repeatable(self) -> None:
        panel, usual = self._usual
        again = self.forecast(panel)
        _require((again.mean == usual.mean) & (again.std == usual.std), panel, "changed; fix any random seed")

    def _long_horizon(self) -> None:
        self.forecast(self._usual[0], 40)

    def _flat(self, row: int) -> None:
        if (panel := self._taken(self._sales().take(np.array([row])))).size:
            flat = np.isclose(self.forecast(panel).mean, panel.y[0, 0], max(self.tolerance, 0.01), 1e-6)
            _require(flat, panel, f"is not {panel.y[0, 0]:g}")

    def _signed(self) -> None:
        plain = self._sales().take(PLAIN)
        signed = replace(plain, y=plain.y * [[1], [1], [1], [-1]], labels=np.arange(4), signed=True)
        if (panel := self._taken(signed)).size:
            _require(np.sign(self.forecast(panel).mean) == np.sign(panel.y[:, :1]), panel, "has the wrong sign")

    def _short(self, length: int) -> None:
        if (panel := self._taken(self._sales().take(PLAIN).until(length))).size:
            self.forecast(panel)

    def _units(self, factor: float) -> None:
        panel, usual = self._usual
        scaled = self.forecast(replace(panel, y=panel.y * factor)).scaled(1 / factor)
        sells = np.nanmax(panel.y, axis=1) > 0  # all zeros are the same in any units
        self.require_same(scaled.take(sells), usual.take(sells), panel.take(sells))

    def _order(self) -> None:
        panel, usual = self._usual
        order = np.random.default_rng(0).permutation(panel.size)
        self.require_same(self.forecast(panel.take(order)), usual.take(order), panel.take(order))

    def _month_ends(self) -> None:
        panel, usual = self._usual
        calendar = Calendar(Frequency.MONTHLY, np.datetime64("2019-04-30"), label_ends=True)
        self.require_same(self.forecast(replace(panel, calendar=calendar)), usual, panel)


def _require(holds: np.ndarray, panel: Panel, fault: str) -> None:
    """Raise unless `holds`, which has a row for each series, is true throughout."""
    if len(rows := np.flatnonzero(~holds.all(1))):
        raise BrokenPromiseError(f"The forecast of the series '{panel.names['unique_id'][rows[0]]}' {fault}.")
