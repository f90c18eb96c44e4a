"""Each series' season as harmonics, with their sampling variances."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from forecasting.core.arrays import Floats, Ints, Mask, divide, mean

Harmonics = NDArray[np.complexfloating]
LEVEL_RATIOS = np.geomspace(0.003, 3, 7)  # the variance of a level's steps over that of the noise
TYPICAL_RATIO = 0.1
PRIOR_DOF = 2  # how many second looks at a slot the fast harmonics' power is worth, as a measure of noise


class Spectra(NamedTuple):
    """The Fourier transform of n profiles over their k harmonics, scaled so that white noise keeps its variance."""

    harmonics: Harmonics  # (n, k)
    variances: Floats  # (n, k)

    def take(self, rows: Ints | Mask) -> Self:
        return type(self)(self.harmonics[rows], self.variances[rows])


def spectra_of(profiles: Floats, remainders: Floats, slots: Ints) -> Spectra:
    """Return the spectra of `profiles`, (n, season), given the `remainders`, (n, T), of their decomposition.

    What differs between cycles is noise. Its spectrum is taken to be that of white noise plus a random walk, whose two
    variances maximise Whittle's likelihood: a wandering level blurs the slow harmonics most.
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
    """Return the spectrum, at the harmonics, of white noise of variance 1 plus a random walk."""
    return 1 + level_ratio / (2 * np.sin(np.pi * np.arange(1, season // 2 + 1) / season)) ** 2


def to_harmonics(profiles: Floats) -> Harmonics:
    return np.fft.rfft(profiles, norm="ortho")[..., 1:]


def to_profiles(harmonics: Harmonics, season: int) -> Floats:
    return np.fft.irfft(np.insert(harmonics, 0, 0, axis=-1), season, norm="ortho")
