"""Stage 3: fit models and forecast, in chunks, so that memory is bounded by the chunk and not by the panel."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from forecasting.core.arrays import Ints, Names, batch_width, sample
from forecasting.core.panel import Panel
from forecasting.ensemble.prediction import Detail, Prediction, as_sales, close, predict, settle
from forecasting.evaluation.backtest import Window
from forecasting.models.base import Model
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.models.catalog import choose_model
from seasonpool.pipeline.reuse.kept_fits import KeptFits
from seasonpool.pipeline.stages.cluster import TrainingSet
from seasonpool.pipeline.workers.jobs import Job
from seasonpool.pipeline.workers.pool import SharedPanel, open_workers

CHUNK = 600_000  # series x periods in one task; fixed, so that the number of workers cannot change a result


def horizon_of(panel: Panel, settings: Settings) -> int:
    return settings.horizon or panel.calendar.frequency.horizon


def fit(
    training: TrainingSet, settings: Settings, detail: Detail = Detail.COMPONENTS, rows: Ints | None = None
) -> dict[str, Prediction]:
    """Return the prediction of each member of the chosen model. Only the lead member keeps `detail` of its fit."""
    lead, *others = choose_model(settings).on(training.panel).members
    jobs = [Job(lead, training, detail, rows), *(Job(member, training, rows=rows) for member in others)]
    return {job.model.name: done for job, done in zip(jobs, run_jobs(jobs, settings, "Fitting"), strict=True)}


def combine(
    training: TrainingSet, fits: dict[str, Prediction], windows: list[Window], settings: Settings
) -> Prediction:
    """Blend the members' predictions into the chosen model's, using how each member did on the hold-outs."""
    return choose_model(settings).on(training.panel).combine(fits, windows, training.panel)


def run_jobs(jobs: Sequence[Job], settings: Settings, label: str, kept: KeptFits | None = None) -> list[Prediction]:
    """Return each job's prediction for its whole panel; NaN for series that need a model but are not in its rows."""
    if not jobs:
        return []
    horizon = horizon_of(jobs[0].training.panel, settings)
    compute = partial(_fit_rows, horizon=horizon, settings=settings, label=label)
    predictions = []
    for job, fitted in zip(jobs, kept.get(jobs, horizon, compute) if kept else compute(jobs), strict=True):
        screening = job.training.screening
        parts = [settle(screening, horizon), (job.modelled_rows, fitted)]
        predictions.append(as_sales(close(Prediction.gather(screening.panel.size, parts), screening), screening))
    return predictions


def _fit_rows(jobs: Sequence[Job], horizon: int, settings: Settings, label: str) -> list[Prediction]:
    """Run all the jobs on one set of workers: first what each model learns from its whole panel, then the chunks."""
    if not jobs:
        return []
    with open_workers(settings, jobs[0].training.panel.y.size) as workers:
        training_sets = dict.fromkeys(job.training for job in jobs)
        panels = {training: workers.share(training.panel.planned(horizon)) for training in training_sets}
        calls = [(job.model, panels[job.training], np.flatnonzero(job.training.screening.needs_model)) for job in jobs]
        models = dict(zip(jobs, workers.map(_learn, calls, f"{label}: shared patterns"), strict=True))
        chunks = [(job, chunk) for job in jobs for chunk in _chunks(job, job.modelled_rows)]
        tasks = [
            (models[job], panels[job.training], rows, _labels(job, rows), job.names(rows), horizon, job.detail)
            for job, rows in chunks
        ]
        done = workers.map(_predict, tasks, f"{label}: series")

    parts = {job: [(np.arange(0), Prediction.empty(horizon))] for job in jobs}
    for (job, chunk), prediction in zip(chunks, done, strict=True):
        parts[job].append((np.searchsorted(job.modelled_rows, chunk), prediction))
    del done, tasks
    return [Prediction.gather(len(job.modelled_rows), parts.pop(job)) for job in jobs]


def _labels(job: Job, rows: Ints) -> Ints | None:
    return None if job.labels is None else job.labels[rows]


def _chunks(job: Job, rows: Ints) -> list[Ints]:
    """Split the rows into chunks of about equal size, keeping each subgroup whole because its series share states."""
    panel = job.training.panel
    groups = np.arange(len(rows)) if job.labels is None else job.labels[rows]
    order = np.argsort(groups, kind="stable")
    count = -(-len(rows) // batch_width(CHUNK, panel.length))
    edges = np.searchsorted(groups[order], groups[order][np.arange(1, count) * len(rows) // max(count, 1)])
    return [np.sort(chunk) for chunk in np.split(rows[order], edges) if len(chunk)]


def _learn(model: Model, panel: Panel | SharedPanel, rows: Ints) -> Model:
    shown = sample(rows, model.learns_from)
    return model.learn(panel.take(shown).evened()) if len(shown) else model


def _predict(
    model: Model,
    panel: Panel | SharedPanel,
    rows: Ints,
    labels: Ints | None,
    names: dict[str, Names],
    horizon: int,
    detail: Detail,
) -> Prediction:
    return predict(model, replace(panel.take(rows), labels=labels, names=names), horizon, detail)
