"""Six models: a dummy, full or truncated season, alone or shared.

After Djajasaputra, Heskes and Ouwehand (2005), State Space Models for Seasonal Aggregation in Sales Forecasting.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Literal

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, divide
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel
from forecasting.models.base import Fitted, Model
from forecasting.models.classical import damping_of, group_sums, seasonal_groups, too_short
from forecasting.models.structural.harmonics import with_static_season
from forecasting.models.structural.members import measure_members
from forecasting.models.structural.projection import noise_variances, project
from forecasting.models.structural.search import MIN_GAIN, Cost, compass_search, likelihood, losses
from forecasting.models.structural.season import Season
from forecasting.models.structural.start import moving_average_start
from forecasting.models.structural.system import TINY, System
from forecasting.models.structural.transform import StandardisedLog
from forecasting.models.structural.trend import Trend

DRIFT_YEARS = 5  # in less time a drifting season cannot be told from passing shocks, which it would repeat
TRIAL_RATIO = 0.1  # the first guess at what a slope or a drift adds in a cycle, as a ratio to the noise


@dataclass(frozen=True)
class Structural(Model):
    """log y = level + season + noise, where the level is a random walk and the season drifts."""

    dummy: ClassVar[bool] = False

    cost: Literal["likelihood", "mad", "mse", "mape"] = "likelihood"
    start: Literal["estimated", "moving-average"] = "estimated"  # of the seasonal states
    trend: bool = False  # give the level a damped slope
    damping: float | None = None  # of that slope, each period
    drift: bool | None = None  # let the season drift; by default, where the history is long
    log: bool = True
    offset: float = 3.0  # added before the log, in mean changes from period to period, to tame low outliers
    standardise: bool = True  # scale each member of a group to the same amplitude before they share a season
    alike: bool = False  # give the members one noise variance, one level ratio and independent noise, as the paper does

    def __post_init__(self) -> None:
        if self.cost not in ("likelihood", "mad", "mse", "mape"):
            raise ValueError("cost must be likelihood, mad, mse or mape")
        if self.start not in ("estimated", "moving-average"):
            raise ValueError("start must be estimated or moving-average")
        if self.damping is not None and not (self.trend and 0 < self.damping <= 1):
            raise ValueError("damping needs trend=true, and must be above 0 and at most 1")
        if not 0 <= self.offset <= 1000:
            raise ValueError("offset must lie between 0 and 1000")

    def refusals(self, panel: Panel) -> dict[str, Mask]:
        return too_short(panel, self.pools_groups)

    def fit(self, panel: Panel) -> "FittedStructural":
        groups, season = seasonal_groups(panel, self.pools_groups), Season(panel.calendar, self.dummy)
        transform = StandardisedLog.of(panel, groups, self.log, self.offset, self.standardise)
        weighted = self.pools_groups and not self.alike
        if weighted:
            transform = transform.relative(groups)
        system = self._initial_system(transform.inward(panel.y), groups, season)
        if weighted:
            amplitude, members = measure_members(system, self.standardise)
            transform = replace(transform, scale=transform.scale * amplitude[:, None])
            system = replace(system, y=system.y / amplitude[:, None], differences=members)
        system = self._with_static_season(system)
        initial: Floats = np.zeros_like(system.prior)
        scored = panel.observed
        if self.start == "moving-average":
            system, initial, scored = moving_average_start(system)
        fitted = FittedStructural(panel, transform, system, initial)
        cost = likelihood if self.cost == "likelihood" else self._error_cost(fitted, scored)
        return replace(fitted, system=self._refine_ratios(system, cost))

    def _initial_system(self, y: Floats, groups: Ints, season: Season) -> System:
        frequency, count = season.calendar.frequency, groups.max() + 1
        trend, ratios = Trend.polynomial(0), [0.0, 0.0]
        if self.trend:
            trend = Trend.damped(damping_of(self.damping, frequency), initial_variance=1 / frequency.cycle)
            ratios = [0.0, TRIAL_RATIO / frequency.cycle**3, 0.0]
        return System(y, groups, season, trend, np.tile(ratios, (count, 1)), np.ones((count, len(season.harmonic))))

    def _with_static_season(self, system: System) -> System:
        return with_static_season(system, truncate=False)

    def _refine_ratios(self, system: System, cost: Cost) -> System:
        """Try a season that drifts a little. Search all the ratios wherever the first stage has not settled them."""
        frequency = system.season.calendar.frequency
        long = system.spans >= DRIFT_YEARS * frequency.year
        picks: Ints = np.flatnonzero((long if self.drift is None else self.drift) & system.prior.any(1))
        ratios, trial = system.ratios.copy(), system.ratios.copy()
        disturbances = np.where(self.dummy, 2.0, frequency.cycle * np.maximum(system.harmonics, 1))
        trial[:, -1] = TRIAL_RATIO / disturbances / np.bincount(system.groups)
        still, drifting = losses(system, picks, np.stack([ratios[picks], trial[picks]]), cost)
        picks = picks[drifting < still - MIN_GAIN]
        ratios[picks] = trial[picks]
        if self.cost != "likelihood" or self.trend or self.start != "estimated":
            picks = np.arange(len(ratios))
        return compass_search(replace(system, ratios=ratios), picks, cost)

    def _error_cost(self, fitted: "FittedStructural", scored: Mask) -> Cost:
        """Return the cost of the one-step errors, on the scale of a deviance. MAPE is of the sales themselves."""
        y, offset = fitted.panel.y, fitted.initial_season(fitted.panel.length)

        def cost(system: System, rows: Ints) -> Floats:
            predictions = system.run().predictions
            errors: Floats = system.y - predictions
            if self.cost == "mape":
                errors = divide(fitted.transform.outward(predictions + offset[rows], rows), y[rows], np.nan) - 1
            counted, power = scored[rows] & ~np.isnan(errors), 2 if self.cost == "mse" else 1
            total = group_sums(np.where(counted, abs(errors) ** power, 0.0).sum(1), system.groups)
            return 2 / power * group_sums(counted.sum(1), system.groups) * np.log(total + TINY)

        return cost


@dataclass(frozen=True)
class Truncated(Structural):
    harmonics: int | None = None  # how many of the largest to keep; by default the likeliest number

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.harmonics is not None and self.harmonics < 0:
            raise ValueError("harmonics must be 0 or more")

    def _with_static_season(self, system: System) -> System:
        return with_static_season(system, truncate=True, harmonics=self.harmonics)


class HS(Structural):
    """A dummy season for each series."""

    name, dummy = "hs", True


class FS(Structural):
    """Every harmonic, for each series."""

    name = "fs"


class TS(Truncated):
    """The largest harmonics, for each series."""

    name = "ts"


class HA(Structural):
    """A dummy season for each group."""

    name, dummy, pools_groups, twin = "ha", True, True, "hs"


class FA(Structural):
    """Every harmonic, for each group."""

    name, pools_groups, twin = "fa", True, "fs"


class TA(Truncated):
    """The largest harmonics, for each group."""

    name, pools_groups, twin = "ta", True, "ts"


@dataclass(frozen=True, eq=False)
class FittedStructural(Fitted):
    transform: StandardisedLog
    system: System  # of the transformed sales less the initial season
    initial: Floats  # (groups, columns) the mean of the seasonal states at the start
    noise: Floats | None = None  # (n,) each series' noise variance, once an update has fixed it

    def forecast(self, horizon: int) -> Forecast:
        predictions, variance, squares = project(self.system, horizon)
        noise = noise_variances(self.system, squares) if self.noise is None else self.noise
        initial = self.initial_season(self.panel.length + horizon)[:, -horizon:]
        return self.transform.moments(predictions + initial, noise[:, None] * variance)

    def one_step(self) -> Floats:
        result = self.system.run()
        predictions = result.predictions + self.initial_season(self.panel.length)
        return self.transform.moments(predictions, self._noise[:, None] * result.variance).mean

    def update(self, panel: Panel) -> "FittedStructural":
        y = self.transform.inward(panel.y) - self.initial_season(panel.length)
        return replace(self, panel=panel, system=replace(self.system, y=y), noise=self._noise)

    def components(self) -> dict[str, Floats]:
        smoothed = self.system.run(smooth=True)
        season = smoothed.smoothed_season[self.system.groups] + self.initial_season(self.panel.length)
        level = self.transform.outward(smoothed.smoothed_level)
        return {"level": level, "season": self.transform.outward(smoothed.smoothed_level + season) - level}

    def diagnostics(self) -> dict[str, Floats]:
        ratios = self.system.ratios
        names = (*("level_ratio", "slope_ratio")[: ratios.shape[1] - 1], "season_ratio")
        found = dict(zip(names, ratios.T, strict=True))
        if not self.system.season.dummy:
            found["harmonics"] = self.system.harmonics
        return {name: values[self.system.groups] for name, values in found.items()}

    def initial_season(self, length: int) -> Floats:
        return (self.initial @ self.system.season.columns(length).T)[self.system.groups]

    @cached_property
    def _noise(self) -> Floats:
        return noise_variances(self.system, project(self.system, 0).squares) if self.noise is None else self.noise
