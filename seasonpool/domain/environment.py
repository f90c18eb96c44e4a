"""Context managers for importing Prefect and MLflow quickly and quietly. Both read their variables on import."""

import gc
import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

QUIET = {
    "DO_NOT_TRACK": "true",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_DISABLE_AGENT_HINT": "true",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_UV_AUTO_DETECT": "false",
    "MLFLOW_LOG_UV_FILES": "false",
    "MLFLOW_RECORD_ENV_VARS_IN_MODEL_LOGGING": "false",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",  # the stage is retried; MLflow's own default waits for minutes
}


def quiet() -> dict[str, str]:
    """Return the variables that switch off telemetry and chatter, and keep loopback traffic away from a proxy."""
    direct = [host for host in (os.environ.get("no_proxy") or os.environ.get("NO_PROXY", "")).split(",") if host]
    hosts = "*" if "*" in direct else ",".join(dict.fromkeys([*direct, "127.0.0.1"]))
    return {name: os.environ.get(name, value) for name, value in QUIET.items()} | {"no_proxy": hosts, "NO_PROXY": hosts}


@contextmanager
def variables(values: Mapping[str, str]) -> Iterator[None]:
    """Set environment variables inside the block, and then restore those of the program that called seasonpool."""
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def silenced(*outlets: logging.Logger | logging.Handler) -> Iterator[None]:
    """Keep a library from logging what we report ourselves, and then leave the caller's logging as it was."""
    levels = [outlet.level for outlet in outlets]
    for outlet in outlets:
        outlet.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for outlet, level in zip(outlets, levels, strict=True):
            outlet.setLevel(level)


@contextmanager
def loading() -> Iterator[None]:
    """Run the garbage collector less often. Importing Prefect and MLflow makes millions of objects, and frees none."""
    before = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        yield
    finally:
        gc.set_threshold(*before)
