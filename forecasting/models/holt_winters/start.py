"""The first stage of estimation: starting states from ratios to a moving average."""

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, divide, first_true, last_true, mean, zero_filled
from forecasting.models.classical import group_sums, moving_average
from forecasting.models.holt_winters.recursion import FLOOR, Start


def seasonal_update_mask(y: Floats, groups: Ints) -> Mask:
    """Find the observations that may update the seasonal indices.

    That is all of them, except where a steady series is near zero while at least half of its group still sells. Such a
    series has been discontinued or has a stock-out, which says nothing about the season.

    Args:
        y: The sales in units of each series' mean, (n, T).
        groups: Each series' seasonal group, (n,).

    Returns:
        The mask, (n, T).
    """
    seen, low = ~np.isnan(y), y < 0.05
    low_before_this_run = np.maximum.accumulate(np.where(seen & ~low, low.cumsum(1), 0), axis=1)
    steady = low_before_this_run <= 0.1 * (seen & ~low).cumsum(1)
    alone = (2 * group_sums(low, groups) <= group_sums(seen, groups))[groups]
    return seen & ~(low & steady & alone)


def starting_states(
    y: Floats, slots: Ints, season: int, groups: Ints, weights: Floats, selling: Floats, robust: bool, shrink: bool
) -> tuple[Start, Floats]:
    """Estimate the starting indices from ratios to a moving average, and then the starting level and slope.

    Args:
        y: The sales in units of each series' mean, (n, T), sorted by group.
        slots: Each period's place in the cycle, (T,).
        season: The number of slots.
        groups: Each series' seasonal group, (n,).
        weights: Each observation's weight in the indices, (n, T); zero leaves it out.
        selling: The share of periods in which each series sells, (n,).
        robust: Whether spikes are winsorised first.
        shrink: Whether the indices and the slope are shrunk according to their noise.

    Returns:
        The starting states, and each observation's leverage, (n, T): its share in the estimate of its own index.
    """
    uncut, seen = y, ~np.isnan(y)
    # The average of less than a cycle is itself seasonal, so a young item counts only where nothing else does.
    whole = last_true(seen) - first_true(seen) + 1 >= season
    weights = weights * np.where(whole, 1.0, 1e-6)[:, None]
    cells = groups[:, None] * season + slots
    ratios = _ratios(y, season, robust)
    # A spike also lifts the average around it, so it is cut down in the sales, and the average is taken again.
    for _ in range(2 * robust):
        y = y * np.where(weights > 0, np.minimum(divide(_winsorised(ratios, weights > 0, cells, groups), ratios), 1), 1)
        ratios = _ratios(y, season, robust)
    if robust:
        ratios = _winsorised(ratios, weights > 0, cells, groups)

    def by_slot(values: Floats) -> Floats:
        return np.bincount(cells.ravel(), values.ravel(), (groups[-1] + 1) * season).reshape(-1, season).astype(float)

    total = by_slot(weights)
    indices = _fill_unseen_slots(divide(by_slot(weights * ratios), total, np.nan))
    leverage = divide(weights, total.ravel()[cells])
    if shrink:
        remainders = ratios - indices.ravel()[cells]
        noise, repeats = _index_noise(remainders, weights, leverage, slots, season, groups)
        zeros = 1 - group_sums(selling, groups) / np.bincount(groups)
        indices, kept = _shrink_harmonics(indices, noise, repeats, zeros)
        leverage *= kept[groups, None]
    indices = np.maximum(indices, 50 * FLOOR if robust else FLOOR)
    indices /= indices.mean(1, keepdims=True)
    # An intermittent series' level consists of its spikes, so restore them, and fit its line to more periods.
    y = uncut + selling[:, None] * (y - uncut)
    level, slope = _initial_trend(y, indices.ravel()[cells], season, max(season, 8) / selling, shrink)
    return Start(level, slope, indices), leverage


def _ratios(y: Floats, season: int, fading: bool) -> Floats:
    return zero_filled(y / np.maximum(moving_average(y, season, fading), 0.05))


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


def _fill_unseen_slots(indices: Floats) -> Floats:
    """Give a slot that was never seen the mean of its neighbours."""
    for _ in range(indices.shape[1] // 2):
        if not np.isnan(indices).any():
            break
        neighbours = mean(np.stack([np.roll(indices, shift, axis=1) for shift in (-1, 1)]), axis=0)
        indices = np.where(np.isnan(indices), neighbours, indices)
    return np.nan_to_num(indices, nan=1.0)


def _index_noise(
    remainders: Floats, weights: Floats, leverage: Floats, slots: Ints, season: int, groups: Ints
) -> tuple[Floats, Floats]:
    """Return the noise variance of each group's indices, (groups, harmonics), and its degrees of freedom, (groups,).

    The degrees of freedom, `repeats`, come from slots that were observed in more than one cycle. The noise is measured
    on the group's mean, so that a shock that hits all its members counts once. It differs by harmonic because a
    wandering level blurs the slow harmonics most.
    """
    total, leverage = group_sums(weights, groups), group_sums(leverage, groups)
    errors = divide(group_sums(weights * remainders, groups), np.sqrt(total))
    repeats = (leverage * (1 - leverage)).sum(1)
    variance = divide((errors**2).sum(1), (total * (1 - leverage)).sum(1) * (repeats > 1e-3))
    shares = leverage**2 @ np.eye(season)[slots]
    variance *= divide(shares.sum(1), (shares > 0).sum(1), 1.0)

    cycles = np.pad(errors, ((0, 0), (-len(slots) % season, 0))).reshape(len(errors), -1, season)
    power = _smooth_power((abs(np.fft.rfft(cycles)[..., 1:]) ** 2).sum(1), width=0.6)
    data_weight = (repeats / (repeats + 3))[:, None]
    shape = 1 + data_weight * (divide(power, power.mean(1, keepdims=True), 1.0) - 1)
    return variance[:, None] * shape, repeats


def _shrink_harmonics(indices: Floats, noise: Floats, repeats: Floats, zeros: Floats) -> tuple[Floats, Floats]:
    """Shrink each harmonic of the indices by a Wiener filter. Return the indices and the mean factor applied.

    With few `repeats`, the measured `noise` is unreliable, and the power of the faster half of the harmonics stands in
    for it. That power is also a floor where the share of `zeros` is high, since the repeats may have missed the few
    sales that make the noise.
    """
    season, repeats, zeros = indices.shape[1], repeats[:, None], zeros[:, None]
    spectrum = np.fft.rfft(indices)
    power = abs(spectrum[:, 1:]) ** 2 / season
    fast = power[:, power.shape[1] // 2 :].mean(1, keepdims=True)
    noise = np.maximum((repeats * noise + 0.5 * fast) / (repeats + 0.5), np.sqrt(zeros) * fast)
    kept = np.maximum(1 - divide(noise * (1 + 2 * zeros) + 1e-12, _smooth_power(power, width=0.3), 1.0), 0.0)
    spectrum[:, 1:] *= kept
    return np.fft.irfft(spectrum, season), kept.mean(1)


def _smooth_power(power: Floats, width: float) -> Floats:
    """Average each harmonic's power with its neighbours', by a Gaussian kernel in the log of their order."""
    order = np.arange(1, power.shape[1] + 1)
    nearby = np.exp(-0.5 * (np.log(order / order[:, None]) / width) ** 2)
    return power @ (nearby / nearby.sum(0))


def _initial_trend(y: Floats, index: Floats, season: int, periods: Floats, shrink: bool) -> tuple[Floats, Floats]:
    """Return the level and slope of a line through the first `periods` of the seasonally adjusted series.

    A series with less than a cycle of observations gets a slope of zero.
    """
    seen = ~np.isnan(y)
    opening = seen & (seen.cumsum(1) <= periods[:, None])
    weights, adjusted = opening * index, zero_filled(y) / index
    age = np.arange(1, y.shape[1] + 1) - first_true(seen)[:, None]
    centre, level = ((weights * values).sum(1) / weights.sum(1) for values in (age, adjusted))
    offsets = age - centre[:, None]
    information = (weights * offsets**2).sum(1)
    slope = divide((weights * offsets * adjusted).sum(1), information)
    if shrink:
        scatter = (weights * (adjusted - level[:, None] - slope[:, None] * offsets) ** 2).sum(1)
        variance = divide(scatter, np.maximum(opening.sum(1) - 2, 1) * information)
        slope *= np.maximum(1 - divide(variance, slope**2), 0.0)
    slope = np.clip(slope, -0.5 * level / centre, 0.5 * level / centre) * (opening.sum(1) >= season)
    return level - slope * centre, slope
