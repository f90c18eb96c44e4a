"""What a flow that a deployment starts makes of its parameters."""

import os
from typing import Literal

from forecasting.models.registry import MODELS
from seasonpool.core.errors import InputError
from seasonpool.core.redaction import redact
from seasonpool.fitting.catalog import AUTO
from seasonpool.settings import Settings, load_settings

ModelName = Literal[AUTO, *MODELS]  # type: ignore[valid-type]  # a list to choose from in Prefect's form


def deployed_settings(config: str | None, **given: object) -> Settings:
    """Return a deployed run's settings. A worker runs in a temporary folder, where a relative home would be lost."""
    settings = load_settings(config, **given)
    if not settings.home.expanduser().is_absolute():
        raise InputError("A deployment needs its home folder as an absolute path. Set `home`, or SEASONPOOL_HOME.")
    return settings


def deployed_source(source: str | None) -> str:
    """A deployment shows its source without the password, which the environment holds."""
    whole = os.environ.get("SEASONPOOL_SOURCE")
    if whole and source in (None, "", redact(whole)):
        return whole
    if not source:
        raise InputError("There is no source. Set the parameter `source`, or SEASONPOOL_SOURCE for the worker.")
    return source
