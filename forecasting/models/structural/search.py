"""The second stage of estimation: a compass search over the noise ratios, for all groups in step."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from forecasting.core.arrays import Floats, Ints, batch_width
from forecasting.models.structural.harmonics import first_minimum
from forecasting.models.structural.system import System

# Takes a system and its series' rows in the panel, and returns each group's loss on the scale of a deviance.
Cost = Callable[[System, Ints], Floats]
BOUNDS = (1e-30, 1e3)  # the least and the greatest noise ratio that is tried
ROUNDS = 15  # the most rounds of the search
COARSE, FINE = 1.0, 0.25  # the two strides of the search, in powers of ten
MIN_GAIN = 0.5  # the fall in deviance that is worth another coarse round


def likelihood(system: System, rows: Ints) -> Floats:
    """Return each group's deviance, (groups,). This is the default `Cost`, and has no need of `rows`."""
    return system.run().deviance


def losses(system: System, picks: Ints, ratios: Floats, cost: Cost) -> Floats:
    """Evaluate candidate noise ratios for some groups, in batches.

    Args:
        system: All the groups.
        picks: The groups to evaluate.
        ratios: Their candidate ratios, (candidates, picks, d + 1).
        cost: The loss function.

    Returns:
        The losses, (candidates, picks).
    """
    trials, flat = np.tile(picks, len(ratios)), ratios.reshape(-1, ratios.shape[-1])
    found = np.empty(len(trials))
    batch = np.bincount(system.groups)[trials].cumsum() // batch_width(300_000, system.y.shape[1])
    for some in (batch == number for number in np.unique(batch)):
        found[some] = cost(replace(system.take(trials[some]), ratios=flat[some]), system.rows_of(trials[some])[0])
    return found.reshape(ratios.shape[:2])


def compass_search(system: System, picks: Ints, cost: Cost) -> System:
    """Minimise a cost over the noise ratios of some groups. A ratio of zero stays zero.

    Each round tries one stride up and one down in the log of each ratio, and also the minimum of the parabolas through
    those losses. A group moves from the coarse stride to the fine one when it stops gaining, and then stops.

    Args:
        system: All the groups, with the ratios from which to start.
        picks: The groups to search.
        cost: The loss function.

    Returns:
        The system with the best ratios found.
    """
    ratios = system.ratios.copy()
    axes = np.eye(ratios.shape[1])[ratios[picks].any(0)]
    loss, stride = losses(system, picks, ratios[None, picks], cost)[0], np.full((len(picks), 1), COARSE)
    for _ in range(ROUNDS):
        if not len(picks):
            break
        steps = _scale_ratios(ratios[picks], stride * np.vstack([axes, -axes])[:, None])
        up, down = np.split(losses(system, picks, steps, cost), 2)
        shift = np.clip((down - up) / np.maximum(2 * (up + down - 2 * loss), 0.01), -1.5, 1.5)
        vertex = _scale_ratios(ratios[picks], (stride * shift.T @ axes)[None])
        found = np.vstack([loss, losses(system, picks, vertex, cost), up, down])
        best = first_minimum(found), np.arange(len(picks))
        ratios[picks] = np.concatenate([ratios[None, picks], vertex, steps])[best]
        gained = found[best] < loss - MIN_GAIN * stride[:, 0]
        moving = gained | (stride[:, 0] > FINE)
        picks, loss, stride = picks[moving], found[best][moving], np.where(gained[:, None], stride, FINE)[moving]
    return replace(system, ratios=ratios)


def _scale_ratios(ratios: Floats, decades: Floats) -> Floats:
    return np.clip(ratios * 10**decades, *BOUNDS) * (ratios > 0)
