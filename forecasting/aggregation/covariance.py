"""The correlation of forecast errors between series and between steps, as a low-rank factor."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from forecasting.arrays import Floats, divide
from forecasting.distribution import Forecast


@dataclass(frozen=True, eq=False)
class Correlation:
    factor: Floats

    @classmethod
    def learn(cls, residuals: Floats, tests: Sequence[Floats]) -> Self:
        errors = np.nan_to_num(np.hstack([residuals[:, -52:], *tests]))
        return cls(divide(errors, np.linalg.norm(errors, axis=1, keepdims=True)).astype(np.float32))

    def total(self, forecast: Forecast, subsets: csr_array, shares: Floats) -> Forecast:
        std = forecast.std @ shares.T
        own = 1 - (self.factor.astype(float) ** 2).sum(1, keepdims=True)
        shared = [((subsets.multiply(column) @ self.factor) ** 2).sum(1) for column in std.T]
        return Forecast(subsets @ forecast.mean @ shares.T, np.sqrt(subsets @ (own * std**2) + np.transpose(shared)))
