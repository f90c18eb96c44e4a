"""Talking to a Prefect server: from the process that launches a flow, and from inside the flow."""

import re
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import httpx
from prefect import get_client
from prefect.artifacts import create_markdown_artifact
from prefect.client.schemas.filters import FlowRunFilter
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.runtime import flow_run
from prefect.settings import PREFECT_API_URL, temporary_settings

from seasonpool.core.errors import InputError
from seasonpool.core.redaction import redact
from seasonpool.operations.outcome import outcome_rows
from seasonpool.operations.run import Run
from seasonpool.servers.orchestrator import Orchestrator


@contextmanager
def connected(server: Orchestrator, run: Run) -> Iterator[None]:
    """Send flows to `server`."""
    with temporary_settings({PREFECT_API_URL: server.url}):
        try:
            check_server(server)
            yield
        finally:
            if server.child and run.flow_run:
                _await_history(run)


@contextmanager
def summarised(run: Run) -> Iterator[None]:
    """Inside a flow: tie `run` to the flow run, and leave its outcome on Prefect's page."""
    run.flow_run = flow_run.id
    try:
        with run.clock.span("prefect"):
            yield
    except Exception as error:
        run.notes.append(str(error))
        raise
    finally:
        with suppress(httpx.HTTPError):
            create_markdown_artifact(_summary(run), key=f"{flow_run.flow_name}-summary")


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
    this_run = FlowRunFilter.model_validate({"id": {"any_": [run.flow_run]}})
    deadline = time.monotonic() + 10
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            states = [each.state for each in client.read_task_runs(flow_run_filter=this_run)]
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
