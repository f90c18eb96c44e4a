"""An empirical Bayes estimate of each series' season, which borrows from the whole panel.

    profile_i = sum over attributes a of loading_ia template_a(i) + deviation_i + noise_i

A template is the mean profile of the other series with the same value of an attribute; the whole panel is one such
attribute. Raw profiles would be clustered by their noise, and each cluster would then take that noise for its season.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import circulant
from scipy.special import softmax

from forecasting.core.arrays import Floats, Ints, Mask, first_true, last_true, mean, sample
from forecasting.core.codes import lookup, membership
from forecasting.core.panel import Panel
from forecasting.grouping.profiles import BLOCK, blocks, decompose, is_complete
from forecasting.grouping.spectra import TYPICAL_RATIO, Harmonics, Spectra, noise_shape, spectra_of, to_profiles

SIZES = np.geomspace(1e-4, 1e2, 13)  # the grid of prior variances of the first harmonic
DECAYS = (0.5, 2.0)  # the grid of exponents d: harmonic r has r^-d times the first harmonic's prior variance
PRIOR_SAMPLE = 2000  # the largest sample of series from which a prior is learnt
LOADING_VARIANCE = 0.1  # the prior variance of a series' loadings about the panel's
# The next two values were tuned on hold-outs.
LIKELIHOOD_POWER = 0.4  # tempers the likelihood, since sales have heavy tails and their variances are only estimates
# The variance of a series' deviation over that of a typical season. It bounds the weight of a series with little noise
# in a template.
DEVIATION_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class SeasonEstimates:
    """Each series' seasonal profile in logs, as observed and as estimated.

    Attributes:
        profiles: The observed profiles, (n, season), with NaN for a slot never seen.
        spectra: Their harmonics and sampling variances.
        whole: Whether a series is usable and has been observed through a whole cycle, (n,).
        expected: The profiles that the templates alone predict, (n, season).
        means: The posterior mean of each profile, (n, season).
    """

    profiles: Floats
    spectra: Spectra
    whole: Mask
    expected: Floats
    means: Floats

    @property
    def variances(self) -> Floats:
        """The sampling variance of a slot of each observed profile, (n,)."""
        return self.spectra.variances.mean(1)


def estimate_seasons(panel: Panel, usable: Mask | None = None) -> SeasonEstimates:
    """Estimate each series' season by the model in this module's docstring.

    Args:
        panel: The cleaned history.
        usable: The series that may inform others, (n,); by default all.

    Returns:
        The estimates. If no usable series has a whole cycle, all estimated profiles are zero.
    """
    season, slots = panel.calendar.frequency.season, panel.calendar.slots(panel.length)
    parts = [(profiles, *spectra_of(profiles, rest, slots)) for profiles, rest in map(decompose, blocks(panel))]
    profiles, harmonics, variances = (np.concatenate(part) for part in zip(*parts, strict=True))
    spectra = Spectra(harmonics, variances)
    whole = is_complete(profiles) & (last_true(panel.observed) - first_true(panel.observed) + 1 >= season)
    if usable is not None:
        whole &= usable
    if not whole.any():
        return SeasonEstimates(profiles, spectra, whole, np.zeros_like(profiles), np.zeros_like(profiles))

    expected = _from_attributes(spectra, whole, [np.zeros(panel.size, dtype=int), *panel.attributes.values()])
    deviations = Spectra(harmonics - expected, variances).take(whole)
    shrunk = deviations.harmonics * signal_shares(deviations)
    prior_means = to_profiles(expected, season)
    means = prior_means.copy()
    means[whole] += to_profiles(shrunk, season)
    shown = to_profiles(shrunk[sample(np.arange(len(shrunk)), PRIOR_SAMPLE)], season)
    noise = float(np.median(spectra.variances[whole, -1]))
    means[~whole] += _from_part_of_a_cycle(profiles[~whole] - means[~whole], shown.T @ shown / len(shown), noise)
    return SeasonEstimates(profiles, spectra, whole, prior_means, means)


def signal_shares(spectra: Spectra) -> Floats:
    """Return the share of each harmonic that is signal, (n, k): the posterior mean of signal / (signal + noise).

    The prior is a mixture over a grid of spectra, with weights learnt from the series by EM (Kiefer and Wolfowitz,
    1956). So in a panel with no seasons, the few series that seem to have one by chance are not believed.
    """
    orders = np.arange(1, spectra.harmonics.shape[1] + 1)
    grid = [size / orders**decay for decay in DECAYS for size in SIZES]
    power, noise = abs(spectra.harmonics) ** 2, spectra.variances
    deviances = np.transpose([(np.log(noise + signal) + power / (noise + signal)).sum(1) for signal in grid])
    likelihoods = softmax(-LIKELIHOOD_POWER * deviances, axis=1)
    shown, weights = likelihoods[sample(np.arange(len(power)), PRIOR_SAMPLE)], np.ones(len(grid))
    for _ in range(30):
        weights = weights * ((1 / (shown @ weights)) @ shown) + 0.1
    posterior = likelihoods * weights / (likelihoods @ weights)[:, None]
    return sum((posterior[:, [point]] * signal / (signal + noise) for point, signal in enumerate(grid)), 0 * noise)


def _from_attributes(spectra: Spectra, whole: Mask, attributes: list[Ints]) -> Harmonics:
    """Return the harmonics that the templates predict, (n, k). Loadings are shrunk towards the whole panel's."""
    some = spectra.take(sample(np.flatnonzero(whole), PRIOR_SAMPLE))
    shares = signal_shares(some)
    typical = np.median(some.variances * shares / (1 - shares), axis=0)
    weights = whole[:, None] / (spectra.variances + DEVIATION_SHARE * typical)
    templates = np.empty((*weights.shape, len(attributes)), dtype=np.complex64)
    for place, codes in enumerate(attributes):
        templates[..., place] = _template(spectra.harmonics, weights, codes)

    grams, scores = np.empty((len(weights), len(attributes), len(attributes))), np.empty(templates.shape[::2])
    pieces = [slice(start, start + BLOCK) for start in range(0, len(weights), BLOCK)]
    for rows in pieces:
        weighted = 2 * templates[rows].conj().mT * weights[rows, None]
        grams[rows] = (weighted @ templates[rows]).real
        scores[rows] = np.matvec(weighted, spectra.harmonics[rows]).real
    # However little noise a series has, it is only one example of how the attributes matter, so its weight is capped.
    influence = 1 / np.maximum(np.einsum("naa->n", grams) / 30, 1)
    identity = np.eye(len(attributes))
    common = np.linalg.solve(np.tensordot(influence, grams, 1) + identity, influence @ scores)
    loadings = np.linalg.solve(grams + identity / LOADING_VARIANCE, (scores + common / LOADING_VARIANCE)[..., None])
    return np.concatenate([(templates[rows] @ loadings[rows])[..., 0] for rows in pieces])


def _template(harmonics: Harmonics, weights: Floats, codes: Ints) -> Harmonics:
    """Return, for each series, the weighted mean harmonics of the other series with the same code, (n, k).

    The mean is shrunk towards zero where those series are few or noisy.
    """
    members = membership(codes).T
    totals, precisions = members @ (weights * harmonics), members @ weights + 1e-9
    shares = signal_shares(Spectra(totals / precisions, 1 / precisions))
    prior_precisions = precisions * (1 - shares) / shares
    known = (codes >= 0)[:, None]
    others = np.maximum(lookup(precisions, codes) - weights, 0) + lookup(prior_precisions, codes)
    return known * (lookup(totals, codes) - weights * harmonics) / (others + 1e-9)


def _from_part_of_a_cycle(deviations: Floats, covariance: Floats, noise: float) -> Floats:
    """Return the mean of each deviation over a whole cycle, given its observed slots, by Gaussian conditioning.

    Part of a cycle does not show a series' level, so the level gets a vague prior.
    """
    season = len(covariance)
    shape = circulant(np.fft.irfft(np.insert(noise_shape(TYPICAL_RATIO, season), 0, 0), season))
    steps = np.diff(deviations) ** 2 / 2
    count = (~np.isnan(steps)).sum(1)
    noises = (count * mean(steps, otherwise=0.0) + 4 * noise) / (count + 4)
    means = np.empty_like(deviations)
    for rows in (slice(start, start + 256) for start in range(0, len(means), 256)):
        seen = ~np.isnan(deviations[rows])
        joint = (covariance + noises[rows, None, None] * shape + 100.0) * seen[:, None] * seen[..., None]
        joint += np.eye(season) * (~seen[:, None] + 1e-9)
        means[rows] = np.linalg.solve(joint, np.nan_to_num(deviations[rows])[..., None])[..., 0] @ covariance
    return means
