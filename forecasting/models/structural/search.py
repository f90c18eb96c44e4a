"""The second stage of estimation: a compass search over the noise ratios, for all groups in step."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from forecasting.core.arrays import Floats, Ints, batch_width
from forecasting.models.structural.harmonics import first_minimum
from forecasting.models.structural.system import System

Cost = Callable[[System, Ints], Floats]  # a system and its rows in the panel -> each group's loss, as a deviance
BOUNDS = (1e-30, 1e3)
ROUNDS = 15
COARSE, FINE = 1.0, 0.25  # strides, in decades
MIN_GAIN = 0.5  # the fall in deviance that is worth another coarse round


def likelihood(system: System, rows: Ints) -> Floats:
    return system.run().deviance


def losses(system: System, picks: Ints, ratios: Floats, cost: Cost) -> Floats:
    """Return the loss of each group in `picks` under each of its candidate `ratios`, (candidates, picks, ratios)."""
    trials, flat = np.tile(picks, len(ratios)), ratios.reshape(-1, ratios.shape[-1])
    found = np.empty(len(trials))
    batch = np.bincount(system.groups)[trials].cumsum() // batch_width(300_000, system.y.shape[1])
    for some in (batch == number for number in np.unique(batch)):
        found[some] = cost(replace(system.take(trials[some]), ratios=flat[some]), system.rows_of(trials[some])[0])
    return found.reshape(ratios.shape[:2])


def compass_search(system: System, picks: Ints, cost: Cost) -> System:
    """Return the system with the ratios of the groups in `picks` at a least `cost`. A ratio of zero stays zero.

    Each round tries a stride up and down in each ratio. The parabolas through those losses give one more trial.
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
