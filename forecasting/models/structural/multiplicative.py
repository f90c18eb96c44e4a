"""A polynomial trend times a drifting season, after Jellett, "A Seasonal Forecasting Model for General Use"."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from forecasting.core.arrays import Floats, Mask, divide, mean
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel
from forecasting.models.base import Fitted, Model
from forecasting.models.classical import moving_average, negative, too_short
from forecasting.models.structural.harmonics import first_minimum, with_static_season
from forecasting.models.structural.search import compass_search, likelihood, losses
from forecasting.models.structural.season import Season
from forecasting.models.structural.system import DIFFUSE, System, SystemResult
from forecasting.models.structural.trend import Trend

MIN_AMPLITUDE = 0.05  # the floor on the trend that multiplies the season, as a share of the series' mean
MAX_ORDER = 4  # the highest order of the polynomial trend


@dataclass(frozen=True)
class Multiplicative(Model):
    """y = trend * (1 + season) + noise, fitted to each series on its own.

    One noise ratio drives the harmonics. Another drives either the level or the trend's highest derivative, whichever
    is likelier. If the trend that multiplies the season is taken as known, the model is linear. Smoothing that linear
    model gives a better trend, and this is repeated until the trend converges.

    Attributes:
        order: The order of the trend, from 0 to `MAX_ORDER`: 0 is a level, 1 a line and 2 a parabola.
        harmonics: The harmonics to keep, such as (1, 2, 4). By default the data chooses them.
        seasonal: Whether there is a season. If not, the trend is fitted alone.
        additive: Whether the model is y = trend + season + noise instead.
    """

    name: ClassVar[str] = "multiplicative"

    order: int = 1
    harmonics: tuple[int, ...] | None = None
    seasonal: bool = True
    additive: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.order <= MAX_ORDER:
            raise ValueError(f"order must lie between 0 and {MAX_ORDER}")
        if self.harmonics is not None and not (self.seasonal and self.harmonics and min(self.harmonics) >= 1):
            raise ValueError("harmonics are numbers from 1, such as 1+2+4; for none, write seasonal=false alone")

    def refusals(self, panel: Panel) -> dict[str, Mask]:
        """Refuse short series, negative sales under a multiplicative season, and harmonics that the frequency lacks."""
        causes = {"too few observations for its trend": panel.observed.sum(1) < self.order + 4}
        if self.seasonal:
            causes |= too_short(panel, pooled=False)
        if self.seasonal and not self.additive:
            causes["negative values"] = negative(panel)
        if self.harmonics and max(self.harmonics) > (most := panel.calendar.frequency.season // 2):
            causes[f"{panel.calendar.frequency} data has only {most} harmonics"] = np.ones(panel.size, dtype=bool)
        return causes

    def fit(self, panel: Panel) -> "FittedMultiplicative":
        """Alternate between smoothing the trend and maximising the likelihood over the noise ratios."""
        size = mean(abs(panel.y))[:, None]
        size = np.where(size > 0, size, 1.0)
        system = self._first_guess(panel.y / size, Season(panel.calendar))
        system = compass_search(_iterate_trend(system, rounds=2), np.arange(panel.size), likelihood)
        if system.amplitude is not None:
            system = _iterate_trend(compass_search(_iterate_trend(system, rounds=3), np.arange(panel.size), likelihood))
        return FittedMultiplicative(panel, size, system)

    def _first_guess(self, y: Floats, season: Season) -> System:
        """Take a moving average for the trend, choose the harmonics, and find the trend's noise roughly."""
        rows, frequency = np.arange(len(y)), season.calendar.frequency
        prior = np.tile(DIFFUSE * np.isin(season.harmonic, self.harmonics or ()), (len(y), 1))
        amplitude = None
        if self.seasonal and not self.additive:
            amplitude = np.maximum(moving_average(y, frequency.season), MIN_AMPLITUDE)
        if self.seasonal and self.harmonics is None:
            flat = y if amplitude is None else y / amplitude
            level = System(flat, rows, season, Trend.polynomial(0), np.zeros((len(y), 2)), prior)
            prior = with_static_season(level, truncate=True).prior

        # Each candidate gives noise to one state, with a ratio at which the trend adapts in about `span` periods.
        spans = np.geomspace(frequency.year, 1, 4)
        states = np.eye(self.order + 2)
        trials = [states[state] * span ** (-2.0 * (state + 1)) for state in sorted({0, self.order}) for span in spans]
        grid = np.repeat(np.array(trials)[:, None], len(y), axis=1)
        grid[..., -1] = divide(0.1 / frequency.year, (prior > 0).sum(1))
        system = System(y, rows, season, Trend.polynomial(self.order), grid[0], prior, amplitude)
        return replace(system, ratios=grid[first_minimum(losses(system, rows, grid, likelihood)), rows])


@dataclass(frozen=True, eq=False)
class FittedMultiplicative(Fitted):
    """The multiplicative model with its noise ratios and its trend estimated."""

    size: Floats  # (n, 1) the mean absolute sales, which are the unit of the system's `y`
    system: System

    def forecast(self, horizon: int) -> Forecast:
        """Extrapolate the trend, undamped, and let it scale the season."""
        system = _extended(self.system, np.pad(self.system.y, ((0, 0), (0, horizon)), constant_values=np.nan))
        result = system.run()
        predictions, index = _bound_season(system, result)
        # The season multiplies the error in the trend too.
        variance = (result.squares / result.dof)[:, None] * (1 + (result.variance - 1) * index**2)
        return Forecast(self.size * predictions[:, -horizon:], self.size * np.sqrt(variance[:, -horizon:]))

    def one_step(self) -> Floats:
        """Scale the season by the predicted trend, because the smoothed trend has seen the future."""
        system = replace(self.system, amplitude=None)
        result = system.run()
        highest = np.fmax.accumulate(np.pad(system.y[:, :-1], ((0, 0), (1, 0)), constant_values=1.0), axis=1)
        for _ in range(0 if self.system.amplitude is None else 3):
            trend = np.nan_to_num(result.predictions - result.season, nan=1.0)
            system = replace(system, amplitude=np.clip(trend, MIN_AMPLITUDE, highest))
            result = system.run()
        return self.size * _bound_season(system, result)[0]

    def update(self, panel: Panel) -> "FittedMultiplicative":
        """Keep the noise ratios, and smooth the trend again."""
        return replace(self, panel=panel, system=_iterate_trend(_extended(self.system, panel.y / self.size)))

    def components(self) -> dict[str, Floats]:
        """Return the smoothed trend as `level`, and trend times season as `season`."""
        result = self.system.run(smooth=True)
        return {"level": self.size * result.smoothed_level, "season": self.size * result.smoothed_season}

    def diagnostics(self) -> dict[str, Floats]:
        """Return the two noise ratios, the derivative that the trend's noise drives, and the number of harmonics."""
        trend, season = self.system.ratios[:, :-1], self.system.ratios[:, -1]
        found = {"trend_ratio": trend.sum(1), "driven_derivative": trend.argmax(1).astype(float)}
        return found | {"season_ratio": season, "harmonics": self.system.harmonics}


def _bound_season(system: System, result: SystemResult) -> tuple[Floats, Floats | float]:
    """Return the predictions and the index 1 + season, with the index kept between 0 and the periods in a cycle."""
    if system.amplitude is None:
        return result.predictions, 1.0
    index = np.clip(1 + result.season / system.amplitude, 0, system.season.calendar.frequency.season)
    return result.predictions - result.season + (index - 1) * system.amplitude, index


def _smoothed_trend(system: System) -> Floats:
    return np.maximum(np.nan_to_num(system.run(smooth=True).smoothed_level), MIN_AMPLITUDE)


def _iterate_trend(system: System, rounds: int = 15) -> System:
    """Smooth each series repeatedly, with its latest trend as the season's amplitude, until the trend converges."""
    if system.amplitude is None:
        return system
    amplitude, moving = system.amplitude.copy(), np.arange(len(system.y))
    for _ in range(rounds):
        trend = _smoothed_trend(replace(system, amplitude=amplitude).take(moving))
        change = abs(trend - amplitude[moving]).max(1)
        amplitude[moving] = trend
        if not len(moving := moving[change > 1e-4]):
            break
    return replace(system, amplitude=amplitude)


def _extended(system: System, y: Floats) -> System:
    """Return the system for the longer history `y`, with the amplitude continued by the smoothed trend."""
    if system.amplitude is None:
        return replace(system, y=y)
    known = system.amplitude.shape[1]
    longer = replace(system, y=y, amplitude=np.pad(system.amplitude, ((0, 0), (0, y.shape[1] - known)), "edge"))
    return replace(longer, amplitude=np.hstack([system.amplitude, _smoothed_trend(longer)[:, known:]]))
