"""The `mhs` model: mixed hierarchical seasonality, and the simpler models with which its paper compares it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, get_args

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, first_true
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel
from forecasting.models.base import Fitted, Model
from forecasting.models.classical import too_short
from forecasting.models.kalman import condition_covariance, condition_mean
from forecasting.models.mixed.design import POSSIBLE, USUAL, Cycle, CycleDesign
from forecasting.models.mixed.posterior import Regression, mode, theta_moments, variances

Pooling = Literal["mixed", "partial", "complete", "fourier"]
MONTH_ENDS = (0, 3)  # the values of `month_end` that are tried, since months differ in length by up to three days
BATCH = 64  # the number of series whose matrices are held in memory at once


@dataclass(frozen=True)
class MixedPooling(Model):
    """y = sum over cycles d of theta_d (k_dj t + m_dj) + noise, where j is the period's place in cycle d.

    All the slopes k share one normal prior, and all the offsets m another. The weights theta sum to 1. Where the
    options leave a choice of design, each series takes the one with the highest leave-one-out density.

    Attributes:
        pooling: "mixed" uses all the cycles, "partial" the best single cycle, and "complete" none. "fourier" replaces
            each cycle's lines by harmonics.
        cycles: The calendar cycles to use. By default they are the frequency's usual ones, in `USUAL`.
        month_end: How many of a month's last days are counted from its end, from 0 to 28. By default each series takes
            the better of 0 and 3.
    """

    name: ClassVar[str] = "mhs"

    pooling: Pooling = "mixed"
    cycles: tuple[Cycle, ...] = ()
    month_end: int | None = None

    def __post_init__(self) -> None:
        if self.pooling not in get_args(Pooling):
            raise ValueError(f"pooling must be one of {', '.join(get_args(Pooling))}")
        if len(set(self.cycles) & set(get_args(Cycle))) < len(self.cycles):
            raise ValueError(f"cycles must be different ones of {', '.join(get_args(Cycle))}")
        if self.month_end is not None and not 0 <= self.month_end <= 28:
            raise ValueError("month_end must lie between 0 and 28")

    def refusals(self, panel: Panel) -> dict[str, Mask]:
        """Refuse series with less than a cycle of history, and all series if the frequency lacks a chosen cycle."""
        frequency, everyone = panel.calendar.frequency, np.ones(panel.size, dtype=bool)
        unseen = [cycle for cycle in self.cycles if cycle not in POSSIBLE[frequency]]
        return {f"{frequency} data has no {cycle}": everyone for cycle in unseen} | too_short(panel, pooled=False)

    def fit(self, panel: Panel) -> "FittedMixed":
        """Fit every candidate design to each series, and keep the best."""
        peak = np.nanmax(abs(panel.y), axis=1, keepdims=True)
        peak = np.where(peak > 0, peak, 1.0)
        designs, parts = self._designs(panel), []
        for rows in np.array_split(np.arange(panel.size), -(-panel.size // BATCH)):
            y = panel.y[rows] / peak[rows]
            candidates = [Lines.fit(y, design) for design in designs]
            scores = np.array([lines.elpd() for lines in candidates])
            best = np.argmax(scores >= scores.max(0) - 1e-4, axis=0)
            parts += [(rows[best == index], candidates[index].take(best == index)) for index in np.unique(best)]
        return FittedMixed(panel, peak, tuple(parts))

    def _designs(self, panel: Panel) -> list[CycleDesign]:
        cycles = () if self.pooling == "complete" else self.cycles or USUAL[panel.calendar.frequency]
        ends = MONTH_ENDS if self.month_end is None else (self.month_end,)
        fourier = self.pooling == "fourier"
        return [
            CycleDesign(panel.calendar, panel.length, chosen, end, fourier)
            for chosen in ([(cycle,) for cycle in cycles] if self.pooling == "partial" else [cycles])
            for end in (ends if "day-of-month" in chosen and not fourier else (0,))
        ]


@dataclass(frozen=True, eq=False)
class Lines:
    """Some series fitted under one design, with theta and the three scales at their posterior mode.

    Its results are in the units of `y`. `FittedMixed` turns them back into sales.

    Attributes:
        y: The sales, scaled to a peak of 1, (n, T).
        design: The regression's columns.
        point: The mode, (n, D + 2), in the coordinates that the module `posterior` describes.
        curvature: The expected curvature of minus the log posterior at the mode, (n, D + 2, D + 2).
    """

    y: Floats
    design: CycleDesign
    point: Floats
    curvature: Floats

    @classmethod
    def fit(cls, y: Floats, design: CycleDesign) -> "Lines":
        """Find the posterior mode of each of the scaled series `y`, (n, T), under `design`."""
        return cls(y, design, *mode(Regression.of(y, design.columns(y.shape[1]), design.blocks)))

    def take(self, rows: Mask) -> "Lines":
        """Return the fit of the series where `rows`, (n,), is true."""
        return Lines(self.y[rows], self.design, self.point[rows], self.curvature[rows])

    def regression(self) -> Regression:
        """Return the sufficient statistics of `y` under the design."""
        return Regression.of(self.y, self.design.columns(self.y.shape[1]), self.design.blocks)

    def moments(self, columns: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the posterior of the regression line in some periods.

        Args:
            columns: The design matrix of those periods, (periods, p).

        Returns:
            The line's mean and variance, each (n, periods), and the noise variance, (n, 1).
        """
        centre, covariance = self.regression().given(self.point)
        variance = np.stack([np.vecdot(columns @ matrix, columns) for matrix in covariance])
        return centre @ columns.T, variance, variances(self.point, self.design.blocks)[1][:, None]

    def elpd(self) -> Floats:
        """Return the leave-one-out log density, (n,): the summed log density of each observation given the rest."""
        fitted, variance, noise = self.moments(self.design.columns(self.y.shape[1]))
        rest = np.maximum(1 - variance / noise, 1e-9)
        return -np.nansum(np.log(2 * np.pi * noise / rest) + (self.y - fitted) ** 2 / (noise * rest), axis=1) / 2

    def forecast(self, horizon: int) -> dict[str, Floats]:
        """Return the `mean` and `std` of the next `horizon` periods, each (n, horizon)."""
        mean, variance, noise = self.moments(self.design.columns(self.y.shape[1] + horizon)[-horizon:])
        return {"mean": mean, "std": np.sqrt(variance + noise)}

    def one_step(self) -> dict[str, Floats]:
        """Return as `mean` the one-step predictions, (n, T), from a Kalman filter whose state is the coefficients."""
        prior, noise = variances(self.point, self.design.blocks)
        centre, covariance = np.zeros_like(prior), prior[:, None] * np.eye(prior.shape[1])
        predictions, seen, values = np.empty_like(self.y), ~np.isnan(self.y), np.nan_to_num(self.y)
        for t, column in enumerate(self.design.columns(self.y.shape[1])):
            predictions[:, t], cross_covariance = centre @ column, column @ covariance
            gain = cross_covariance * (seen[:, t] / (cross_covariance @ column + noise))[:, None]
            condition_mean(centre.T, gain.T, values[:, t] - predictions[:, t])
            condition_covariance(covariance.T, gain.T, cross_covariance.T)
        return {"mean": np.where(np.arange(seen.shape[1]) > first_true(seen)[:, None], predictions, np.nan)}

    def components(self) -> dict[str, Floats]:
        """Return the common line as `level` and the cycles' effects as `season`, each (n, T)."""
        centre, columns = self.regression().given(self.point)[0], self.design.columns(self.y.shape[1])
        return {"level": centre[:, :2] @ columns[:, :2].T, "season": centre[:, 2:] @ columns[:, 2:].T}

    def diagnostics(self) -> dict[str, Floats]:
        """Return `elpd`, the mean and standard deviation of each cycle's theta, and `month_end_days`, each (n,)."""
        found, cycles, ones = {"elpd": self.elpd()}, self.design.pooled, np.ones((len(self.y), 1))
        mixed = len(cycles) > 1
        shares, stds = theta_moments(self.regression(), self.point, self.curvature) if mixed else (ones, 0 * ones)
        for place, cycle in enumerate(cycles):
            name = f"theta_{cycle.replace('-', '_')}"
            found |= {name: shares[:, place], f"{name}_sd": stds[:, place]}
        if "day-of-month" in cycles:
            found["month_end_days"] = self.design.month_end * ones[:, 0]
        return found


@dataclass(frozen=True, eq=False)
class FittedMixed(Fitted):
    """The `mhs` model, with each series fitted under its own best design."""

    peak: Floats  # (n, 1) the largest absolute sales, by which each series was divided
    parts: tuple[tuple[Ints, Lines], ...]  # some rows of the panel, with the fit of those rows

    def forecast(self, horizon: int) -> Forecast:
        """Extrapolate each place's line."""
        moments = self._in_units(lambda lines: lines.forecast(horizon))
        return Forecast(moments["mean"], moments["std"])

    def one_step(self) -> Floats:
        """Predict from the coefficients' posterior given the earlier periods, with theta and the scales fixed."""
        return self._in_units(Lines.one_step)["mean"]

    def update(self, panel: Panel) -> "FittedMixed":
        """Keep the design, theta and the scales. The coefficients follow the longer history."""
        parts = tuple((rows, replace(lines, y=panel.y[rows] / self.peak[rows])) for rows, lines in self.parts)
        return FittedMixed(panel, self.peak, parts)

    def components(self) -> dict[str, Floats]:
        """Return `Lines.components` in the units of the sales."""
        return self._in_units(Lines.components)

    def diagnostics(self) -> dict[str, Floats]:
        """Return `Lines.diagnostics` for every series."""
        return self._gather(Lines.diagnostics)

    def _in_units(self, ask: Callable[[Lines], dict[str, Floats]]) -> dict[str, Floats]:
        return {name: self.peak * values for name, values in self._gather(ask).items()}

    def _gather(self, ask: Callable[[Lines], dict[str, Floats]]) -> dict[str, Floats]:
        """Put each part's answers in its rows. A cycle that a series does not use has a theta of zero."""
        whole: dict[str, Floats] = {}
        for rows, lines in self.parts:
            for name, values in ask(lines).items():
                whole.setdefault(name, np.zeros((self.panel.size, *values.shape[1:])))[rows] = values
        return whole
