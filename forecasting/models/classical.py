"""Helpers of the papers' seasonal models: seasonal groups, the treatment of zeros, and the centred moving average."""

import numpy as np

from forecasting.core.arrays import Floats, Ints, Mask, divide, first_true, last_true, mean, running_sums, zero_filled
from forecasting.core.calendar import Frequency
from forecasting.core.panel import Panel

MIN_OBSERVATIONS = 5  # the fewest observed periods from which a season is estimated
AMPLITUDE_VARIANCE = 0.1  # the prior variance of a series' seasonal amplitude relative to its group's; the mean is 1
MAX_AMPLITUDE = 2.5  # that relative amplitude is kept between 1 / MAX_AMPLITUDE and MAX_AMPLITUDE
# The largest factor by which `moving_average` extrapolates a fall backwards over half a cycle. A steeper fall is a
# step, which says nothing about the time before it.
MAX_FADE = 3.0


def seasonal_groups(panel: Panel, pooled: bool) -> Ints:
    """Return the seasonal groups by which a model is fitted.

    Args:
        panel: The series, with their seasonal groups.
        pooled: Whether series share a season. If not, each series is a group of its own. A series that has been
            constant for at least a cycle is always alone, since it has no season to share.

    Returns:
        Each series' group, (n,), numbered from 0 with no number skipped.
    """
    if not pooled:
        return np.arange(panel.size)
    flat = np.fmin.reduce(panel.y, axis=1) == np.fmax.reduce(panel.y, axis=1)
    flat &= panel.observed.sum(1) >= max(panel.calendar.frequency.season, MIN_OBSERVATIONS)
    return np.unique(np.where(flat, panel.groups.max() + 1 + np.arange(panel.size), panel.groups), return_inverse=True)[
        1
    ]


def group_sums(values: Floats | Mask, groups: Ints) -> Floats:
    """Sum the rows of `values`, (n, ...), by `groups`, (n,), giving (groups, ...). No group may be empty."""
    order = np.argsort(groups, kind="stable")
    starts = np.flatnonzero(np.diff(groups[order], prepend=-1))
    ordered = values[order].astype(float, copy=False)
    return ordered if len(starts) == len(groups) else np.add.reduceat(ordered, starts, axis=0)


def group_means(values: Floats, weights: Floats | Mask, groups: Ints) -> Floats:
    """Return for each series the weighted mean of its group.

    Args:
        values: The value of each series, (n,).
        weights: The weight of each series, (n,).
        groups: The group of each series, (n,).

    Returns:
        The means, (n,). They are 0 in a group whose weights sum to zero.
    """
    return divide(group_sums(values * weights, groups), group_sums(weights, groups))[groups]


def design_effects(residuals: Floats, precision: Floats, groups: Ints) -> Floats:
    """Return the factor by which correlated noise overstates each series' evidence about its group's season.

    This is the design effect of Kish, "Survey Sampling". For equally precise members it is 1 + (members - 1)
    correlation.

    Args:
        residuals: The residuals, (n, T), with zeros at gaps.
        precision: The inverse of each series' noise variance, (n,).
        groups: The seasonal group of each series, (n,).

    Returns:
        The design effects, (n,), each at least 1.
    """
    unit = divide(residuals, np.linalg.norm(residuals, axis=1, keepdims=True))
    root = np.sqrt(precision)
    return np.maximum(np.vecdot(unit, group_sums(unit * root[:, None], groups)[groups]) / root, 1.0)


def too_short(panel: Panel, pooled: bool) -> dict[str, Mask]:
    """Find the series whose seasonal group has too little history to show a season.

    A group needs a span of one cycle, with observations in at least half a cycle and in `MIN_OBSERVATIONS` periods.

    Args:
        panel: The series to be fitted.
        pooled: Whether series share a season, so that a young series can rely on older peers.

    Returns:
        One cause and its mask, (n,), as for `Model.refusals`.
    """
    groups, season = seasonal_groups(panel, pooled), panel.calendar.frequency.season
    seen = group_sums(panel.observed, groups) > 0
    short = (last_true(seen) - first_true(seen) + 1 < season) | (seen.sum(1) < max(season / 2, MIN_OBSERVATIONS))
    return {"less than one cycle of history" + " in its group" * pooled: short[groups]}


def negative(panel: Panel) -> Mask:
    """Return which series have negative demand, (n,). Unless the panel is signed, a return counts as no sale."""
    return np.logical_and((panel.y < 0).any(1), panel.signed)


def zero_offset(sales: Floats) -> Floats:
    """Return the constant to add to each series so that its ratios and logs are finite.

        offset = 2 mean sqrt(share of periods near zero)

    The sparser a series is, the further this moves a multiplicative model towards an additive one.

    Args:
        sales: Non-negative sales, (n, T).

    Returns:
        The offsets in the units of the sales, (n,). A series that stays clear of zero gets 0.
    """
    return 2 * mean(sales) * np.sqrt(_share_of_zeros(sales))


def selling_share(sales: Floats, season: int) -> Floats:
    """Return the share of periods in which each series sells while it is in season.

    Zeros that come at the same time in each cycle are season and not intermittency. The result is therefore the larger
    of the overall share, and the share of sales that are followed by a sale one cycle later.

    Args:
        sales: Non-negative sales, (n, T).
        season: The number of periods in a cycle.

    Returns:
        The shares, (n,): 1 for a steady series, and small for a lumpy one.
    """
    overall, sold = 1 - _share_of_zeros(sales), ~_near_zero(sales) & ~np.isnan(sales)
    trials = sold[:, :-season] & ~np.isnan(sales[:, season:])
    recurring = ((trials & sold[:, season:]).sum(1) + 2 * overall) / (trials.sum(1) + 2)
    return np.maximum(overall, recurring)


def _near_zero(sales: Floats) -> Mask:
    """Return the periods whose sales are at most a tenth of the series' mean, (n, T)."""
    return sales <= 0.1 * mean(sales)[:, None] * (1 + 1e-9)


def _share_of_zeros(sales: Floats) -> Floats:
    """Return the share of periods near zero, (n,), leaving out a run of them at the end of the history."""
    low = _near_zero(sales)
    selling = np.arange(sales.shape[1]) <= last_true(~low & ~np.isnan(sales))[:, None]
    return divide((low & selling).sum(1), (~np.isnan(sales) & selling).sum(1))


def damping_of(given: float | None, frequency: Frequency) -> float:
    """Return the factor on a slope in each period: `given`, or by default the one that halves it in a cycle."""
    return 0.5 ** (1 / frequency.cycle) if given is None else given


def moving_average(values: Floats, season: int, fading: bool = False) -> Floats:
    """Return the centred moving average over one cycle, skipping gaps.

    In a series' first and last half cycle, where the window is incomplete, the average is extrapolated in a straight
    line. A series shorter than a cycle gets its mean.

    Args:
        values: The series, (n, T).
        season: The number of periods in a cycle.
        fading: Whether a fall is extrapolated geometrically instead, so that it cannot cross zero.

    Returns:
        The average, (n, T), in the units of `values`.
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
