"""Rank the trials by their error, and say which differences are more than noise."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from forecasting.core.arrays import Floats, Mask
from forecasting.evaluation.bootstrap import MIN_PERIODS, benefit
from forecasting.evaluation.metrics import COVERAGES, METRICS
from seasonpool.pipeline.backtest.trials import AGAINST, Trial

BEHIND = ("behind", "behind_low", "behind_high")  # how much more error a model has than the best, with 95% limits
BEST = dict.fromkeys(BEHIND, 0.0) | {"verdict": "best"}
SCHEMA = pl.Schema(
    {
        "model": pl.String(),
        **dict.fromkeys((*METRICS, "seconds", *BEHIND), pl.Float64()),
        "verdict": pl.String(),
        **dict.fromkeys(("series", "cells", "fallbacks"), pl.Int64()),
    }
)


def leaderboard(trials: Sequence[Trial]) -> pl.DataFrame:
    """Return a row for each trial, the one with the least absolute error first."""
    return pl.DataFrame(_ranked(trials, np.ones(len(trials[0].series), dtype=bool)), schema=SCHEMA).fill_nan(None)


def leaderboard_by(trials: Sequence[Trial], attributes: pl.DataFrame) -> pl.DataFrame:
    """Return a leaderboard for each combination of `attributes`, which has a row for each series of the panel."""
    attributes = attributes.rename({name: f"{name} (attribute)" for name in attributes.columns if name in SCHEMA})
    of_rows = attributes[trials[0].series]
    labels = of_rows.select(pl.struct(pl.all()).rank("dense")).to_series().to_numpy()
    records = []
    for label, first in zip(*np.unique(labels, return_index=True), strict=True):
        values = of_rows.row(int(first), named=True)
        records += [values | record for record in _ranked(trials, labels == label)]
    return pl.DataFrame(records, schema={**attributes.schema, **SCHEMA}).fill_nan(None)


def _ranked(trials: Sequence[Trial], rows: Mask) -> list[dict[str, Any]]:
    scored = trials[0].scored[rows]
    if not scored.any():
        return []
    sizes = {"series": len(np.unique(trials[0].series[rows][scored.any(1)])), "cells": int(scored.sum())}
    # Hold-outs may overlap, and a period's errors in two of them are not independent, so they are added up.
    _, periods = np.unique(trials[0].periods[rows][scored], return_inverse=True)
    errors = {trial: trial.errors.take(rows, slice(None)) for trial in trials}
    misses = {trial: np.abs(own.predicted - own.actual)[scored] for trial, own in errors.items()}
    losses = {trial: np.bincount(periods, own).astype(float) for trial, own in misses.items()}
    order = sorted(trials, key=lambda trial: losses[trial].sum())
    records = []
    for trial in order:
        record: dict[str, Any] = {"model": trial.model, **errors[trial].score(), "seconds": trial.seconds, **sizes}
        if trial.model == AGAINST:
            record |= dict.fromkeys(COVERAGES)
        record |= BEST if trial is order[0] else _behind(losses[trial], losses[order[0]])
        records.append(record | {"fallbacks": trial.count_fallbacks(rows)})
    return records


def _behind(loss: Floats, best: Floats) -> dict[str, Any]:
    """Compare a model's absolute error in each period with the best model's."""
    gain = benefit(best[None], loss[None])
    # If the best has g percent less error than this model, this model has g / (100 - g) more than the best.
    behind, low, high = (g / (100 - g) if g < 100 else None for g in (gain.percent, gain.low, gain.high))
    if len(loss) < MIN_PERIODS:
        return {"behind": behind, "verdict": "too few periods"}
    verdict = "worse" if gain.low > 0 and loss.any() else "within noise"
    return {"behind": behind, "behind_low": low, "behind_high": high, "verdict": verdict}
