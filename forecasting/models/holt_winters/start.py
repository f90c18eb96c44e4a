"""The first stage of estimation: starting states from ratios to a moving average."""

import numpy as np

from forecasting.arrays import Floats, Ints, Mask, divide, first_true, last_true, mean
from forecasting.models.classical import group_sums, moving_average
from forecasting.models.holt_winters.recursion import FLOOR, Start


def seasonal_update_mask(y: Floats, groups: Ints) -> Mask:
    """Return the observations that update the season: all but those of a steady item that has stopped alone."""
    seen, low = ~np.isnan(y), y < 0.05
    low_before_this_run = np.maximum.accumulate(np.where(seen & ~low, low.cumsum(1), 0), axis=1)
    steady = low_before_this_run <= 0.1 * (seen & ~low).cumsum(1)
    alone = (2 * group_sums(low, groups) <= group_sums(seen, groups))[groups]
    return seen & ~(low & steady & alone)


def starting_states(
    y: Floats, slots: Ints, season: int, groups: Ints, weights: Floats, robust: bool, shrink: bool
) -> tuple[Start, Floats]:
    """Return the start, and each observation's leverage on its own index. `weights` (n, T) picks the observations."""
    seen = ~np.isnan(y)
    # The average of less than a cycle is itself seasonal, so a young item counts only where nothing else does.
    whole = last_true(seen) - first_true(seen) + 1 >= season
    weights = weights * np.where(whole, 1.0, 1e-6)[:, None]
    cells = groups[:, None] * season + slots
    ratios = _ratios(y, season)
    # A spike also lifts the average around it, so it is cut down in the sales, and the average is taken again.
    for _ in range(2 * robust):
        y = y * np.where(weights > 0, np.minimum(divide(_winsorised(ratios, weights > 0, cells, groups), ratios), 1), 1)
        ratios = _ratios(y, season)
    if robust:
        ratios = _winsorised(ratios, weights > 0, cells, groups)

    def by_slot(values: Floats) -> Floats:
        return np.bincount(cells.ravel(), values.ravel(), (groups[-1] + 1) * season).reshape(-1, season).astype(float)

    total = by_slot(weights)
    indices = _filled(divide(by_slot(weights * ratios), total, np.nan))
    leverage = divide(weights, total.ravel()[cells])
    if shrink:
        scatter = by_slot(weights * (ratios - indices.ravel()[cells]) ** 2).sum(1)
        variance = divide(scatter, by_slot(weights * (1 - leverage)).sum(1))
        share = mean(np.where(total > 0, by_slot(leverage**2), np.nan), otherwise=1.0)
        indices, kept = _shrunk(indices, variance * share, by_slot(leverage * (1 - leverage)).sum(1))
        leverage *= kept[groups, None]
    indices = np.maximum(indices, 50 * FLOOR if robust else FLOOR)
    indices /= indices.mean(1, keepdims=True)
    level, slope = _opening_line(y, indices.ravel()[cells], season)
    return Start(level, slope, indices), leverage


def _ratios(y: Floats, season: int) -> Floats:
    return np.nan_to_num(y / np.maximum(moving_average(y, season), 0.05))


def _winsorised(ratios: Floats, used: Mask, cells: Ints, groups: Ints) -> Floats:
    """Pull each ratio to within four of its group's mean deviations from the median of its slot."""
    values, keys = ratios[used], cells[used]
    by_value = np.argsort(values)
    by_cell = np.sort(keys[by_value] * len(values) + np.arange(len(values))) % max(len(values), 1)  # a quick lexsort
    ordered = np.append(values[by_value[by_cell]], 0.0)
    counts = np.bincount(keys, minlength=cells.max() + 1)
    starts = counts.cumsum() - counts
    centre = ((ordered[starts + (counts - 1) // 2] + ordered[starts + counts // 2]) / 2)[cells]
    spread = divide(group_sums((abs(ratios - centre) * used).sum(1), groups), group_sums(used.sum(1), groups))
    reach = 4 * spread[groups, None]
    return np.clip(ratios, centre - reach, centre + reach)


def _filled(indices: Floats) -> Floats:
    """Give a slot that was never seen the mean of its neighbours."""
    for _ in range(indices.shape[1] // 2):
        if not np.isnan(indices).any():
            break
        neighbours = mean(np.stack([np.roll(indices, shift, axis=1) for shift in (-1, 1)]), axis=0)
        indices = np.where(np.isnan(indices), neighbours, indices)
    return np.nan_to_num(indices, nan=1.0)


def _shrunk(indices: Floats, noise: Floats, repeats: Floats) -> tuple[Floats, Floats]:
    """Wiener filter: keep of each harmonic what stands above the noise. Return the indices and the mean part kept.

    `noise` is an index's variance, judged from `repeats` second looks at a slot. With few of those, the power of the
    faster half of the harmonics stands in for it.
    """
    season = indices.shape[1]
    spectrum = np.fft.rfft(indices)
    power, order = abs(spectrum[:, 1:]) ** 2 / season, np.arange(1, season // 2 + 1)
    noise = (repeats * noise + 0.5 * power[:, len(order) // 2 :].mean(1)) / (repeats + 0.5) + 1e-12
    nearby = np.exp(-0.5 * (np.log(order / order[:, None]) / 0.3) ** 2)
    kept = np.maximum(1 - divide(noise[:, None], power @ (nearby / nearby.sum(0)), 1.0), 0.0)
    spectrum[:, 1:] *= kept
    return np.fft.irfft(spectrum, season), kept.mean(1)


def _opening_line(y: Floats, index: Floats, season: int) -> tuple[Floats, Floats]:
    """Return the level and slope of a line through the first cycle of the adjusted series; flat if that is short."""
    seen = ~np.isnan(y)
    opening = seen & (seen.cumsum(1) <= max(season, 8))
    weights, adjusted = opening * index, np.nan_to_num(y) / index
    age = np.arange(1, y.shape[1] + 1) - first_true(seen)[:, None]
    centre, level = ((weights * values).sum(1) / weights.sum(1) for values in (age, adjusted))
    offsets = age - centre[:, None]
    slope = divide((weights * offsets * adjusted).sum(1), (weights * offsets**2).sum(1))
    slope = np.clip(slope, -0.5 * level / centre, 0.5 * level / centre) * (opening.sum(1) >= season)
    return level - slope * centre, slope
