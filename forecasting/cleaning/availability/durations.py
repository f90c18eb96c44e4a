"""How long spells without sales last. The longer one has gone on, the less likely it is to end soon.

Each spell ends at a constant rate, but the rates differ between spells as a gamma variable. That gives the survival
function of Lomax, "Business Failures: Another Example of the Analysis of Failure Data":

    P(it lasts over t periods) = (1 + t / scale) ^ -shape
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, sample

MAX_SPELLS = 2000  # the largest sample of spells that is learnt from
_STEPS = np.linspace(-4, 4, 33)  # the search grid for each log parameter, as offsets from the prior's value


@dataclass(frozen=True)
class Durations:
    """A Lomax distribution of the length of a spell.

    Attributes:
        shape: The lower it is, the heavier is the tail of long spells.
        scale: The time scale, in periods.
    """

    shape: float
    scale: float

    def given(self, noticed: Floats | Ints, lasted: Floats | Ints, ongoing: Mask) -> Self:
        """Return the posterior mode of the parameters, given observed spells.

        The prior of each parameter is log-normal, with this object's value as its median and a log variance of 1.

        Args:
            noticed: The length that each spell had to reach to be detected at all (left truncation), (spells,).
            lasted: Each spell's length so far, in periods, (spells,).
            ongoing: Whether each spell is still going on (right censoring), (spells,).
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
        """Return the chance that a spell goes on: (1 + more / (stretch scale + lasted - 1)) ^ -shape.

        Args:
            lasted: The periods that the spell has lasted so far.
            more: The further periods that it must last.
            stretch: A series' own factor on the scale. All three arguments broadcast together.
        """
        return (1 + more / (stretch * self.scale + lasted - 1)) ** -self.shape
