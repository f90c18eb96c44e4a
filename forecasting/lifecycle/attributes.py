"""What a new item will sell, from the items that share its attributes: ridge regressions on their forecasts."""

from typing import NamedTuple

import numpy as np

from forecasting.aggregation.subsets import partition
from forecasting.arrays import Floats, Ints, sample

PENALTIES = (3.0, 0.3, 0.03)  # in items; cross-validation chooses
FOLDS, SWEEPS = 5, 10
MAX_TESTED = 10_000  # items in the cross-validation
MAX_CELLS = 3_000_000  # items x periods from which the shapes are learnt
PRIOR_LOG_VARIANCE, PRIOR_COUNT = 0.7, 2  # of an item's level about its peers', until there are peers enough to show it


class Typical(NamedTuple):
    path: Floats  # (new, periods) expected demand
    dispersion: Floats  # (new,) its variance over its mean, if the level were known
    level_variance: Floats  # (new,) of the true level over the expected


def typical(paths: Floats, dispersion: Floats, codes: Ints, new_codes: Ints) -> Typical:
    """Predict new items from peers with positive `paths`, (peers, periods). Codes are (items, attributes).

    The log level, the log dispersion and the shape are each a sum of effects of the attributes. A value that no peer
    has says nothing, so each set of usable attributes has its own fit, and its own cross-validated error.
    """
    level = paths.mean(1)
    some = sample(np.arange(len(paths)), MAX_CELLS // paths.shape[1])
    logs, shapes = np.log(np.column_stack([level, dispersion])), paths[some] / level[some, None]
    usable = np.zeros(new_codes.shape, dtype=bool)
    for column, (old, new) in enumerate(zip(codes.T, new_codes.T, strict=True)):
        usable[:, column] = (new >= 0) & np.isin(new, old)
    result = Typical(np.empty((len(new_codes), paths.shape[1])), *np.empty((2, len(new_codes))))
    for pattern in np.unique(usable, axis=0) if usable.size else usable[:1]:
        rows = (usable == pattern).all(1)
        old, new = codes[:, pattern], new_codes[rows][:, pattern]
        penalty, errors = _cross_validated(logs[:, :1], old)
        log_level, log_dispersion = _ridge(logs, old, new, penalty).T
        shape_penalty, _ = _cross_validated(shapes[:, :: -(-shapes.shape[1] // 4)], old[some])
        shape = np.maximum(_ridge(shapes, old[some], new, shape_penalty), 0.0)
        # Duan's smearing turns the median into a mean. Weighted by level, it leaves the total of many new items right.
        tested = level[sample(np.arange(len(level)), MAX_TESTED)]
        smearing = tested.sum() / (tested * np.exp(-errors[:, 0])).sum()
        log_variance = ((errors**2).sum() + PRIOR_COUNT * PRIOR_LOG_VARIANCE) / (len(errors) + PRIOR_COUNT)
        result.path[rows] = smearing * np.exp(log_level)[:, None] * shape
        result.dispersion[rows] = np.exp(log_dispersion)
        result.level_variance[rows] = 2 * log_variance / (2 + log_variance)  # of a gamma with about that in its log
    return result


def _cross_validated(values: Floats, codes: Ints) -> tuple[float, Floats]:
    """Return the best penalty, and its out-of-fold errors on a sample of the items."""
    rows = sample(np.arange(len(values)), MAX_TESTED)
    values, codes = values[rows], codes[rows]
    folds = np.random.default_rng(0).permutation(len(rows)) % FOLDS
    errors = np.zeros((len(PENALTIES), *values.shape))
    for fold in np.unique(folds) if len(rows) > 1 else ():
        out = folds == fold
        for error, penalty in zip(errors, PENALTIES, strict=True):
            error[out] = values[out] - _ridge(values[~out], codes[~out], codes[out], penalty)
    best = int((errors**2).sum((1, 2)).argmin())
    return PENALTIES[best], errors[best]


def _ridge(values: Floats, codes: Ints, new_codes: Ints, penalty: float) -> Floats:
    """Fit mean + an effect of each attribute by backfitting, coarsest attribute first, and predict the new items."""
    centre = values.mean(0)
    residuals, predicted = values - centre, np.tile(centre, (len(new_codes), 1))
    both = np.vstack([codes, new_codes]) + 1  # an unknown value is one more
    labels = sorted(both.T, key=lambda column: len(np.unique(column)))
    members = [partition(column)[:, : len(codes)] for column in labels]
    effects = [np.zeros((group.shape[0], values.shape[1])) for group in members]
    for _ in range(SWEEPS):
        for column, group, effect in zip(labels, members, effects, strict=True):
            step = (group @ residuals - penalty * effect) / (group.sum(1) + penalty)[:, None]
            effect += step
            residuals -= step[column[: len(codes)]]
            predicted += step[column[len(codes) :]]
    return predicted
