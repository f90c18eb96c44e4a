"""Refit some series of a release, keep the rest as stored, and reconcile again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import polars as pl

from forecasting.core.arrays import Ints
from forecasting.ensemble.prediction import Detail, Prediction
from forecasting.evaluation.backtest import Window
from forecasting.evaluation.metrics import Scales
from forecasting.hierarchy.reconciliation.methods import BOTTOM_UP
from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Readable, Results, Tables
from seasonpool.domain.release.manifest import RefitRequest
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.domain.settings.lists import split_names
from seasonpool.pipeline.item_models import item_models
from seasonpool.pipeline.models.catalog import choose_model
from seasonpool.pipeline.reuse.kept_fits import KeptFits
from seasonpool.pipeline.reuse.stored_fits import stored_cutoffs, stored_prediction, stored_training_set, stored_windows
from seasonpool.pipeline.stages.cluster import TrainingSet, cluster
from seasonpool.pipeline.stages.evaluate import evaluate
from seasonpool.pipeline.stages.fit import combine, fit, run_jobs
from seasonpool.pipeline.stages.reconcile import Reconciled, reconcile
from seasonpool.pipeline.tables.tabulate import tabulate
from seasonpool.pipeline.workers.jobs import Job

Stage = Callable[[str, Callable[[], Any]], Any]
# A refit keeps the seasonal groups, and the test that chose how to reconcile.
KEPT = (Tables.groups, Tables.profiles, Tables.tree, Tables.leaves, Tables.levels)


@dataclass(frozen=True, eq=False)
class Refit:
    """A request to fit the series at `rows` of the release `parent` again, with another model or other options."""

    parent: Readable
    rows: Ints
    choice: dict[str, Any]  # the settings `model` and `model_options` for those rows

    @classmethod
    def of(cls, parent: Readable, request: RefitRequest) -> Self:
        table, choice = parent.series, {"model": request.model, "model_options": tuple(request.model_options)}
        choose_model(Settings.model_validate(choice))
        chosen = _named(table["group"], request.groups, "[[groups]]")
        chosen |= _named(table["unique_id"], request.series, "[[series]]") | table["unique_id"].is_in(request.matched)
        return cls(parent, chosen.arg_true().to_numpy().astype(int), choice)

    def compute(self, sales: Sales, settings: Settings, stage: Stage, fits: KeptFits | None) -> Results:
        own = settings.model_copy(update=self.choice)
        training, stored = stored_training_set(self.parent, sales, settings), stored_prediction(self.parent, sales)
        tested, final, scales = stage("fit", lambda: self._fit(sales, training, stored, own, fits))
        windows = stored_windows(self.parent, sales, scales)
        prediction = self._splice(stored, final)
        windows = [
            replace(window, prediction=self._splice(window.prediction, new))
            for window, new in zip(windows, tested, strict=True)
        ]
        reconciled = stage("reconcile", lambda: self._reconcile(sales, training, prediction, windows, settings))
        results = tabulate(sales, training, prediction, windows, reconciled, settings)
        kept = {table: self.parent.scan(table).collect() for table in KEPT}
        return replace(
            results.with_tables(kept), summary=replace(results.summary, refits=self._refits(prediction, settings))
        )

    def _refits(self, prediction: Prediction, settings: Settings) -> dict[str, int]:
        """Count the series by the model that was chosen for them, in this or an earlier partial rerun."""
        chosen = prediction.model[prediction.cause == ""]  # fallbacks are counted apart
        others = sorted({*self.parent.summary.refits, self.choice["model"]} - {settings.model})
        counts = {name: int((chosen == name).sum()) for name in others}
        counts[settings.model] = len(chosen) - sum(counts.values())
        return {name: count for name, count in counts.items() if count}

    def _fit(
        self,
        sales: Sales,
        training: TrainingSet,
        stored: Prediction,
        settings: Settings,
        kept: KeptFits | None,
    ) -> tuple[list[Prediction], Prediction, dict[int, Scales]]:
        """Return the chosen series' new predictions at each cut-off and at the end, and the cut-offs' scales."""
        blend, lengths = choose_model(settings), stored_cutoffs(self.parent, sales)
        if blend.may_use_holdouts:  # weights and calibration come from the whole panel
            tested = evaluate(sales, settings.model_copy(update={"reconcile": BOTTOM_UP}), False, kept, lengths)
            rest = replace(stored, history={}, diagnostics={})  # calibration ranks each series by volume among all
            fits = {
                name: self._splice(rest, each.take(self.rows))
                for name, each in fit(training, settings, rows=self.rows).items()
            }
            final = combine(training, fits, tested, settings)
            scales = {window.length: window.scales for window in tested}
            return [window.prediction.take(self.rows) for window in tested], final.take(self.rows), scales

        def job(training: TrainingSet, detail: Detail) -> Job:
            whole = Job(blend.members[0], training, detail)
            if (labels := whole.labels) is None:
                return replace(whole, rows=self.rows)
            return replace(whole, rows=np.flatnonzero(np.isin(labels, labels[self.rows])))

        jobs = [job(cluster(sales, settings, length), Detail.FORECAST) for length in lengths]
        *earlier, final = run_jobs([*jobs, job(training, Detail.COMPONENTS)], settings, "Refitting")
        scales = {each.training.panel.length: Scales.of(each.training.panel.y) for each in jobs}
        return [each.take(self.rows) for each in earlier], final.take(self.rows), scales

    def _splice(self, old: Prediction, new: Prediction) -> Prediction:
        """Return `old` with the refitted rows replaced by `new`."""
        size = len(old.model)
        return Prediction.gather(size, [(np.arange(size), old), (self.rows, new)])

    def _reconcile(
        self, sales: Sales, training: TrainingSet, prediction: Prediction, windows: list[Window], settings: Settings
    ) -> Reconciled:
        """Reconcile by the parent's method. Choosing again would take every series' fit at every cut-off."""
        chosen = self.parent.summary.reconciliation
        pinned, summing = (settings.model_copy(update={"reconcile": way}) for way in (chosen.method, BOTTOM_UP))
        without_lifecycle = replace(sales, knowledge=None)  # the lifecycle is applied once, below
        forecast = reconcile(without_lifecycle, training, prediction, [], pinned, tables=False).forecast
        return replace(
            reconcile(sales, training, replace(prediction, forecast=forecast), windows, summing), summary=chosen
        )


def with_item_models(results: Results, sales: Sales, settings: Settings) -> Results:
    """Refit the items for which the item list names another model, as a partial rerun of `results` would."""
    for name, rows in item_models(sales, settings).items():
        refit = Refit(results, rows, {"model": name, "model_options": ()})
        results = refit.compute(sales, settings, lambda _, compute: compute(), None)
    return results


def _named(column: pl.Series, names: Sequence[str], flag: str) -> pl.Series:
    """Return which rows hold one of the `names`. A name that is not in the column is split at its commas."""
    known = set(column)
    wanted = split_names(names, known)
    if unknown := [name for name in wanted if name not in known]:
        examples = ", ".join(sorted(known)[:5])
        raise InputError(f"{flag}: the release has no '{unknown[0]}'. It has {len(known):,}, such as {examples}.")
    return column.is_in(wanted)
