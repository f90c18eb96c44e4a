"""The map between sales and the structural models' scale, on which they are logged and standardised."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, divide, mean
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel
from forecasting.models.classical import group_means, negative, zero_offset

ALL = slice(None)  # selects every series


@dataclass(frozen=True, eq=False)
class StandardisedLog:
    """z = (g(y) - centre) / scale, where g(y) is log((y + shift) / size), or y / size. Each field is (n, 1).

    Attributes:
        logged: Whether the series is logged.
        shift: What is added before the log, in the units of the sales; 0 if the series is not logged.
        size: The mean absolute sales, plus `shift`.
        centre: The mean of g(y).
        scale: The standard deviation of g(y), or what stands in for it; 0 for a constant series.
    """

    logged: Mask
    shift: Floats
    size: Floats
    centre: Floats
    scale: Floats

    @classmethod
    def of(cls, panel: Panel, groups: Ints, log: bool, offset: float, standardise: bool) -> Self:
        """Choose each series' transform from its history.

        Args:
            panel: The series.
            groups: Each series' seasonal group, (n,).
            log: Whether to take logs. A series with negative demand or with no sales is never logged.
            offset: The least shift, in units of the series' mean change between periods.
            standardise: Whether each series has its own scale. If not, it has its group's geometric mean.
        """
        logged = (log & ~negative(panel) & (panel.y > 0).any(1))[:, None]
        # Measure the noise by the mean change between periods, or by its seasonal difference if that is smaller.
        changes, season = np.diff(panel.y), panel.calendar.frequency.season
        noise = np.nan_to_num(np.fmin(mean(abs(changes)), mean(abs(changes[:, season:] - changes[:, :-season]))))
        shift = logged * np.maximum(zero_offset(np.maximum(panel.y, 0.0)), offset * noise)[:, None]
        size = mean(abs(panel.y))[:, None] + shift
        values = cls(logged, shift, size, 0 * size, 1 + 0 * size).inward(panel.y)
        centre = mean(values)[:, None]
        scale = np.sqrt(mean((values - centre) ** 2))
        varies, count = scale > 1e-9, panel.observed.sum(1)
        # Part of a cycle shows only part of the seasonal swing, so a young series takes after its peers.
        data_weight = np.minimum(count / season, 1.0) ** 2
        log_scale = np.log(np.where(varies, scale, 1.0))
        peers = group_means(log_scale, data_weight * varies, groups)
        scale = np.exp(peers + standardise * data_weight * (log_scale - peers)) * (varies | (count < season))
        return cls(logged, shift, size, centre, scale[:, None])

    def relative(self, groups: Ints) -> Self:
        """Return the transform under which equal percentage changes in sales are equal in z, within each of `groups`.

        A shift mutes a series' relative changes by the factor (size - shift) / size, and the new scale undoes that.
        """
        muted = divide(self.size - self.shift, self.size, 1.0)[:, 0]
        varies = (self.scale[:, 0] > 0) & (muted > 0)
        log_scales = np.log(np.where(varies, divide(self.scale[:, 0], muted), 1.0))
        return replace(self, scale=(varies * muted * np.exp(group_means(log_scales, varies, groups)))[:, None])

    def inward(self, y: Floats) -> Floats:
        """Return sales `y`, (n, periods), on the model's scale. Gaps stay NaN."""
        values = divide(y + self.shift, self.size)
        floor = np.maximum(divide(self.shift, self.size), 0.01)
        values = np.where(self.logged, np.log(np.maximum(values, floor)), values) - self.centre
        return np.where(np.isnan(y), np.nan, divide(values, self.scale) * (abs(values) > 1e-12))

    def outward(self, z: Floats, rows: Ints | slice = ALL) -> Floats:
        """Return the sales for the values `z`, (rows, periods), of the series in `rows`."""
        values = self.centre[rows] + self.scale[rows] * z
        return np.where(self.logged[rows], np.exp(np.minimum(values, 30)), values) * self.size[rows] - self.shift[rows]

    def moments(self, z: Floats, variance: Floats) -> Forecast:
        """Turn a Gaussian forecast on the model's scale into the mean and standard deviation of sales.

            mean = median (1 + min(v, 1) / 2)        std = mean sqrt(v)

        Here v is the variance of the log, and mean and median include the shift. These are the first-order terms of a
        log-normal's moments. The exact moments depend on a far tail that sales do not have, and explode for noisy
        series.

        Args:
            z: The mean on the model's scale, (n, periods).
            variance: The variance on the model's scale, (n, periods).

        Returns:
            The forecast in the units of the sales.
        """
        variance, middle = variance * self.scale**2, self.outward(z) + self.shift
        lifted = middle * (1 + self.logged * np.minimum(variance, 1.0) / 2)
        std = np.sqrt(variance) * np.where(self.logged, lifted, self.size)
        return Forecast(np.where(self.logged, np.maximum(lifted - self.shift, 0.0), lifted), std)
