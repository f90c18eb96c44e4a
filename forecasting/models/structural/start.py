"""The seasonal start of Djajasaputra, Heskes and Ouwehand: a mean from a moving average, and a diffuse variance."""

from dataclasses import replace

import numpy as np

from forecasting.core.arrays import Floats, Mask, divide, first_true
from forecasting.models.classical import group_sums, moving_average
from forecasting.models.structural.system import DIFFUSE, System


def moving_average_start(system: System) -> tuple[System, Floats, Mask]:
    """Start the seasonal states from each group's deviations from a moving average in its first two cycles.

    A group with less than two cycles starts from zero. A group whose gaps hide part of the season keeps its estimated
    prior variances instead of diffuse ones.

    Args:
        system: The groups, with the harmonics to keep already chosen.

    Returns:
        The system with the starting season subtracted from `y`; that season's coefficients, (groups, columns); and the
        observations on which errors are scored, (n, T). Those are the ones after the first two cycles, or all of them
        in a group with less than three.
    """
    season, length = system.season.calendar.frequency.season, system.y.shape[1]
    seen, spans = ~np.isnan(system.y), system.spans
    members = group_sums(seen, system.groups)
    age = np.arange(length) - first_true(members > 0)[:, None]
    factors = divide(group_sums(np.nan_to_num(system.y - moving_average(system.y, season)), system.groups), members)
    centred = (members > 0) & (age >= season // 2) & (age < season // 2 + season) & (spans >= 2 * season)[:, None]

    columns, initial, prior = system.season.columns(length), np.zeros_like(system.prior), system.prior.copy()
    for group in np.flatnonzero(prior.any(1)):
        kept, used = prior[group] > 0, centred[group]
        shown = columns[members[group] > 0][:, kept]
        if np.linalg.eigvalsh(len(shown) * np.atleast_2d(np.cov(shown.T)))[0] > 1:
            prior[group, kept] = DIFFUSE
        if used.any():
            initial[group, kept] = np.linalg.lstsq(columns[used][:, kept], factors[group, used], rcond=0.1)[0]
    scored = seen & ((age >= 2 * season) | (spans < 3 * season)[:, None])[system.groups]
    return replace(system, y=system.y - (initial @ columns.T)[system.groups], prior=prior), initial, scored
