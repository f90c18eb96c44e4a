"""A run under Prefect: each stage is a task, passing faults are retried, and a summary is left behind."""

import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Literal

import httpx
from prefect import get_client, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.filters import FlowRunFilter
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.runtime import flow_run
from prefect.settings import PREFECT_API_URL, temporary_settings

from forecasting.models.registry import MODELS
from seasonpool.core.errors import InputError, is_transient
from seasonpool.core.redaction import redact
from seasonpool.fitting.catalog import AUTO
from seasonpool.operations.outcome import outcome_rows
from seasonpool.operations.run import Run
from seasonpool.servers.orchestrator import Orchestrator
from seasonpool.settings import Settings, load_settings

ModelName = Literal[AUTO, *MODELS]  # type: ignore[valid-type]  # a list to choose from in Prefect's form

# A command hands its run to the flow here, because a frame or a password must not travel as a parameter.
LAUNCHED: ContextVar[Run | None] = ContextVar("launched", default=None)


def deployed_settings(config: str | None, **given: object) -> Settings:
    """Return a deployed run's settings. A worker runs in a temporary folder, where a relative home would be lost."""
    settings = load_settings(config, **given)
    if not settings.home.expanduser().is_absolute():
        raise InputError("A deployment needs its home folder as an absolute path. Set `home`, or SEASONPOOL_HOME.")
    return settings


def execute(run: Run) -> str:
    """Carry out `run` inside a flow, and return its release's id."""

    def as_task(name: str, work: Callable[[], None]) -> None:
        task(
            name=name,
            task_run_name=name,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=run.settings.retries,
            retry_delay_seconds=[2 * 3**attempt for attempt in range(run.settings.retries)] or None,
            retry_condition_fn=lambda _task, _run, state: is_transient(state.data),
        )(work)()

    run.call, run.flow_run = as_task, flow_run.id
    try:
        with run.clock.span("prefect"):
            return run.execute().id
    except Exception as error:
        run.notes.append(str(error))
        raise
    finally:
        with suppress(httpx.HTTPError):
            create_markdown_artifact(_summary(run), key=f"{flow_run.flow_name}-summary")


@contextmanager
def connected(server: Orchestrator, run: Run) -> Iterator[None]:
    """Send flows to `server`, and hand them `run`."""
    token = LAUNCHED.set(run)
    with temporary_settings({PREFECT_API_URL: server.url}):
        try:
            check_server(server)
            yield
        finally:
            LAUNCHED.reset(token)
            if server.child and run.flow_run:
                _await_history(run)


def check_server(server: Orchestrator) -> None:
    with temporary_settings({PREFECT_API_URL: server.url}), get_client(sync_client=True) as client:
        if fault := client.api_healthcheck():
            raise InputError(
                f"Cannot reach the Prefect server at {redact(server.url)} ({type(fault).__name__}). "
                "Start it, or unset --prefect-url and PREFECT_API_URL to run without one."
            )


def _await_history(run: Run) -> None:
    """Tasks are recorded in the background, and a server that stops at once loses the last of them."""
    with ThreadPoolExecutor() as threads:  # in a notebook's own thread, which has an event loop, they would not wait
        for sender in (EventsWorker, APILogWorker):
            threads.submit(sender.drain_all, timeout=10)
    own = FlowRunFilter.model_validate({"id": {"any_": [run.flow_run]}})
    deadline = time.monotonic() + 10
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            states = [each.state for each in client.read_task_runs(flow_run_filter=own)]
            if sum(bool(state and state.is_final()) for state in states) >= len(run.stages):
                return
            time.sleep(0.1)


def _summary(run: Run) -> str:
    rows = outcome_rows(run.release, run.notes) if run.release else [("Failed", note) for note in run.notes]
    lines = ["| | |", "| --- | --- |", *(f"| {label} | {_plain(text)} |" for label, text in rows)]
    if run.release and (logged := run.release.manifest["mlflow"]) and logged["url"]:
        lines += ["", f"[Open the run in MLflow]({logged['url']})"]
    return "\n".join(lines)


def _plain(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&!])", r"\\\1", " ".join(text.split()))
