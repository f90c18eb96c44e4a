"""Six structural models: a dummy, full or truncated season, either for each series or shared by a group.

After Djajasaputra, Heskes and Ouwehand (2005), "State Space Models for Seasonal Aggregation in Sales Forecasting".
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

# The history needed by default for a season to drift. With less, one-off shocks pass for drift, and the forecast
# repeats them.
DRIFT_YEARS = 5
TRIAL_RATIO = 0.1  # the first guess at the variance that a slope or a drift adds in a cycle, as a ratio to the noise


@dataclass(frozen=True)
class Structural(Model):
    """log y = level + season + noise, where the level is a random walk and the season may drift.

    The paper's settings are start="moving-average", drift=True, offset=0 and alike=True.

    Attributes:
        cost: What the noise ratios minimise: minus the likelihood, the mean absolute (mad) or squared (mse) one-step
            error on the model's scale, or the mean absolute percentage error of the sales (mape).
        start: How the seasonal states start: at zero with estimated variances, or at a moving average's estimate from
            the first two cycles, with a diffuse variance.
        trend: Whether the level has a damped slope.
        damping: The factor on that slope in each period, above 0 and at most 1. By default the slope halves in a cycle.
        drift: Whether the season may drift. By default it may in a group with `DRIFT_YEARS` of history.
        log: Whether the sales are logged. If not, the model is additive.
        offset: What is added before the log, in units of the series' mean change between periods. It keeps one low
            period from dominating.
        standardise: Whether each member of a group follows the shared season with its own amplitude.
        alike: Whether a group's members have one noise variance, one level ratio and independent noise.
    """

    dummy: ClassVar[bool] = False  # whether the season is one effect for each slot, and not a sum of harmonics

    cost: Literal["likelihood", "mad", "mse", "mape"] = "likelihood"
    start: Literal["estimated", "moving-average"] = "estimated"
    trend: bool = False
    damping: float | None = None
    drift: bool | None = None
    log: bool = True
    offset: float = 3.0
    standardise: bool = True
    alike: bool = False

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
        """Refuse the series whose group has less than a cycle of history."""
        return too_short(panel, self.pools_groups)

    def fit(self, panel: Panel) -> "FittedStructural":
        """Estimate with a fixed season first, then search the noise ratios where drift or an option requires it."""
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
        """Let a group's season drift if a trial improves its cost, and search the ratios that are still open."""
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
    """A structural model that keeps only the harmonics of largest amplitude. It has the options of `Structural` too.

    Attributes:
        harmonics: How many harmonics to keep. By default it is the number with the greatest marginal likelihood.
    """

    harmonics: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.harmonics is not None and self.harmonics < 0:
            raise ValueError("harmonics must be 0 or more")

    def _with_static_season(self, system: System) -> System:
        return with_static_season(system, truncate=True, harmonics=self.harmonics)


class HS(Structural):
    """The `hs` model: each series has its own dummy season. The options are those of `Structural`."""

    name, dummy = "hs", True


class FS(Structural):
    """The `fs` model: each series has its own season, with every harmonic. The options are those of `Structural`."""

    name = "fs"


class TS(Truncated):
    """The `ts` model: each series has a season of its own largest harmonics. The options are those of `Truncated`."""

    name = "ts"


class HA(Structural):
    """The `ha` model: a group shares a dummy season. The options are those of `Structural`."""

    name, dummy, pools_groups, twin = "ha", True, True, "hs"


class FA(Structural):
    """The `fa` model: a group shares a season with every harmonic. The options are those of `Structural`."""

    name, pools_groups, twin = "fa", True, "fs"


class TA(Truncated):
    """The `ta` model: a group shares a season of its largest harmonics. The options are those of `Truncated`."""

    name, pools_groups, twin = "ta", True, "ts"


@dataclass(frozen=True, eq=False)
class FittedStructural(Fitted):
    """A structural model with its noise ratios and prior variances estimated."""

    transform: StandardisedLog
    system: System  # its `y` is the transformed sales less the initial season
    initial: Floats  # (groups, columns) the mean of the seasonal states at the start
    noise: Floats | None = None  # (n,) each series' noise variance, once an update has fixed it

    def forecast(self, horizon: int) -> Forecast:
        """Project the system, add the initial season, and transform back to sales."""
        predictions, variance, squares = project(self.system, horizon)
        noise = noise_variances(self.system, squares) if self.noise is None else self.noise
        initial = self.initial_season(self.panel.length + horizon)[:, -horizon:]
        return self.transform.moments(predictions + initial, noise[:, None] * variance)

    def one_step(self) -> Floats:
        """Return the Kalman filter's predictions, as mean sales."""
        result = self.system.run()
        predictions = result.predictions + self.initial_season(self.panel.length)
        return self.transform.moments(predictions, self._noise[:, None] * result.variance).mean

    def update(self, panel: Panel) -> "FittedStructural":
        """Keep the transform, the ratios and the noise variances."""
        y = self.transform.inward(panel.y) - self.initial_season(panel.length)
        return replace(self, panel=panel, system=replace(self.system, y=y), noise=self._noise)

    def components(self) -> dict[str, Floats]:
        """Return the smoothed level, and the sales that the smoothed season adds to it."""
        smoothed = self.system.run(smooth=True)
        season = smoothed.smoothed_season[self.system.groups] + self.initial_season(self.panel.length)
        level = self.transform.outward(smoothed.smoothed_level)
        return {"level": level, "season": self.transform.outward(smoothed.smoothed_level + season) - level}

    def diagnostics(self) -> dict[str, Floats]:
        """Return the noise ratios and, unless the season is a dummy one, the number of harmonics kept."""
        ratios = self.system.ratios
        names = (*("level_ratio", "slope_ratio")[: ratios.shape[1] - 1], "season_ratio")
        found = dict(zip(names, ratios.T, strict=True))
        if not self.system.season.dummy:
            found["harmonics"] = self.system.harmonics
        return {name: values[self.system.groups] for name, values in found.items()}

    def initial_season(self, length: int) -> Floats:
        """Return the season that the starting states imply, (n, length), on the model's scale."""
        return (self.initial @ self.system.season.columns(length).T)[self.system.groups]

    @cached_property
    def _noise(self) -> Floats:
        return noise_variances(self.system, project(self.system, 0).squares) if self.noise is None else self.noise
