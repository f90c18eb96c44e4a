"""Keep the fits at the hold-outs' cut-offs for the next run.

A fit is filed under a digest of all that it depends on: the code, the model, and the series that the model is shown.
So reuse never changes a number, and items that are new since the cut-off do not prevent it.
"""

import shutil
from collections.abc import Callable, Sequence
from pathlib import Path

import joblib
import numpy as np

from forecasting.core.arrays import batches
from forecasting.ensemble.prediction import Prediction
from seasonpool.pipeline.stages.cluster import TrainingSet
from seasonpool.pipeline.workers.jobs import Job
from seasonpool.storage import cache as pickles
from seasonpool.storage.store.provenance import versions

REUSED, NEW, RESTATED, EVENTS, CHANGED = "reused", "new", "restated", "events", "changed"


class KeptFits:
    """A folder of hold-out predictions, with one file for each model and cut-off."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.outcomes: dict[int, str] = {}  # by length of history: the lead model's fit was REUSED, or why not
        self._used: set[Path] = set()

    def get(self, jobs: Sequence[Job], horizon: int, fit: Callable[[list[Job]], list[Prediction]]) -> list[Prediction]:
        """Return each job's prediction for its rows, calling `fit` only for the jobs with no saved prediction."""
        shown = {training: _digest(training, horizon) for training in dict.fromkeys(job.training for job in jobs)}
        paths = [self._path(job, horizon, shown[job.training]) for job in jobs]
        found = [pickles.load(path) for path in paths]
        for job, path, kept in zip(jobs, paths, found, strict=True):
            self.outcomes.setdefault(job.training.panel.length, REUSED if kept else self._cause(path))
        missing = [index for index, kept in enumerate(found) if kept is None]
        for index, prediction in zip(missing, fit([jobs[index] for index in missing]), strict=True):
            found[index] = prediction
            try:
                pickles.save(paths[index], prediction)
            except OSError:  # the disk is probably full, so leave the room to the release
                shutil.rmtree(self.folder, ignore_errors=True)
        self._used.update(paths)
        return found

    def drop_unused(self) -> None:
        for path in set(self.folder.glob("*")) - self._used:
            path.unlink(missing_ok=True)

    def _path(self, job: Job, horizon: int, shown: str) -> Path:
        training = job.training
        recipe = joblib.hash((versions(), repr(job.model), int(job.detail), horizon))
        rows = np.searchsorted(np.flatnonzero(training.screening.needs_model), job.modelled_rows)
        # Seasonal groups that are found among the job's own rows follow from those rows, so the key can omit them.
        # Groups that the user gave, or that were found in the whole panel, must be part of the key.
        own = job.regroup and not training.given
        groups = None if own or job.labels is None else job.labels[job.modelled_rows]
        # Even days beyond the horizon count, since all of an event's days decide whether it is a movable feast.
        events = joblib.hash([(event.name, event.days.tobytes()) for event in training.panel.events])
        names = {name: texts.tolist() for name, texts in job.names(job.modelled_rows).items()}
        data = joblib.hash((shown, rows, groups, repr(names)))
        return self.folder / f"{training.panel.length}-{recipe}-{events}-{data}"

    def _cause(self, missing: Path) -> str:
        """Return why a fit was not found, from how much of its file name the saved files share."""
        length, recipe, events, _ = missing.name.split("-")
        if any(path != missing for path in self.folder.glob(f"{length}-{recipe}-{events}-*")):
            return RESTATED
        if any(path != missing for path in self.folder.glob(f"{length}-{recipe}-*")):
            return EVENTS
        return CHANGED if any(self.folder.glob(f"{length}-*")) and not missing.exists() else NEW


def _digest(training: TrainingSet, horizon: int) -> str:
    panel, rows = training.panel.planned(horizon), np.flatnonzero(training.screening.needs_model)
    return joblib.hash([joblib.hash(panel.take(rows[some])) for some in batches(panel.y, len(rows))])
