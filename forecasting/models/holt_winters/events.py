"""What holidays and other events do to each item, measured before the smoothing and divided out of its sales.

An event on a fixed date is already in the indices. This is for what they cannot hold: a feast that moves between
weeks or months, and any event in daily sales.
"""

import numpy as np
from scipy.special import softmax

from forecasting.arrays import Floats, Ints, divide, zero_filled
from forecasting.events import event_spans, feast_spans
from forecasting.models.classical import moving_average
from forecasting.panel import Panel

SWEEPS = 5
MIN_WINDOW = 12  # periods of the moving average, so that it does not follow an event of several days
# A spike-and-slab prior on each event's log effects: most events do nothing to most items.
PRIOR_VARIANCES = np.array([0.0, 0.1, 0.3, 1.0]) ** 2
PRIOR_WEIGHTS = np.array([0.9, 0.06, 0.03, 0.01])


def event_columns(panel: Panel, length: int) -> list[Floats]:
    """Return for each event its spans of days, (length, spans)."""
    return [*feast_spans(panel.calendar, panel.events, length), *event_spans(panel.calendar, panel.events, length)]


def event_effects(y: Floats, panel: Panel) -> Floats:
    """Return the log effect of each column, (n, columns), by backfitting the events beside an effect for each slot."""
    season, slots = panel.calendar.frequency.season, panel.calendar.slots(panel.length)
    seen, member = (~np.isnan(y)).astype(float), np.eye(season)[slots]
    counts = seen @ member
    shares = divide(1.0, counts)

    def within_slots(values: Floats) -> Floats:
        """Take each slot's mean out of the observed values, in place."""
        values *= seen
        values -= (values @ member * shares) @ member.T
        values *= seen
        return values

    def detrended(values: Floats) -> Floats:
        return zero_filled(values - moving_average(values, season * -(-MIN_WINDOW // season)))

    residuals, dof = within_slots(detrended(np.log(np.maximum(y, 0.05)))), np.maximum(counts - 1, 0).sum(1)
    # An event lifts the average around it too, so its columns lose the same share.
    spans = event_columns(panel, panel.length)
    blocks = [detrended(columns.T).T.round(12) for columns in spans]
    effects = [np.zeros((len(y), columns.shape[1])) for columns in blocks]
    grams = [_gram(columns, seen, slots, counts) for columns in blocks]
    spectra = [np.linalg.eigh(gram) for gram in grams]
    for _ in range(SWEEPS):
        for span, columns, gram, spectrum, effect in zip(spans, blocks, grams, spectra, effects, strict=True):
            # An item that is wild around an event, and not alike each time, has not shown an effect.
            during = span.any(1)
            noise = np.maximum(
                divide(np.vecdot(residuals, residuals), dof),
                divide((residuals[:, during] ** 2).sum(1), seen[:, during].sum(1)),
            )
            found = _posterior_mean(*spectrum, residuals @ columns + np.matvec(gram, effect), noise + 1e-6)
            residuals -= within_slots((found - effect) @ columns.T)
            effect[:] = found
    return np.hstack(effects)


def _gram(columns: Floats, seen: Floats, slots: Ints, counts: Floats) -> Floats:
    """Return each item's X'X over its observed periods, with the slots' means taken out of X."""
    during = np.flatnonzero(columns.any(1))
    x = seen[:, during, None] * columns[during]
    sums = np.eye(counts.shape[1])[slots[during]].T @ x
    return x.mT @ x - (sums * divide(1.0, counts)[..., None]).mT @ sums


def _posterior_mean(values: Floats, axes: Floats, score: Floats, noise: Floats) -> Floats:
    """`values` and `axes` are the eigenvalues and eigenvectors of each item's X'X."""
    information, score = np.maximum(values, 0) / noise[:, None], np.vecmat(score, axes) / noise[:, None]
    prior = PRIOR_VARIANCES[:, None, None]
    means = prior * score / (1 + prior * information)
    evidence = (means * score - np.log1p(prior * information)).sum(-1) / 2
    weights = softmax(evidence + np.log(PRIOR_WEIGHTS)[:, None], axis=0)
    return np.matvec(axes, (weights[..., None] * means).sum(0))
