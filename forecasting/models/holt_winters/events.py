"""The effects of holidays and other events, which are estimated before the smoothing and divided out of the sales.

An event on a fixed date is already in yearly seasonal indices. This module is for what the indices cannot hold: a feast
that moves between weeks or months, and any event in daily sales, whose cycle is the week.
"""

import numpy as np
from scipy.special import softmax

from forecasting.core.arrays import Floats, divide, zero_filled
from forecasting.core.events import event_spans, feast_spans
from forecasting.core.panel import Panel
from forecasting.models.classical import moving_average

SWEEPS = 5  # the backfitting passes over all the events
MIN_WINDOW = 12  # the fewest periods in the moving average, so that it does not follow an event of several days
# A spike-and-slab prior on each event's log effects: most events do nothing to most items.
PRIOR_VARIANCES = np.array([0.0, 0.1, 0.3, 1.0]) ** 2
PRIOR_WEIGHTS = np.array([0.9, 0.06, 0.03, 0.01])


def event_columns(panel: Panel, length: int) -> list[Floats]:
    """Return the regression columns of each event over `length` periods, (length, spans): one for each span of days."""
    return [*feast_spans(panel.calendar, panel.events, length), *event_spans(panel.calendar, panel.events, length)]


def event_effects(y: Floats, panel: Panel) -> Floats:
    """Estimate the events' effects on detrended log sales, by backfitting them beside an effect for each slot.

    Args:
        y: The sales in units of each series' mean, (n, T).
        panel: The source of the calendar and the events.

    Returns:
        The effect on log sales of each column of `event_columns`, side by side, (n, columns).
    """
    season, slots = panel.calendar.frequency.season, panel.calendar.slots(panel.length)
    seen, member = (~np.isnan(y)).astype(float), np.eye(season)[slots]
    counts = seen @ member
    shares = divide(1.0, counts)

    def detrended(values: Floats) -> Floats:
        return zero_filled(values - moving_average(values, season * -(-MIN_WINDOW // season)))

    def within_slots(values: Floats) -> Floats:
        """Take each slot's mean out of the observed values, in place. Periods that are left out count as zeros."""
        values *= seen
        values -= (values @ member * shares) @ member.T
        values *= seen
        return values

    residuals, dof = within_slots(detrended(np.log(np.maximum(y, 0.05)))), np.maximum(counts - 1, 0).sum(1)
    squares = np.vecdot(residuals, residuals)
    # An event also lifts the moving average around it, so its columns are detrended just as the sales are.
    spans = event_columns(panel, panel.length)
    blocks = [detrended(columns.T).T.round(12) for columns in spans]
    # From here on only the periods near an event are needed, and items with the same gaps share their matrices.
    near = np.hstack([*spans, *blocks]).any(1)
    residuals, seen, member = residuals.compress(near, axis=1), seen.compress(near, axis=1), member[near]
    spans, blocks = [span[near] for span in spans], [columns[near] for columns in blocks]
    gaps = np.packbits(np.isnan(y), axis=1)
    _, first, alike = np.unique(np.array([row.tobytes() for row in gaps]), return_index=True, return_inverse=True)
    grams = [_gram(columns, seen[first], member, shares[first]) for columns in blocks]
    spectra = [[part[alike] for part in np.linalg.eigh(gram)] for gram in grams]
    grams = [gram[alike] for gram in grams]
    effects = [np.zeros((len(y), columns.shape[1])) for columns in blocks]
    for _ in range(SWEEPS):
        for span, columns, gram, (values, axes), effect in zip(spans, blocks, grams, spectra, effects, strict=True):
            # Sales that vary widely from one occurrence to the next are weak evidence, so use the noise during the
            # event where it exceeds the overall noise.
            during = span.any(1).astype(float)
            noise = np.maximum(divide(squares, dof), divide(residuals**2 @ during, seen @ during))
            score = residuals @ columns
            step = _posterior_mean(values, axes, score + np.matvec(gram, effect), noise + 1e-6) - effect
            squares += np.vecdot(step, np.matvec(gram, step) - 2 * score)
            residuals -= within_slots(step @ columns.T)
            effect += step
    return np.hstack(effects)


def _gram(columns: Floats, seen: Floats, member: Floats, shares: Floats) -> Floats:
    """Return each item's X'X over its observed periods, with the slots' means taken out of X."""
    during = np.flatnonzero(columns.any(1))
    x = seen[:, during, None] * columns[during]
    sums = member[during].T @ x
    return x.mT @ x - (sums * shares[..., None]).mT @ sums


def _posterior_mean(values: Floats, axes: Floats, score: Floats, noise: Floats) -> Floats:
    """Return the posterior mean of one event's effects, (n, spans), under the spike-and-slab prior.

    `values` and `axes` are the eigenvalues and eigenvectors of each series' X'X, `score` is X'y, and `noise` a
    variance.
    """
    information, score = np.maximum(values, 0) / noise[:, None], np.vecmat(score, axes) / noise[:, None]
    prior = PRIOR_VARIANCES[:, None, None]
    means = prior * score / (1 + prior * information)
    evidence = (means * score - np.log1p(prior * information)).sum(-1) / 2
    weights = softmax(evidence + np.log(PRIOR_WEIGHTS)[:, None], axis=0)
    return np.matvec(axes, (weights[..., None] * means).sum(0))
