"""The second stage of estimation: a compass search over the noise ratios, for all groups in step."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from forecasting.arrays import Floats, Ints
from forecasting.models.structural.harmonics import first_least
from forecasting.models.structural.system import System

Cost = Callable[[System, Ints], Floats]  # a system and its rows in the panel -> each group's loss, as a deviance
BOUNDS = (1e-14, 1e3)
WORTH = 0.5  # the fall in deviance for which a step is taken


def likelihood(system: System, rows: Ints) -> Floats:
    return system.run().deviance


def losses(system: System, picks: Ints, ratios: Floats, cost: Cost) -> Floats:
    """Return the loss of each group in `picks` under each of its candidate `ratios`, (candidates, picks, ratios)."""
    trials, flat = np.tile(picks, len(ratios)), ratios.reshape(-1, ratios.shape[-1])
    filled = np.bincount(system.groups)[trials].cumsum() * system.y.shape[1] // 500_000
    found = [
        cost(replace(system.take(trials[some]), ratios=flat[some]), system.members(trials[some])[0])
        for some in np.split(np.arange(len(trials)), np.flatnonzero(np.diff(filled)) + 1)
    ]
    return np.concatenate(found).reshape(ratios.shape[:2])


def climb(system: System, picks: Ints, free: list[int], cost: Cost, loss: Floats | None = None) -> System:
    """Return the system with the `free` ratios of the groups in `picks` at a least `cost`, now `loss`.

    Each round tries a step up and a step down in each ratio. The parabolas through those losses give one more trial.
    """
    ratios, step = system.ratios.copy(), 1.0
    axes = np.eye(ratios.shape[1])[free]
    if loss is None and len(picks):
        loss = losses(system, picks, ratios[None, picks], cost)[0]
    for _ in range(12):
        if loss is None or not len(picks):
            break
        trials = np.clip(ratios[picks] * 10 ** (step * np.vstack([axes, -axes])[:, None]), *BOUNDS) * (
            ratios[picks] > 0
        )
        found = losses(system, picks, trials, cost)
        up, down = np.split(found, 2)
        shift = np.clip((down - up) / np.maximum(2 * (up + down - 2 * loss), 0.01), -1.5, 1.5)
        leap = np.clip(ratios[picks] * 10 ** (step * shift.T @ axes), *BOUNDS)[None] * (ratios[picks] > 0)
        trials = np.concatenate([ratios[None, picks], leap, trials])
        found = np.vstack([loss, losses(system, picks, leap, cost), found])
        best = first_least(found), np.arange(len(picks))
        ratios[picks] = trials[best]
        moving = (found[best] < loss - WORTH) & ((abs(shift).max(0) > 0.75) | (best[0] > 1))
        picks, loss = picks[moving], found[best][moving]
    return replace(system, ratios=ratios)
