"""Turn the parameters of a deployed flow into its settings and its source."""

import os
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import Field

from seasonpool.domain.connections.redaction import redact, scrub
from seasonpool.domain.errors import InputError
from seasonpool.domain.settings import Settings, load_settings
from seasonpool.pipeline.models.catalog import check_allowed, registered_names
from seasonpool.services.runs.notify import notify

# Prefect's form offers a list of the registered names, or `module:Name` for a model that the settings name too.
# A misspelt name is then refused when the run is submitted.
ModelName: TypeAlias = Literal[*registered_names()] | Annotated[str, Field(pattern=".+:.+")]  # type: ignore[valid-type]


def deployed_settings(config: str | None, **given: object) -> Settings:
    """Return a deployed run's settings. A worker runs in a temporary folder, where a relative home would be lost."""
    settings = load_settings(config, **given)
    if given.get("model"):
        check_allowed([settings.model], load_settings(config, **given | {"model": None}), "The flow's parameter")
    if given.get("models"):
        check_allowed(settings.models, load_settings(config, **given | {"models": None}), "The flow's parameter")
    if not settings.home.expanduser().is_absolute():
        raise InputError("A deployment needs its home folder as an absolute path. Set `home`, or SEASONPOOL_HOME.")
    return settings


def deployed_source(source: str | None) -> str:
    """Return the source with its password. A deployment's parameter hides it; SEASONPOOL_SOURCE has it in full."""
    whole = os.environ.get("SEASONPOOL_SOURCE")
    if whole and source in (None, "", redact(whole)):
        return whole
    if not source:
        raise InputError("There is no source. Set the parameter `source`, or SEASONPOOL_SOURCE for the worker.")
    return source


def notify_crash(flow: Any, flow_run: Any, state: Any) -> None:
    """Report a run that was killed. Prefect calls this hook from the process that started the run."""
    settings = load_settings(flow_run.parameters.get("config"), home=flow_run.parameters.get("home"))
    remedy = "Run again: it resumes after the last finished stage. If memory ran out, lower [[workers]]."
    notify(settings, "a run was killed", f"{scrub(state.message or '')} {remedy}")
