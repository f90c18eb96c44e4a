"""How long spells without sales last. The longer one has gone on, the less likely it is to end soon.

Each spell ends at a constant rate, but the rates differ between spells as a gamma variable. That gives the survival
function of Lomax, "Business Failures: Another Example of the Analysis of Failure Data":

    P(it lasts over t periods) = (1 + t / scale) ^ -shape
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, sample

MAX_SPELLS = 2000
_STEPS = np.linspace(-4, 4, 33)  # of the grid of log parameters, about the prior's


@dataclass(frozen=True)
class Durations:
    shape: float
    scale: float

    def given(self, noticed: Floats | Ints, lasted: Floats | Ints, ongoing: Mask) -> Self:
        """Return the posterior mode, with this as the median of a log-normal prior of unit variance.

        A spell is known of only if it reached the length `noticed`. One that is `ongoing` lasts at least so long.
        """
        some = sample(np.arange(len(lasted)), MAX_SPELLS)
        shape, scale = self.shape * np.exp(_STEPS)[:, None, None], self.scale * np.exp(_STEPS)[:, None]
        reached = -shape * np.log((scale + lasted[some] - 1) / (scale + noticed[some] - 1))
        ended = np.log(-np.expm1(-shape * np.log1p(1 / (scale + lasted[some] - 1))))
        posterior = (reached + ended * ~ongoing[some]).sum(2) - (_STEPS[:, None] ** 2 + _STEPS**2) / 2
        best_shape, best_scale = np.unravel_index(posterior.argmax(), posterior.shape)
        return type(self)(shape[best_shape].item(), scale[best_scale].item())

    def survival(
        self, lasted: Floats | Ints | float, more: Floats | Ints | float, stretch: Floats | float = 1.0
    ) -> Floats:
        """Return the chance that a spell which has `lasted` so long goes on for `more` periods."""
        return (1 + more / (stretch * self.scale + lasted - 1)) ** -self.shape
