"""From sales to the scale of the model, logged and standardised, and back."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, divide, mean
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel
from forecasting.models.classical import group_means, negative, zero_offset

ALL = slice(None)


@dataclass(frozen=True, eq=False)
class StandardisedLog:
    """z = (g(y) - centre) / scale, where g(y) is log((y + shift) / size), or y / size. Each field is (n, 1)."""

    logged: Mask
    shift: Floats
    size: Floats
    centre: Floats
    scale: Floats

    @classmethod
    def of(cls, panel: Panel, groups: Ints, log: bool, offset: float, standardise: bool) -> Self:
        logged = (log & ~negative(panel) & (panel.y > 0).any(1))[:, None]
        # The noise: the change from period to period, or the part of it that differs from a cycle before.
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
        """Return the scales on which members whose sales move by the same share move alike, whatever their shift."""
        muted = divide(self.size - self.shift, self.size, 1.0)[:, 0]
        varies = (self.scale[:, 0] > 0) & (muted > 0)
        log_scales = np.log(np.where(varies, divide(self.scale[:, 0], muted), 1.0))
        return replace(self, scale=(varies * muted * np.exp(group_means(log_scales, varies, groups)))[:, None])

    def inward(self, y: Floats) -> Floats:
        values = divide(y + self.shift, self.size)
        floor = np.maximum(divide(self.shift, self.size), 0.01)
        values = np.where(self.logged, np.log(np.maximum(values, floor)), values) - self.centre
        return np.where(np.isnan(y), np.nan, divide(values, self.scale) * (abs(values) > 1e-12))

    def outward(self, z: Floats, rows: Ints | slice = ALL) -> Floats:
        values = self.centre[rows] + self.scale[rows] * z
        return np.where(self.logged[rows], np.exp(np.minimum(values, 30)), values) * self.size[rows] - self.shift[rows]

    def moments(self, z: Floats, variance: Floats) -> Forecast:
        """Return the mean and deviation of sales, given those on the model's scale.

        A lognormal's moments come from a far tail that sales do not have. These are their first-order terms, which
        agree for steady series and grow only slowly for noisy ones.
        """
        variance, middle = variance * self.scale**2, self.outward(z) + self.shift
        lifted = middle * (1 + self.logged * np.minimum(variance, 1.0) / 2)
        std = np.sqrt(variance) * np.where(self.logged, lifted, self.size)
        return Forecast(np.where(self.logged, np.maximum(lifted - self.shift, 0.0), lifted), std)
