"""What the members of a group do not share: their seasonal amplitude, their noise and the speed of their level.

Djajasaputra, Heskes and Ouwehand give a group one noise variance and one level ratio, and take its members' noise as
independent. Series that share a season are seldom so alike, so each is first fitted alone to measure how it differs.
"""

from dataclasses import replace

import numpy as np

from forecasting.core.arrays import Floats, Ints, divide
from forecasting.models.classical import AMPLITUDE_VARIANCE, MAX_AMPLITUDE, design_effects, group_means, group_sums
from forecasting.models.structural.harmonics import static_seasons
from forecasting.models.structural.system import Members, System

# The cap on a member's precision over the group's typical one, so that a flat series cannot dominate.
MAX_PRECISION = 10.0
MIN_NOISE = 1e-10  # keeps the log of a perfect fit finite
TREND_SHRINKAGE = 0.5  # how far a member's log level ratio is moved towards its group's, as a share of the distance
TREND_STEP = 0.75  # members' log10 level ratios are rounded to multiples of this, so that a group has few cohorts


def measure_members(system: System, scaled: bool) -> tuple[Floats, Members]:
    """Measure how each series differs from its group. A series that is alone in its group does not differ.

    Args:
        system: The groups, on the model's scale.
        scaled: Whether amplitudes are estimated. If not, every amplitude is 1.

    Returns:
        The amplitude of each series' season relative to its group's, (n,), and the differences that remain once the
        series is divided by its amplitude.
    """
    amplitude, members = np.ones(len(system.y)), np.ones((3, len(system.y)))
    shared = np.flatnonzero(np.bincount(system.groups) > 1)
    if len(shared):
        rows = system.rows_of(shared)[0]
        amplitude[rows], members[:, rows] = _measure_shared_groups(system.take(shared), scaled)
    return amplitude, Members(*members)


def _measure_shared_groups(system: System, scaled: bool) -> tuple[Floats, Members]:
    groups, seen = system.groups, ~np.isnan(system.y)
    alone = replace(system, groups=np.arange(len(groups)), ratios=system.ratios[groups], prior=system.prior[groups])
    level_ratios, seasons = static_seasons(alone)
    # A series in its first cycle cannot separate its season from its level and noise. It takes its peers' parameters,
    # and has little weight in the group.
    data_weight = np.minimum(seen.sum(1) / system.season.calendar.frequency.season, 1.0) ** 2
    data_weight /= np.maximum.reduceat(data_weight, np.flatnonzero(np.diff(groups, prepend=-1)))[groups]
    whole = data_weight == 1

    typical_ratio = np.exp(group_means(np.log(level_ratios), whole, groups))
    decades = (1 - TREND_SHRINKAGE) * data_weight * np.log10(level_ratios / typical_ratio)
    trend_scale = 10 ** (TREND_STEP * np.round(decades / TREND_STEP))
    ratios = np.column_stack([typical_ratio, alone.ratios[:, 1:-1]])
    gains = system.trend.gains(seen, ratios * trend_scale[:, None])

    def whitened(values: Floats) -> Floats:
        return ((values.T - gains.predict(values.T)) * np.sqrt(gains.precision)).T

    sales = whitened(np.nan_to_num(system.y))
    residuals = sales - whitened(seasons)
    # Sales times residuals is y' V^-1 y with the season integrated out, so overfitting does not lower it.
    noise = np.maximum(divide(np.vecdot(sales, residuals), seen.sum(1) - 1), MIN_NOISE)
    typical_noise = np.exp(group_means(np.log(noise), whole, groups))
    precision = np.minimum(typical_noise / noise, np.where(whole, MAX_PRECISION, 1.0))

    weights = precision * whole
    shares = weights / group_sums(weights, groups)[groups]
    amplitude: Floats = np.ones(len(groups))
    if scaled:
        parts = seasons * shares[:, None]
        others = divide(group_sums(parts, groups)[groups] - parts, (1 - shares)[:, None])
        amplitude = _amplitudes(sales, whitened(others), weights / typical_noise, shares, groups)
    precision *= amplitude**2
    power = data_weight / design_effects(residuals, precision * data_weight, groups)
    return amplitude, Members(precision, trend_scale, power)


def _amplitudes(sales: Floats, others: Floats, precision: Floats, shares: Floats, groups: Ints) -> Floats:
    """Return each member's amplitude, (n,), by regressing its whitened sales on the other members' whitened season.

    Leaving the member out keeps it from fitting its own noise. `shares` is each member's weight in its group's season.
    """
    size = np.vecdot(others, others)
    ratio = np.maximum(divide(np.vecdot(others, sales), size, 1.0), 0.0)
    # The others' season is shrunk and lacks this member. Correct for both, to compare with the whole group.
    information = precision * size * (1 - shares)
    ratio = divide(ratio, group_means(ratio, information, groups), 1.0)
    ratio = divide(ratio, shares * ratio + 1 - shares, 1.0)
    shrunk = 1 + (ratio - 1) * information / (information + 1 / AMPLITUDE_VARIANCE)
    return np.clip(shrunk, 1 / MAX_AMPLITUDE, MAX_AMPLITUDE)
