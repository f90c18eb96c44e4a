"""The `rerun` flow: repeat a release from its stored input and settings, whole or in part."""

from datetime import date
from functools import partial

from prefect import flow

from seasonpool.orchestration.client import summarised
from seasonpool.orchestration.deployed import ModelName, deployed_settings, notify_crash
from seasonpool.orchestration.flows import load
from seasonpool.services.runs.notify import notifying
from seasonpool.services.runs.plans import plan_rerun
from seasonpool.services.runs.state import PipelineRun
from seasonpool.tracking import Tracker


@flow(persist_result=False, retries=0, on_crashed=[notify_crash])  # each task retries its own transient faults
def rerun(
    release: str | None = None,
    reason: str | None = None,
    as_of: date | None = None,
    groups: list[str] | None = None,
    series: list[str] | None = None,
    model: ModelName | None = None,
    model_options: list[str] | None = None,
    force: bool = False,
    home: str | None = None,
    config: str | None = None,
    where: str | None = None,
    candidate: bool = False,
) -> str:
    """Repeat a release from its stored input and settings, and publish the result.

    Args:
        release: The release to repeat; by default, the current one.
        reason: Why the release is repeated. This is stored with the new release.
        as_of: Forecast as if this earlier day were the last with sales.
        groups: Refit only these seasonal groups, and keep the rest.
        series: Refit only these series, and keep the rest.
        model: Use this model instead.
        model_options: The model's options, each as name=value.
        force: Publish the release even if its checks would hold it back.
        home: The folder for releases, as an absolute path.
        config: A TOML file of settings, as an absolute path. Settings that change the numbers are not used.
        where: Refit only the series that meet this condition, such as category = 'Tea', and keep the rest.
        candidate: Store the release for trial, without making it current or delivering it.
    """
    settings = deployed_settings(config, home=home)
    part = (groups or (), series or (), where or None)  # a cleared field of Prefect's form is an empty text
    read = partial(plan_rerun, settings, release, as_of, model, model_options or (), *part, candidate)
    run = PipelineRun(settings, read, reason, force, Tracker(settings))
    with notifying(settings), summarised(run):
        return load("retrain").pipeline(run).id
