"""The `retrain` flow: ingest, cluster, fit, evaluate, reconcile, gate, log and publish."""

from datetime import date
from typing import Annotated

from prefect import flow
from pydantic import Field

from seasonpool.orchestration import tasks
from seasonpool.orchestration.client import summarised
from seasonpool.orchestration.deployed import ModelName, deployed_settings, deployed_source, notify_crash
from seasonpool.services.runs.notify import notifying
from seasonpool.services.runs.plans import plan_retrain
from seasonpool.services.runs.state import PipelineRun, refuse_if_held
from seasonpool.storage.store import Release
from seasonpool.tracking import Tracker


def pipeline(run: PipelineRun) -> Release:
    """Run the stages, for `rerun` too, and return the new release. Raise if it is held back or not delivered."""
    plan = tasks.ingest(run)
    with run.locking_the_store():
        if plan.refit:
            results = tasks.refit(run, plan)
        else:
            training = tasks.cluster(run, plan)
            fits = tasks.fit(run, training)
            evaluated = tasks.evaluate(run, training, fits)
            reconciled = tasks.reconcile(run, training, evaluated)
            results = tasks.tabulate(run, training, evaluated, reconciled)
        results = tasks.score(run, results)
        verdict = tasks.gate(run, results)
        results = tasks.override(run, results)
        draft = tasks.write(run, results, verdict)
        draft = tasks.report(run, results, draft)
        with run.even_without_mlflow():
            draft = tasks.log(run, draft)
        release = tasks.commit(run, draft)
        candidate = release.manifest.candidate
        if not (release.held or candidate):
            release = tasks.publish(run, release)
        with run.even_without_mlflow():
            tasks.register(run, release)
    if candidate:
        return release
    try:
        tasks.deliver(run, release)  # even if this release is held: a target may still lack the current one
    finally:
        refuse_if_held(release)
    return release


@flow(persist_result=False, retries=0, on_crashed=[notify_crash])  # each task retries its own transient faults
def retrain(
    source: str | None = None,
    horizon: Annotated[int, Field(ge=1, le=1100)] | None = None,
    model: ModelName | None = None,
    as_of: date | None = None,
    reason: str | None = None,
    force: bool = False,
    home: str | None = None,
    config: str | None = None,
    candidate: bool = False,
) -> str:
    """Forecast from the latest sales and publish a release. Empty parameters come from the settings.

    Args:
        source: A file, folder, glob or database URL. Put a URL with a password in the worker's SEASONPOOL_SOURCE.
        horizon: Periods to forecast.
        model: The model to forecast with.
        as_of: Forecast as if this were the last day with sales.
        reason: Why this run was started. This is stored with the release.
        force: Publish the release even if its checks would hold it back.
        home: The folder for releases, as an absolute path.
        config: A TOML file of settings, as an absolute path.
        candidate: Store the release for trial, without making it current or delivering it.
    """
    settings = deployed_settings(config, home=home, horizon=horizon, model=model, as_of=as_of)
    run = PipelineRun(
        settings, lambda: plan_retrain(deployed_source(source), settings, candidate), reason, force, Tracker(settings)
    )
    with notifying(settings), summarised(run):
        return pipeline(run).id
