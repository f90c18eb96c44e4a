"""Stage 3: fit models and forecast, in chunks, so that memory is bounded by the chunk and not by the panel."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from forecasting.arrays import Ints, batch_width, sample
from forecasting.models.base import Model
from forecasting.panel import Panel
from forecasting.prediction import Detail, Prediction, as_sales, close, predict, settle
from seasonpool.fitting.catalog import choose_model
from seasonpool.fitting.workers import SharedPanel, open_workers
from seasonpool.settings import Settings
from seasonpool.stages.cluster import TrainingSet

CHUNK = 300_000  # series x periods in one task. It does not depend on the workers, so neither do the numbers


@dataclass(frozen=True, eq=False)
class Job:
    """One model at one origin; on `rows` alone, if they are given."""

    model: Model
    origin: TrainingSet
    detail: Detail = Detail.FORECAST
    rows: Ints | None = None
    subgroups: Ints | None = None  # (n,) in place of the origin's

    @property
    def labels(self) -> Ints | None:
        """The series that share a season, if the model pools any."""
        if not self.model.pools_groups:
            return None
        return self.origin.grouping.subgroups if self.subgroups is None else self.subgroups


def horizon_of(panel: Panel, settings: Settings) -> int:
    return settings.horizon or panel.calendar.frequency.horizon


def fit(origin: TrainingSet, settings: Settings, detail: Detail = Detail.COMPONENTS) -> dict[str, Prediction]:
    """Return the prediction of each member of the chosen model. The first keeps `detail` of its history."""
    lead, *others = choose_model(settings).on(origin.panel).members
    jobs = [Job(lead, origin, detail), *(Job(member, origin) for member in others)]
    return {job.model.name: done for job, done in zip(jobs, run_jobs(jobs, settings, "Fitting"), strict=True)}


def run_jobs(jobs: Sequence[Job], settings: Settings, label: str) -> list[Prediction]:
    """Run all the jobs on one set of workers: first what each model learns from its whole panel, then the chunks."""
    if not jobs:
        return []
    horizon = horizon_of(jobs[0].origin.panel, settings)
    rows = [_rows(job) for job in jobs]
    with open_workers(settings, jobs[0].origin.panel.y.size) as workers:
        panels = {origin: workers.share(origin.panel) for origin in dict.fromkeys(job.origin for job in jobs)}
        calls = [(job.model, panels[job.origin], np.flatnonzero(job.origin.screening.needs_model)) for job in jobs]
        models = workers.map(_learn, calls, f"{label}: shared patterns")
        chunks = [(index, chunk) for index, job in enumerate(jobs) for chunk in _chunks(job, rows[index])]
        tasks = [
            (models[index], panels[jobs[index].origin], chunk, _labels(jobs[index], chunk), horizon, jobs[index].detail)
            for index, chunk in chunks
        ]
        done = workers.map(_predict, tasks, f"{label}: series")

    parts = [[settle(job.origin.screening, horizon)] for job in jobs]
    for (index, chunk), prediction in zip(chunks, done, strict=True):
        parts[index].append((chunk, prediction))
    return [
        as_sales(close(Prediction.gather(job.origin.panel.size, own), job.origin.screening), job.origin.screening)
        for job, own in zip(jobs, parts, strict=True)
    ]


def _rows(job: Job) -> Ints:
    rows = np.flatnonzero(job.origin.screening.needs_model)
    return rows if job.rows is None else np.intersect1d(rows, job.rows)


def _labels(job: Job, rows: Ints) -> Ints | None:
    return None if job.labels is None else job.labels[rows]


def _chunks(job: Job, rows: Ints) -> list[Ints]:
    """Split the rows evenly, but never inside a group whose members share states."""
    panel = job.origin.panel
    groups = np.arange(len(rows)) if job.labels is None else job.labels[rows]
    order = np.argsort(groups, kind="stable")
    count = -(-len(rows) // batch_width(CHUNK, panel.length))
    edges = np.searchsorted(groups[order], groups[order][np.arange(1, count) * len(rows) // max(count, 1)])
    return [np.sort(chunk) for chunk in np.split(rows[order], edges) if len(chunk)]


def _learn(model: Model, panel: Panel | SharedPanel, rows: Ints) -> Model:
    shown = sample(rows, model.learns_from)
    return model.learn(panel.take(shown).evened()) if len(shown) else model


def _predict(
    model: Model, panel: Panel | SharedPanel, rows: Ints, labels: Ints | None, horizon: int, detail: Detail
) -> Prediction:
    return predict(model, replace(panel.take(rows), labels=labels), horizon, detail)
