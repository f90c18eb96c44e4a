"""The stages of a run as Prefect tasks. `flows/retrain.py` puts them in order."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar

from prefect import State, Task, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas import TaskRun
from prefect.runtime import task_run

from forecasting.ensemble.prediction import Prediction
from forecasting.evaluation.backtest import Window
from seasonpool.domain.errors import is_transient
from seasonpool.domain.release import Results, Verdict
from seasonpool.domain.settings.operations import MAX_RETRIES
from seasonpool.pipeline.gate.verdict import judge
from seasonpool.pipeline.reuse.refit import with_item_models
from seasonpool.pipeline.stages import cluster as clustering
from seasonpool.pipeline.stages import evaluate as evaluation
from seasonpool.pipeline.stages import fit as fitting
from seasonpool.pipeline.stages import reconcile as reconciliation
from seasonpool.pipeline.stages.cluster import TrainingSet
from seasonpool.pipeline.stages.reconcile import Reconciled
from seasonpool.pipeline.tables import tabulate as tabulation
from seasonpool.planning.overrides.publishing import publish_run, with_overrides
from seasonpool.planning.overrides.recovery import Audit
from seasonpool.services.backtest import BacktestRun
from seasonpool.services.delivery import record_champion
from seasonpool.services.runs.finishing import add_report, with_live_scores
from seasonpool.services.runs.plans import RunPlan
from seasonpool.services.runs.state import PipelineRun
from seasonpool.storage.delivery.updating import update_targets
from seasonpool.storage.store import Draft, Release

P = ParamSpec("P")
T = TypeVar("T")
R = TypeVar("R", bound=PipelineRun | BacktestRun)


def stage(work: Callable[Concatenate[R, P], T], title: str = "") -> Callable[Concatenate[R, P], T]:
    """Make a timed task that is retried after a transient fault. Its large inputs and results are not cached.

    Prefect shows it under its function's name, or under `title`, in which a parameter may stand in braces.
    """

    @wraps(work)
    def timed(run: R, *inputs: P.args, **named: P.kwargs) -> T:
        run.stages.add(task_run.name or work.__name__)
        with run.clock.span(work.__name__):
            return work(run, *inputs, **named)

    return task(
        task_run_name=title or work.__name__,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=MAX_RETRIES,
        retry_delay_seconds=[2 * 3**attempt for attempt in range(MAX_RETRIES)],
        retry_condition_fn=_worth_retrying,
    )(timed)


def _worth_retrying(_task: Task[..., Any], attempt: TaskRun, state: State[Any]) -> bool:
    transient = isinstance(state.data, BaseException) and is_transient(state.data)
    return transient and attempt.run_count <= task_run.parameters["run"].settings.retries


class Evaluated(NamedTuple):
    windows: list[Window]
    prediction: Prediction  # the blend of the models' forecasts, weighted by their errors on the hold-outs


@stage
def ingest(run: PipelineRun) -> RunPlan:
    return run.plan


@stage
def cluster(run: PipelineRun, plan: RunPlan) -> TrainingSet:
    return run.checkpoints.get("cluster", lambda: clustering.cluster(plan.sales, run.fit_settings))


@stage
def fit(run: PipelineRun, training: TrainingSet) -> dict[str, Prediction]:
    return run.checkpoints.get("fit", lambda: fitting.fit(training, run.fit_settings))


@stage
def evaluate(run: PipelineRun, training: TrainingSet, fits: dict[str, Prediction]) -> Evaluated:
    def test() -> list[Window]:
        windows = evaluation.evaluate(run.plan.sales, run.fit_settings, kept=run.kept_fits)
        if run.kept_fits and not run.plan.facts.candidate:  # the next ordinary run needs its own fits
            run.kept_fits.drop_unused()
        return windows

    windows = run.checkpoints.get("evaluate", test)
    return Evaluated(windows, fitting.combine(training, fits, windows, run.fit_settings))


@stage
def reconcile(run: PipelineRun, training: TrainingSet, evaluated: Evaluated) -> Reconciled:
    windows, prediction = evaluated
    return run.checkpoints.get(
        "reconcile", lambda: reconciliation.reconcile(run.plan.sales, training, prediction, windows, run.fit_settings)
    )


@stage
def tabulate(run: PipelineRun, training: TrainingSet, evaluated: Evaluated, reconciled: Reconciled) -> Results:
    windows, prediction = evaluated
    named = run.with_lasting_names(training)
    results = tabulation.tabulate(run.plan.sales, named, prediction, windows, reconciled, run.fit_settings)
    return with_item_models(results, run.plan.sales, run.fit_settings)


@stage
def refit(run: PipelineRun, plan: RunPlan) -> Results:
    """Fit some series of a release again, and keep the rest."""
    assert plan.refit
    return plan.refit.compute(plan.sales, run.fit_settings, run.checkpoints.get, run.kept_fits)


@stage
def score(run: PipelineRun, results: Results) -> Results:
    return with_live_scores(results, run.plan.sales, run.home)


@stage
def gate(run: PipelineRun, results: Results) -> Verdict:
    model = run.previous and run.previous.without_overrides()
    return judge(run.plan.sales, results, model, run.plan.settings, run.force, Audit(run.home).loss)


@stage
def override(run: PipelineRun, results: Results) -> Results:
    """Apply the planners' overrides. The hold-outs and the gate have seen the model's forecasts alone."""
    results, notes = with_overrides(results, run.home, run.force)
    run.notes += notes
    return results


@stage
def write(run: PipelineRun, results: Results, verdict: Verdict) -> Draft:
    return Draft(run.home, results, run.plan.settings, run.manifest(results, verdict))


@stage
def report(run: PipelineRun, results: Results, draft: Draft) -> Draft:
    run.notes += add_report(draft, results, run.clock.timings())
    return draft


@stage
def log(run: PipelineRun, draft: Draft) -> Draft:
    draft.manifest = replace(draft.manifest, timings=run.clock.timings(), mlflow=None)
    if run.tracker:
        with run.clock.span("mlflow"):
            draft.manifest = replace(draft.manifest, mlflow=run.tracker.log(draft.seal()))
    return draft


@stage
def commit(run: PipelineRun, draft: Draft) -> Release:
    draft.manifest = replace(draft.manifest, timings=run.clock.timings(), notes=list(run.notes))
    run.release = draft.commit()
    return run.release


@stage
def publish(run: PipelineRun, release: Release) -> Release:
    run.notes += publish_run(run.home, release)
    run.checkpoints.clear()  # a held run keeps its checkpoints, so that forcing it through is quick
    return release


@stage
def register(run: PipelineRun, release: Release) -> None:
    """Point MLflow's alias `champion` at the current release, and `challenger` at the newest candidate."""
    if run.tracker and release.manifest.mlflow:
        with run.clock.span("mlflow"):
            run.tracker.settle()
        record_champion(run.home)


@stage
def deliver(run: PipelineRun, release: Release) -> None:
    """Write the current release to the `publish` targets. Targets named for a retrain replace the earlier ones."""
    targets = update_targets(run.settings, only_named=not run.plan.facts.parent)
    run.delivered = [str(target) for target in targets]
