"""Stage 4: test on rolling hold-outs. Screening, groups, priors and weights are all learnt again at each cut-off."""

from dataclasses import replace

import numpy as np

from forecasting.arrays import Floats
from forecasting.evaluation.backtest import COMPARED_SERIES, Window, cutoffs
from forecasting.evaluation.metrics import Scales
from forecasting.panel import Panel
from forecasting.prediction import Detail
from seasonpool.core.sales import Sales
from seasonpool.fitting.catalog import choose_model, rivals
from seasonpool.settings import Settings
from seasonpool.stages.cluster import cluster
from seasonpool.stages.fit import horizon_of, run_jobs
from seasonpool.stages.jobs import Job
from seasonpool.stages.knowledge.forecasts import as_published
from seasonpool.stages.nodes import RESIDUAL_PERIODS
from seasonpool.stages.reuse import KeptFits


def evaluate(sales: Sales, settings: Settings, compare: bool = True, kept: KeptFits | None = None) -> list[Window]:
    """Return the hold-outs of the chosen model, earliest first. With `compare`, its rivals are tested beside it."""
    panel, blend = sales.panel, choose_model(settings).on(sales.panel)
    horizon = horizon_of(panel, settings)
    origins = [cluster(sales, settings, length) for length in cutoffs(panel, horizon, settings.holdouts)]
    lead, *others = blend.members
    jobs = [Job(lead, origin, Detail.FITTED) for origin in origins]
    jobs += [Job(member, origin) for member in others for origin in origins]
    if compare:
        sample = panel.sample(COMPARED_SERIES)
        jobs += [Job(rival, origin, rows=sample, regroup=True) for rival in rivals(blend) for origin in origins]
    done = list(zip(jobs, run_jobs(jobs, settings, "Testing on hold-outs", kept), strict=True))

    windows: list[Window] = []
    for origin in origins:
        known = origin.panel
        predictions = {job.model.name: prediction for job, prediction in done if job.origin is origin}
        candidates = {name: own.forecast for name, own in predictions.items() if name != blend.name}
        prediction = as_published(sales, known, blend.combine(predictions, windows, known))
        # Only reconciliation reads a hold-out's history, and only its end.
        recent = {name: values[:, -RESIDUAL_PERIODS:].copy() for name, values in prediction.history.items()}
        prediction = replace(prediction, history=recent)
        windows.append(Window(known.length, _actual(panel, known, horizon), Scales.of(known.y), prediction, candidates))
    return windows


def _actual(panel: Panel, known: Panel, horizon: int) -> Floats:
    actual = np.full((panel.size, horizon), np.nan)
    later = panel.y[:, known.length : known.length + horizon]
    actual[:, : later.shape[1]] = later
    actual[~(np.nan_to_num(known.y) != 0).any(1)] = np.nan
    return actual
