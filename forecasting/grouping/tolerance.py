"""How tight the subgroups should be, judged by how well they forecast the history's own last cycle."""

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, mean, sample
from forecasting.core.codes import membership
from forecasting.core.panel import Panel
from forecasting.grouping.profiles import decompose, log_sales
from forecasting.grouping.seasons import SeasonEstimates, estimate_seasons, signal_shares
from forecasting.grouping.spectra import Harmonics, Spectra, to_profiles
from forecasting.grouping.subgroups import MAX_BLOCK, partitions
from forecasting.models.classical import design_effects, group_sums

USUAL_TOLERANCE = 0.35  # the default, which was tuned on hold-outs
TOLERANCES = tuple(USUAL_TOLERANCE * factor for factor in (0.5, 1, 2, 4, 8))  # the candidates
MIN_CYCLES = 1.25  # the fewest cycles of history that a trial may learn from
MARGIN = 0.005  # the share of the error that each doubling or halving of the usual tolerance must save
SMOOTHING = 0.3  # the smoothing constant of the level in the trial's forecasts
WARM_UP = 20  # periods in which that level forgets its start


def best_tolerance(panel: Panel, whole: Mask) -> float:
    """Return the tolerance whose subgroups best forecast the end of the history.

    One trial is noisy, so a candidate must beat USUAL_TOLERANCE by MARGIN for each doubling or halving. With too little
    history for a trial, the result is USUAL_TOLERANCE.

    Args:
        panel: The cleaned history.
        whole: The series that have shown a whole cycle, (n,). The trial uses a sample of them.
    """
    errors = _trial_errors(panel.take(sample(np.flatnonzero(whole), MAX_BLOCK)))
    if errors.shape[1] < 2:
        return USUAL_TOLERANCE
    losses = (errors / errors.mean(0)).mean(1)
    return TOLERANCES[(losses + MARGIN * abs(np.log2(np.divide(TOLERANCES, USUAL_TOLERANCE)))).argmin()]


def _trial_errors(panel: Panel) -> Floats:
    """Hold out the last cycle and form subgroups on the rest. Return the errors, (tolerances, tested series)."""
    frequency = panel.calendar.frequency
    hidden = min(max(frequency.season, frequency.horizon), panel.length - round(MIN_CYCLES * frequency.season))
    if hidden < frequency.season / 4:
        return np.empty((len(TOLERANCES), 0))
    known = panel.until(panel.length - hidden)
    seasons, remainders = estimate_seasons(known), np.nan_to_num(decompose(known)[1])
    logs, slots = log_sales(panel), panel.calendar.slots(panel.length)
    errors = np.empty((len(TOLERANCES), panel.size))
    for row, labels in zip(errors, partitions(seasons, TOLERANCES), strict=True):
        pooled = to_profiles(_pooled_seasons(seasons, remainders, labels), frequency.season)
        row[:] = _forecast_errors(logs - pooled[labels][:, slots], hidden, frequency.horizon)
    return errors[:, seasons.whole & (errors > 1e-6).all(0)]


def _pooled_seasons(seasons: SeasonEstimates, remainders: Floats, labels: Ints) -> Harmonics:
    """Return each subgroup's harmonics: a cheap approximation of what the pooled models would estimate."""
    harmonics, variances = seasons.spectra
    weights = (seasons.whole / design_effects(remainders, 1 / seasons.variances, labels))[:, None] / variances
    precisions = group_sums(weights, labels) + 1e-9
    spectra = Spectra(membership(labels).T @ (weights * harmonics) / precisions, 1 / precisions)
    return spectra.harmonics * signal_shares(spectra)


def _forecast_errors(adjusted: Floats, hidden: int, horizon: int) -> Floats:
    """Return the RMSE of simple exponential smoothing over the last `hidden` periods, up to `horizon` ahead."""
    level = mean(adjusted[:, :-hidden])
    adjusted = adjusted[:, -(hidden + horizon + WARM_UP) :]
    levels = np.empty_like(adjusted)
    for t, values in enumerate(adjusted.T):
        levels[:, t] = level = level + SMOOTHING * np.where(np.isnan(values), 0.0, values - level)
    periods, leads = np.arange(adjusted.shape[1])[-hidden:], (1, (horizon + 1) // 2, horizon)
    errors = [adjusted[:, periods] - levels[:, np.maximum(periods - lead, 0)] for lead in leads]
    return np.sqrt(mean(np.hstack(errors) ** 2, otherwise=0.0))
