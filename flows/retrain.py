"""The `retrain` flow: ingest, cluster, fit, evaluate, reconcile, log and publish."""

import os
from datetime import date
from typing import Annotated

from prefect import flow
from pydantic import Field

from seasonpool.core.errors import InputError
from seasonpool.core.redaction import redact
from seasonpool.operations.plans import Plan, plan_retrain
from seasonpool.operations.run import Run
from seasonpool.settings import Settings
from seasonpool.tasks import LAUNCHED, ModelName, deployed_settings, execute
from seasonpool.tracking import Tracker


@flow(persist_result=False)
def retrain(
    source: str | None = None,
    horizon: Annotated[int, Field(ge=1, le=1100)] | None = None,
    model: ModelName | None = None,
    as_of: date | None = None,
    reason: str | None = None,
    force: bool = False,
    home: str | None = None,
    config: str | None = None,
) -> str:
    """Forecast from the latest sales and publish a release. What is left empty comes from the settings.

    Args:
        source: A file, folder, glob or database URL. One with a password belongs in the worker's SEASONPOOL_SOURCE.
        horizon: Periods to forecast.
        model: The model to forecast with.
        as_of: Forecast as if this were the last day with sales.
        reason: Why this run was started. The release keeps it.
        force: Publish even if the gate objects.
        home: The folder for releases, as an absolute path.
        config: A TOML file of settings, as an absolute path.
    """
    if run := LAUNCHED.get():
        return execute(run)
    settings = deployed_settings(config, home=home, horizon=horizon, model=model, as_of=as_of)
    return execute(Run(settings, lambda: _plan(source, settings), reason, force, Tracker(settings)))


def _plan(source: str | None, settings: Settings) -> Plan:
    """A deployment shows its source without the password, which the environment holds."""
    whole = os.environ.get("SEASONPOOL_SOURCE")
    if whole and source in (None, "", redact(whole)):
        source = whole
    if not source:
        raise InputError("There is no source. Set the parameter `source`, or SEASONPOOL_SOURCE for the worker.")
    return plan_retrain(source, settings)
