"""Array types, and helpers that skip gaps (NaN) without warning about empty rows."""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[np.floating]  # numbers, with NaN at a gap
Ints = NDArray[np.integer]  # whole numbers, such as rows, periods or codes
Mask = NDArray[np.bool_]  # true where a cell or row is selected
Dates = NDArray[np.datetime64]  # days, unless months are stated
Names = NDArray[np.object_]  # Python strings

BATCH = 500_000  # values that are processed at once, which bounds the size of temporary arrays


def divide(top: Floats | Ints | float, bottom: Floats | Ints | float, otherwise: float = 0.0) -> Floats:
    """Return top / bottom, broadcast as usual, with `otherwise` where bottom is zero."""
    with np.errstate(divide="ignore", invalid="ignore"):  # a masked division is several times slower
        out = np.asarray(np.divide(top, bottom, dtype=float, order="C"))
    if (zero := np.equal(bottom, 0)).any():
        np.copyto(out, otherwise, where=zero)
    return out


def zero_filled(values: Floats) -> Floats:
    """Return the values with zeros for NaN. This is three times as fast as `np.nan_to_num`."""
    return np.where(np.isnan(values), 0, values)


def mean(values: Floats, axis: int | tuple[int, ...] | None = -1, otherwise: float = np.nan) -> Floats:
    """Return the mean along `axis` of the values that are not NaN, or `otherwise` where all are NaN."""
    seen = ~np.isnan(values)
    return divide(np.where(seen, values, 0.0).sum(axis), seen.sum(axis, dtype=np.int32), otherwise)


def quantile(values: Floats, share: float) -> Floats:
    """Return the quantile at `share` (0 to 1) of the values that are not NaN: (..., T) gives (...).

    The result equals `np.nanquantile` over the last axis, which is slow because it loops over rows in Python.
    """
    ordered = np.sort(values, axis=-1)
    position = share * np.maximum((~np.isnan(values)).sum(-1, dtype=np.int32, keepdims=True) - 1, 0)
    below = np.take_along_axis(ordered, np.floor(position).astype(int), -1)
    above = np.take_along_axis(ordered, np.ceil(position).astype(int), -1)
    return (below + (above - below) * (position % 1))[..., 0]


def median(values: Floats) -> Floats:
    """Return the median of the values that are not NaN, over the last axis."""
    return quantile(values, 0.5)


def robust_sd(errors: Floats) -> Floats:
    """Return 1.48 median(|errors|) over the last axis: a Gaussian's standard deviation, robust to outliers."""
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
    """Return `values`, (n, T), with each gap filled by the last value before it. Leading gaps stay NaN."""
    latest = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(values.shape[1], dtype=np.int32)), axis=1)
    return np.take_along_axis(values, latest, axis=1)


def first_true(mask: Mask) -> Ints:
    """Return each row's first true column, or the row's length where there is none."""
    return np.where(mask.any(-1), mask.argmax(-1), mask.shape[-1])


def last_true(mask: Mask) -> Ints:
    """Return each row's last true column, or -1 where there is none."""
    return mask.shape[-1] - 1 - first_true(mask[..., ::-1])


def runs(mask: Mask) -> tuple[Ints, Ints, Ints]:
    """Find the runs of consecutive true values in each row.

    Args:
        mask: Booleans, (n, T).

    Returns:
        Each run's row, first column and the column after its last, each (runs,), in order of row and column.
    """
    edges = np.diff(mask.astype(np.int8), prepend=np.int8(0), append=np.int8(0))
    rows, starts = np.nonzero(edges > 0)
    return rows, starts, np.nonzero(edges < 0)[1]


def spanned(rows: Ints, starts: Ints, stops: Ints, shape: tuple[int, ...]) -> Mask:
    """Return a mask of `shape`, (n, T), that is true in the given runs. This is the inverse of `runs`."""
    edges = np.zeros((shape[0], shape[1] + 1), np.int8)
    edges[rows, starts], edges[rows, stops] = 1, -1
    return edges.cumsum(1, dtype=np.int8)[:, :-1] > 0


def sample(rows: Ints, size: int) -> Ints:
    """Return a random sample of at most `size` of the `rows`, sorted. The same input gives the same sample."""
    return np.sort(np.random.default_rng(0).permutation(rows)[:size])


def batches(table: np.ndarray, rows: int | None = None) -> list[slice]:
    """Split a table's rows into batches of about BATCH values, so that temporary arrays stay small.

    Args:
        table: An array, (n, T), of which only the shape is used.
        rows: The number of rows to split, if it is not n.

    Returns:
        A slice for each batch. There is at least one, even for an empty table.
    """
    step = max(BATCH // max(table.shape[1], 1), 1)
    return [slice(start, start + step) for start in range(0, max(len(table) if rows is None else rows, 1), step)]


def by_batches(function: Callable[..., np.ndarray], *tables: np.ndarray) -> np.ndarray:
    """Return `function(*tables)`, computed batch by batch to save memory.

    Args:
        function: A function that treats each row independently of the others.
        *tables: Its arguments, each with n rows.

    Returns:
        The batches' results, concatenated to n rows.
    """
    return np.concatenate([function(*(table[rows] for table in tables)) for rows in batches(tables[0])])


def batch_width(cells: int, periods: int) -> int:
    """Return how many series a recursion over time should process at once.

    A recursion takes one Python step per period and batch. If batches narrowed as the history grew, its cost would be
    quadratic in the history's length. So a batch of long series may hold up to six times `cells` values.

    Args:
        cells: The number of values (series x periods) to aim for in a batch.
        periods: The length of each series.
    """
    return max(cells // max(min(periods, 600), periods // 6, 1), 1)
