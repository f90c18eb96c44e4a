"""Array types, and reductions that skip gaps without warning about empty rows."""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]
Mask = NDArray[np.bool_]
Dates = NDArray[np.datetime64]
Names = NDArray[np.object_]

BATCH = 500_000  # values


def divide(top: Floats | Ints | float, bottom: Floats | Ints | float, otherwise: float = 0.0) -> Floats:
    """Return top / bottom, or `otherwise` where bottom is zero."""
    with np.errstate(divide="ignore", invalid="ignore"):  # a masked division is several times slower
        out = np.asarray(np.divide(top, bottom, dtype=float, order="C"))
    if (zero := np.equal(bottom, 0)).any():
        np.copyto(out, otherwise, where=zero)
    return out


def zero_filled(values: Floats) -> Floats:
    """Return the values with zeros for NaN. `np.nan_to_num` takes three times as long, as it looks for infinities."""
    return np.where(np.isnan(values), 0, values)


def mean(values: Floats, axis: int | tuple[int, ...] | None = -1, otherwise: float = np.nan) -> Floats:
    """Return the mean of the values that are not NaN, or `otherwise` where there is none."""
    seen = ~np.isnan(values)
    return divide(np.where(seen, values, 0.0).sum(axis), seen.sum(axis, dtype=np.int32), otherwise)


def quantile(values: Floats, share: float) -> Floats:
    """Return `np.nanquantile` over the last axis, without its Python loop over rows."""
    ordered = np.sort(values, axis=-1)
    position = share * np.maximum((~np.isnan(values)).sum(-1, dtype=np.int32, keepdims=True) - 1, 0)
    below = np.take_along_axis(ordered, np.floor(position).astype(int), -1)
    above = np.take_along_axis(ordered, np.ceil(position).astype(int), -1)
    return (below + (above - below) * (position % 1))[..., 0]


def median(values: Floats) -> Floats:
    """Return the median of the values that are not NaN, over the last axis."""
    return quantile(values, 0.5)


def robust_sd(errors: Floats) -> Floats:
    """Return the standard deviation about zero that the median error implies for a Gaussian, over the last axis."""
    return 1.48 * median(np.abs(errors))


def running_sums(values: np.ndarray, dtype: DTypeLike | None = None) -> np.ndarray:
    """Return the cumulative sums along the last axis, starting with a zero: [3, 1, 2] gives [0, 3, 4, 6].

    The sum of any window `values[..., start:stop]` is then `sums[..., stop] - sums[..., start]`.

    Args:
        values: Numbers or booleans, (..., T). A NaN spreads to every later sum, so fill gaps first.
        dtype: The type to add up in. By default it is the type that `np.cumsum` would choose.

    Returns:
        The sums, (..., T + 1).
    """
    sums = np.zeros((*values.shape[:-1], values.shape[-1] + 1), values[..., :0].cumsum(dtype=dtype).dtype)
    np.cumsum(values, axis=-1, out=sums[..., 1:])
    return sums


def carried(values: Floats) -> Floats:
    """Return the rows with each value carried over the gap after it."""
    latest = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(values.shape[1], dtype=np.int32)), axis=1)
    return np.take_along_axis(values, latest, axis=1)


def first_true(mask: Mask) -> Ints:
    """Return each row's first true column, or the row's length where there is none."""
    return np.where(mask.any(-1), mask.argmax(-1), mask.shape[-1])


def last_true(mask: Mask) -> Ints:
    """Return each row's last true column, or -1 where there is none."""
    return mask.shape[-1] - 1 - first_true(mask[..., ::-1])


def runs(mask: Mask) -> tuple[Ints, Ints, Ints]:
    """Return the row, the first column and the column after the last of each run of true values."""
    edges = np.diff(mask.astype(np.int8), prepend=np.int8(0), append=np.int8(0))
    rows, starts = np.nonzero(edges > 0)
    return rows, starts, np.nonzero(edges < 0)[1]


def spanned(rows: Ints, starts: Ints, stops: Ints, shape: tuple[int, ...]) -> Mask:
    """Return the mask whose `runs` these are."""
    edges = np.zeros((shape[0], shape[1] + 1), np.int8)
    edges[rows, starts], edges[rows, stops] = 1, -1
    return edges.cumsum(1, dtype=np.int8)[:, :-1] > 0


def sample(rows: Ints, size: int) -> Ints:
    """Return at most `size` of the rows, in order, and always the same ones."""
    return np.sort(np.random.default_rng(0).permutation(rows)[:size])


def batches(table: np.ndarray, rows: int | None = None) -> list[slice]:
    """Split the table's rows, or so many like them, so that temporary arrays stay small. There is always a batch."""
    step = max(BATCH // max(table.shape[1], 1), 1)
    return [slice(start, start + step) for start in range(0, max(len(table) if rows is None else rows, 1), step)]


def by_batches(function: Callable[..., np.ndarray], *tables: np.ndarray) -> np.ndarray:
    """Return `function(*tables)`, where it treats each row alone."""
    return np.concatenate([function(*(table[rows] for table in tables)) for rows in batches(tables[0])])


def batch_width(cells: int, periods: int) -> int:
    """Return how many series make a batch of about `cells` values, or of up to six times that if they are long.

    A recursion takes a Python step each period, so batches that narrowed as history grew would cost its square.
    """
    return max(cells // max(min(periods, 600), periods // 6, 1), 1)
