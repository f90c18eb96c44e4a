"""What a new item will sell, from the items that share its attributes: regressions on their forecasts."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from forecasting.core.arrays import Floats, Ints, divide, sample
from forecasting.hierarchy.sums.subsets import partition

# The shrinkage of an effect, as a number of items with no effect; chosen by cross-validation.
PENALTIES = (3.0, 0.3, 0.03)
FOLDS, SWEEPS = 5, 10  # the folds of the cross-validation, and the backfitting passes over the attributes
MAX_TESTED = 10_000  # the most items in the cross-validation
MAX_CELLS = 3_000_000  # the most values (items x periods) from which the shapes are learnt
# The prior variance of an item's log level about its predicted level, and that prior's weight in items.
PRIOR_LOG_VARIANCE, PRIOR_COUNT = 0.7, 2

Regression = Callable[[Floats, Ints, Ints, float], Floats]  # (values, their codes, new codes, penalty) -> new values
Loss = Callable[[Floats, Floats], Floats]  # (values, predictions) -> the loss of each


class Typical(NamedTuple):
    """What new items are expected to sell, judging by their attributes.

    Attributes:
        path: Expected demand in each period, (new, periods).
        dispersion: The variance of demand over its mean if the level were known, (new,).
        level_variance: The variance of the ratio of the true level to the expected level, (new,).
    """

    path: Floats
    dispersion: Floats
    level_variance: Floats


def typical(paths: Floats, dispersion: Floats, codes: Ints, new_codes: Ints) -> Typical:
    """Predict the demand of new items from established items (peers) with the same attribute values.

    The level is a product of one effect per attribute. The shape over time and the log dispersion are sums of effects.
    An attribute value that no peer has says nothing, so each set of usable attributes has its own fit and its own
    cross-validated error.

    Args:
        paths: The peers' expected demand, (peers, periods). Each peer's mean must be positive.
        dispersion: The peers' variance over mean, (peers,).
        codes: The peers' attribute codes, (peers, attributes).
        new_codes: The new items' attribute codes, (new, attributes).
    """
    level = paths.mean(1, keepdims=True)
    some = sample(np.arange(len(paths)), MAX_CELLS // paths.shape[1])
    shapes = paths[some] / level[some]
    usable = np.zeros(new_codes.shape, dtype=bool)
    for column, (old, new) in enumerate(zip(codes.T, new_codes.T, strict=True)):
        usable[:, column] = (new >= 0) & np.isin(new, old)
    result = Typical(np.empty((len(new_codes), paths.shape[1])), *np.empty((2, len(new_codes))))
    for pattern in np.unique(usable, axis=0) if usable.size else usable[:1]:
        rows = (usable == pattern).all(1)
        old, new = codes[:, pattern], new_codes[rows][:, pattern]
        penalty, tested, predicted = _cross_validated(_multiplicative_fit, _tweedie_loss, level, old)
        few_periods = shapes[:, :: -(-shapes.shape[1] // 4)]
        shape_penalty, _, _ = _cross_validated(_additive_fit, _squared_loss, few_periods, old[some])
        shape = np.maximum(_additive_fit(shapes, old[some], new, shape_penalty), 0.0)
        result.path[rows] = _multiplicative_fit(level, old, new, penalty) * shape
        result.dispersion[rows] = np.exp(_additive_fit(np.log(dispersion)[:, None], old, new, penalty))[:, 0]
        squares = (np.log(tested / predicted) ** 2).sum() + PRIOR_COUNT * PRIOR_LOG_VARIANCE
        log_variance = squares / (len(tested) + PRIOR_COUNT)
        # The variance of a gamma whose log has about that variance.
        result.level_variance[rows] = 2 * log_variance / (2 + log_variance)
    return result


def _cross_validated(regression: Regression, loss: Loss, values: Floats, codes: Ints) -> tuple[float, Floats, Floats]:
    """Return the best penalty, and a sample of the values with their out-of-fold predictions under it."""
    rows = sample(np.arange(len(values)), MAX_TESTED)
    values, codes = values[rows], codes[rows]
    folds = np.random.default_rng(0).permutation(len(rows)) % FOLDS
    predictions = np.array([values] * len(PENALTIES))
    for fold in np.unique(folds) if len(rows) > 1 else ():
        out = folds == fold
        for predicted, penalty in zip(predictions, PENALTIES, strict=True):
            predicted[out] = regression(values[~out], codes[~out], codes[out], penalty)
    best = int(loss(values, predictions).sum((1, 2)).argmin())
    return PENALTIES[best], values, predictions[best]


def _squared_loss(values: Floats, predicted: Floats) -> Floats:
    return (values - predicted) ** 2


def _tweedie_loss(values: Floats, predicted: Floats) -> Floats:
    """Return the Tweedie deviance at power 1.5, up to constants. Neither large nor small items dominate it."""
    return values / np.sqrt(predicted) + np.sqrt(predicted)


def _multiplicative_fit(values: Floats, codes: Ints, new_codes: Ints, penalty: float) -> Floats:
    """Predict new items as the mean times one effect per attribute, by iterative proportional fitting.

    This is a Poisson regression. Unlike a regression of logs it predicts a mean, and items that hardly sell do not
    distort their categories.
    """
    fitted, predicted = (np.full((len(each), 1), values.mean()) for each in (codes, new_codes))
    for old, new, members, log_effect in _backfitting(codes, new_codes, 1):
        size = members.sum(1)[:, None]
        unshrunk = log_effect + np.log(divide(members @ values, members @ fitted, 1.0))
        step = unshrunk * size / (size + penalty) - log_effect
        log_effect += step
        fitted *= np.exp(step)[old]
        predicted *= np.exp(step)[new]
    return predicted


def _additive_fit(values: Floats, codes: Ints, new_codes: Ints, penalty: float) -> Floats:
    """Predict new items as the mean plus one effect per attribute, by ridge regression."""
    centre = values.mean(0)
    residuals, predicted = values - centre, np.tile(centre, (len(new_codes), 1))
    for old, new, members, effect in _backfitting(codes, new_codes, values.shape[1]):
        step = (members @ residuals - penalty * effect) / (members.sum(1) + penalty)[:, None]
        effect += step
        residuals -= step[old]
        predicted += step[new]
    return predicted


def _backfitting(codes: Ints, new_codes: Ints, width: int) -> Iterator[tuple[Ints, Ints, csr_array, Floats]]:
    """Yield the attributes in turn, coarsest first, SWEEPS times over.

    Each comes as the peers' labels, the new items' labels, the (values, peers) membership matrix, and the
    (values, width) effects, which the caller updates in place.
    """
    size = len(codes)
    labels = sorted((np.vstack([codes, new_codes]) + 1).T, key=lambda column: len(np.unique(column)))  # unknown is 0
    attributes = [
        (column[:size], column[size:], partition(column)[:, :size], np.zeros((column.max() + 1, width)))
        for column in labels
    ]
    for _ in range(SWEEPS):
        yield from attributes
