"""What the classical seasonal models share: the series they can take, their way with zeros, and the moving average."""

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, divide, first_true, last_true, mean, running_sums, zero_filled
from forecasting.core.calendar import Frequency
from forecasting.core.panel import Panel

MIN_OBSERVATIONS = 5  # observed periods from which a season is estimated at all
AMPLITUDE_VARIANCE = 0.1  # of the prior on a member's amplitude, whose mean is 1
MAX_AMPLITUDE = 2.5  # and its inverse is the least
MAX_FADE = 3.0  # in half a cycle: a steeper fall is a step, which says nothing of the time before it


def seasonal_groups(panel: Panel, pooled: bool) -> Ints:
    """Return each series' group, numbered from 0 without holes.

    Unpooled, a series is its own group. So is one that has been flat for a whole cycle: it has no season to share.
    """
    if not pooled:
        return np.arange(panel.size)
    flat = np.fmin.reduce(panel.y, axis=1) == np.fmax.reduce(panel.y, axis=1)
    flat &= panel.observed.sum(1) >= max(panel.calendar.frequency.season, MIN_OBSERVATIONS)
    return np.unique(np.where(flat, panel.groups.max() + 1 + np.arange(panel.size), panel.groups), return_inverse=True)[
        1
    ]


def group_sums(values: Floats | Mask, groups: Ints) -> Floats:
    """Add up the rows of each group. Every group has a member."""
    order = np.argsort(groups, kind="stable")
    starts = np.flatnonzero(np.diff(groups[order], prepend=-1))
    ordered = values[order].astype(float, copy=False)
    return ordered if len(starts) == len(groups) else np.add.reduceat(ordered, starts, axis=0)


def group_means(values: Floats, weights: Floats | Mask, groups: Ints) -> Floats:
    """Return the weighted mean of each series' group, one row to a series; 0 where the group has no weight."""
    return divide(group_sums(values * weights, groups), group_sums(weights, groups))[groups]


def design_effects(residuals: Floats, precision: Floats, groups: Ints) -> Floats:
    """Return how many times over each series' noise is counted in its group: Kish's (1965) design effect.

    Members that are hit by the same shocks say less about their season than their number suggests. For equal members
    this is 1 + (members - 1) correlation. `residuals` is (n, T), zero at a gap.
    """
    unit = divide(residuals, np.linalg.norm(residuals, axis=1, keepdims=True))
    root = np.sqrt(precision)
    return np.maximum(np.vecdot(unit, group_sums(unit * root[:, None], groups)[groups]) / root, 1.0)


def too_short(panel: Panel, pooled: bool) -> dict[str, Mask]:
    """Refuse the series whose group has not seen a whole cycle. A young series can lean on older peers."""
    groups, season = seasonal_groups(panel, pooled), panel.calendar.frequency.season
    seen = group_sums(panel.observed, groups) > 0
    short = (last_true(seen) - first_true(seen) + 1 < season) | (seen.sum(1) < max(season / 2, MIN_OBSERVATIONS))
    return {"less than one cycle of history" + " in its group" * pooled: short[groups]}


def negative(panel: Panel) -> Mask:
    """Return the series that are truly negative at times. In a panel that is not signed, a return counts as no sale."""
    return np.logical_and((panel.y < 0).any(1), panel.signed)


def zero_offset(sales: Floats) -> Floats:
    """Return what to add to each series so that ratios and logs survive it.

    That is nothing for a series that stays clear of zero, and grows with the share of periods near zero, which moves
    a sparse series smoothly from a multiplicative model to an additive one.
    """
    return 2 * mean(sales) * np.sqrt(_share_of_zeros(sales))


def selling_share(sales: Floats, season: int) -> Floats:
    """Return the share of periods in which each series sells, while it is in season. A lumpy one has a small share.

    Zeros that come at the same time in each cycle are season, so sales that recur a cycle later raise the share.
    """
    overall, sold = 1 - _share_of_zeros(sales), ~_near_zero(sales) & ~np.isnan(sales)
    trials = sold[:, :-season] & ~np.isnan(sales[:, season:])
    recurring = ((trials & sold[:, season:]).sum(1) + 2 * overall) / (trials.sum(1) + 2)
    return np.maximum(overall, recurring)


def _near_zero(sales: Floats) -> Mask:
    return sales <= 0.1 * mean(sales)[:, None] * (1 + 1e-9)


def _share_of_zeros(sales: Floats) -> Floats:
    """A final low run does not count."""
    low = _near_zero(sales)
    selling = np.arange(sales.shape[1]) <= last_true(~low & ~np.isnan(sales))[:, None]
    return divide((low & selling).sum(1), (~np.isnan(sales) & selling).sum(1))


def damping_of(given: float | None, frequency: Frequency) -> float:
    """Return what a slope keeps of itself each period. By default that comes to a half in a cycle."""
    return 0.5 ** (1 / frequency.cycle) if given is None else given


def moving_average(values: Floats, season: int, fading: bool = False) -> Floats:
    """Return the centred average over one cycle, skipping gaps, (n, T).

    In a series' first and last half cycle it goes on in a straight line; with `fading`, a fall goes on at a steady
    rate instead. A series shorter than a cycle gets its mean.
    """
    seen, half = ~np.isnan(values), season // 2
    average = divide(_window_sums(zero_filled(values), season), _window_sums(seen, season), np.nan)
    first, last = first_true(seen) + half, last_true(seen) - half
    reach, series, periods = np.clip(last - first, 0, half), np.arange(len(values)), np.arange(values.shape[1])

    def at(columns: Ints) -> Floats:
        return average[series, np.clip(columns, 0, len(periods) - 1)]

    ends = [(first, at(first), at(first + reach), -1), (last, at(last), at(last - reach), 1)]
    for end, edge, inner, outwards in ends:
        rows, columns = np.nonzero(outwards * periods > outwards * end[:, None])
        beyond = outwards * (columns - end[rows]) / half
        extended = edge[rows] + zero_filled(edge - inner)[rows] * beyond
        if fading:
            falls = ((outwards * (edge - inner) < 0) & (edge > 0) & (inner > 0))[rows]
            ratio, falling = np.minimum(divide(edge, inner), MAX_FADE), rows[falls]
            extended[falls] = edge[falling] * ratio[falling] ** np.minimum(beyond[falls], 1)
        average[rows, columns] = extended
    return np.where((first > last)[:, None] | np.isnan(average), mean(values)[:, None], average)


def _window_sums(values: Floats | Mask, season: int) -> Floats:
    """Return centred sums over `season` periods. An even window takes half of the period at each end."""
    half, length = season // 2, values.shape[1]
    totals = running_sums(np.pad(values, ((0, 0), (half, half))))
    wide = totals[:, 2 * half + 1 :] - totals[:, :length]
    return wide if season % 2 else (wide + totals[:, 2 * half : -1] - totals[:, 1 : length + 1]) / 2
