"""Talking to a Prefect server: from the process that launches a flow, and from inside the flow."""

import logging
import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import Context
from typing import Any

import httpx
from prefect import get_client
from prefect.artifacts import create_markdown_artifact
from prefect.client.schemas.filters import FlowRunFilter
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker, PrefectConsoleHandler
from prefect.runtime import flow_run
from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

from seasonpool.domain.connections.redaction import redact, scrub
from seasonpool.domain.environment import silenced
from seasonpool.domain.errors import InputError, SeasonpoolError
from seasonpool.domain.wording import on_the_command_line
from seasonpool.orchestration.prefect_server import Orchestrator
from seasonpool.orchestration.profile import inside_a_flow
from seasonpool.reporting.terminal.outcome import outcome_rows
from seasonpool.services.runs.state import Run


def call_on(server: Orchestrator, run: Run, flow: Callable[[], object]) -> None:
    """Run a flow on `server`, and leave the caller's settings and logging as they were."""
    if not server.url:
        flow()  # as a subflow of the caller's
    elif inside_a_flow():
        Context().run(call_on, server, run, flow)  # another server knows nothing of the caller's flow run
    else:
        # The command reports a failure itself, once. Prefect's log of it goes to the server.
        console = [handler for handler in logging.getLogger().handlers if isinstance(handler, PrefectConsoleHandler)]
        with _pointed_at(server), silenced(*console, logging.getLogger("prefect._internal")):
            check_server(server)
            try:
                flow()
            finally:
                _await_history(run, server)


@contextmanager
def summarised(run: Run) -> Iterator[None]:
    """Inside a flow: tie `run` to the flow run, and leave its outcome on Prefect's page."""
    run.flow_run, fault = flow_run.id, None
    try:
        with run.clock.span("prefect"):
            yield
    except Exception as error:
        fault = error.cause if isinstance(error, SeasonpoolError) else scrub(str(error))
        raise
    finally:
        with suppress(httpx.HTTPError):
            create_markdown_artifact(_summary(run, fault), key=f"{flow_run.flow_name}-summary")


def check_server(server: Orchestrator) -> None:
    """A server with a login says that it is healthy to anybody, so ask it for something too."""
    try:
        with _pointed_at(server), get_client(sync_client=True) as client:
            if fault := client.api_healthcheck():
                raise fault
            client.read_flows(limit=1)
    except Exception as error:
        if isinstance(error, httpx.HTTPStatusError) and error.response.status_code in (401, 403):
            raise InputError(
                f"The Prefect server at {redact(server.url)} refuses this login. Set PREFECT_API_AUTH_STRING to "
                "user:password, or PREFECT_API_KEY for Prefect Cloud."
            ) from None
        raise InputError(
            f"Cannot reach the Prefect server at {redact(server.url)} ({type(error).__name__}). Start it, or to run "
            "without one, unset [[prefect_url]] and PREFECT_API_URL, in your Prefect profile too."
        ) from None


def _pointed_at(server: Orchestrator) -> AbstractContextManager[object]:
    login: dict[Any, str] = {PREFECT_API_AUTH_STRING: server.login} if server.login else {}
    return temporary_settings({PREFECT_API_URL: server.url, **login})


def _await_history(run: Run, server: Orchestrator) -> None:
    """Tasks are recorded in the background, and a server that stops at once loses the last of them."""
    with ThreadPoolExecutor() as threads:  # in a notebook's own thread, which has an event loop, they would not wait
        for sender in (EventsWorker, APILogWorker):
            threads.submit(sender.drain_all, timeout=10)
    if not (server.child and run.flow_run):
        return
    this_run = FlowRunFilter.model_validate({"id": {"any_": [run.flow_run]}})
    deadline = time.monotonic() + 10
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            states = [each.state for each in client.read_task_runs(flow_run_filter=this_run)]
            if sum(bool(state and state.is_final()) for state in states) >= len(run.stages):
                return
            time.sleep(0.1)


def _summary(run: Run, fault: str | None) -> str:
    rows = outcome_rows(run.release, run.notes, run.delivered) if run.release else []
    rows += [("Failed", fault)] if fault else []
    lines = ["| | |", "| --- | --- |", *(f"| {label} | {_plain(text)} |" for label, text in rows)]
    if run.release and (logged := run.release.manifest.mlflow) and logged.url:
        lines += ["", f"[Open the run in MLflow]({logged.url})"]
    return "\n".join(lines)


def _plain(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&!])", r"\\\1", " ".join(on_the_command_line(text).split()))
