"""Each series' season as harmonics, with their sampling variances."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from forecasting.core.arrays import Floats, Ints, Mask, divide, mean

Harmonics = NDArray[np.complexfloating]  # Fourier coefficients, without the constant term
LEVEL_RATIOS = np.geomspace(0.003, 3, 7)  # the grid of ratios of a random walk's step variance to the white noise's
TYPICAL_RATIO = 0.1  # the ratio that is assumed where none is estimated
PRIOR_DOF = 2  # the degrees of freedom of the prior noise level, which is read from the profile's fast harmonics


class Spectra(NamedTuple):
    """The Fourier transforms of n profiles, scaled so that white noise keeps its variance.

    Attributes:
        harmonics: The coefficients of the k = season // 2 harmonics, (n, k).
        variances: Their sampling variances, (n, k).
    """

    harmonics: Harmonics
    variances: Floats

    def take(self, rows: Ints | Mask) -> Self:
        """Return the spectra of the series that `rows` selects."""
        return type(self)(self.harmonics[rows], self.variances[rows])


def spectra_of(profiles: Floats, remainders: Floats, slots: Ints) -> Spectra:
    """Return the harmonics of seasonal profiles, with their sampling variances.

    What differs between cycles is noise. Its spectrum is taken to be that of white noise plus a random walk, whose two
    variances maximise Whittle's likelihood: a wandering level blurs the slow harmonics most.

    Args:
        profiles: The profiles from `decompose`, (n, season).
        remainders: The remainders from `decompose`, (n, T).
        slots: Each period's slot in the cycle, (T,).
    """
    season = profiles.shape[1]
    counts = ~np.isnan(remainders) @ np.eye(season)[slots]
    harmonics = to_harmonics(np.nan_to_num(profiles))
    residuals = np.pad(np.nan_to_num(remainders), ((0, 0), (-len(slots) % season, 0)))
    power = season * (abs(to_harmonics(residuals.reshape(len(profiles), -1, season))) ** 2).sum(1)
    power *= mean(divide(1.0, counts, np.nan), otherwise=1.0)[:, None]

    fast, typical = slice(harmonics.shape[1] // 2, None), noise_shape(TYPICAL_RATIO, season)
    prior = (abs(harmonics[:, fast]) ** 2 / typical[fast]).mean(1, keepdims=True) * typical
    dof = np.maximum(counts - 1, 0).sum(1, keepdims=True)
    power = (power + PRIOR_DOF * prior) / (dof + PRIOR_DOF) + 1e-9

    shapes = noise_shape(LEVEL_RATIOS[:, None], season)
    sizes = power @ (1 / shapes.T) / power.shape[1]
    best = (np.log(sizes) + np.log(shapes).mean(1)).round(9).argmin(1)
    return Spectra(harmonics, sizes[np.arange(len(best)), best, None] * shapes[best])


def noise_shape(level_ratio: Floats | float, season: int) -> Floats:
    """Return the spectrum of white noise of variance 1 plus a random walk, at the harmonics r = 1 to k.

        1 + level_ratio / (2 sin(pi r / season))^2

    Args:
        level_ratio: The variance of the walk's steps. An array (m, 1) gives a result (m, k).
        season: The number of slots in the cycle.
    """
    return 1 + level_ratio / (2 * np.sin(np.pi * np.arange(1, season // 2 + 1) / season)) ** 2


def to_harmonics(profiles: Floats) -> Harmonics:
    """Return the orthonormal Fourier transform of `profiles`, (..., season), without the mean: (..., season // 2)."""
    return np.fft.rfft(profiles, norm="ortho")[..., 1:]


def to_profiles(harmonics: Harmonics, season: int) -> Floats:
    """Return the profiles, (..., season), that have these `harmonics` and a mean of zero."""
    return np.fft.irfft(np.insert(harmonics, 0, 0, axis=-1), season, norm="ortho")
