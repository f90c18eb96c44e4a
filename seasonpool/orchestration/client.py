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
from prefect.events.worker import EventsWorker  # internal: Prefect has no public way to send its queued events
from prefect.logging.handlers import APILogHandler, PrefectConsoleHandler
from prefect.runtime import flow_run
from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

from seasonpool.domain.connections.redaction import redact, scrub
from seasonpool.domain.environment import silenced
from seasonpool.domain.errors import InputError, SeasonpoolError
from seasonpool.domain.wording import on_the_command_line
from seasonpool.orchestration.prefect_server import PrefectServer
from seasonpool.orchestration.profile import inside_a_flow
from seasonpool.reporting.terminal.leaderboard import leaderboard_rows
from seasonpool.reporting.terminal.outcome import outcome_rows
from seasonpool.services.backtest import BacktestRun
from seasonpool.services.runs.state import PipelineRun


def call_on(server: PrefectServer, run: PipelineRun | BacktestRun, flow: Callable[[], object]) -> None:
    """Run a flow on `server`, and leave the caller's settings and logging as they were."""
    if not server.url:
        flow()  # as a subflow of the caller's
    elif inside_a_flow():
        Context().run(call_on, server, run, flow)  # another server knows nothing of the caller's flow run
    else:
        # Silence Prefect's console, so that the caller reports a failure only once. The server still gets the log.
        console = [handler for handler in logging.getLogger().handlers if isinstance(handler, PrefectConsoleHandler)]
        with _pointed_at(server), silenced(*console, logging.getLogger("prefect._internal")):
            check_server(server)
            try:
                flow()
            finally:
                _await_history(run, server)


@contextmanager
def summarised(run: PipelineRun | BacktestRun) -> Iterator[None]:
    """Inside a flow, record Prefect's id for `run`, and at the end publish a summary of it as a Prefect artifact."""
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


def check_server(server: PrefectServer) -> None:
    """Refuse a server that is down or rejects our login. The health check needs no login, so also read a flow."""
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


def _pointed_at(server: PrefectServer) -> AbstractContextManager[object]:
    login: dict[Any, str] = {PREFECT_API_AUTH_STRING: server.login} if server.login else {}
    return temporary_settings({PREFECT_API_URL: server.url, **login})


def _await_history(run: PipelineRun | BacktestRun, server: PrefectServer) -> None:
    """Wait until the server has recorded the run's tasks. It does so in the background, and may be stopped next."""
    # Both calls return without waiting in a thread that has an event loop, as a notebook's does. So use other threads.
    with ThreadPoolExecutor() as threads:
        threads.submit(EventsWorker.drain_all, timeout=10)
        threads.submit(APILogHandler().flush)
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


def _summary(run: PipelineRun | BacktestRun, fault: str | None) -> str:
    if isinstance(run, BacktestRun):
        rows = [("Tested", run.board.tested), *leaderboard_rows(run.board.overall)] if run.board else []
        rows += [*(("Note", note) for note in run.notes), *(("Warning", warning) for warning in run.warnings)]
        logged = run.logged
    else:
        rows = outcome_rows(run.release, run.notes, run.delivered) if run.release else []
        logged = run.release.manifest.mlflow if run.release else None
    rows += [("Failed", fault)] if fault else []
    lines = [
        "| | |",
        "| --- | --- |",
        *(f"| {_markdown_cell(label)} | {_markdown_cell(text)} |" for label, text in rows),
    ]
    if logged and logged.url:
        lines += ["", f"[Open the run in MLflow]({logged.url})"]
    return "\n".join(lines)


def _markdown_cell(text: str) -> str:
    """Word a message for an operator, put it on one line, and escape what Markdown would interpret."""
    return re.sub(r"([\\`*_\[\]<>|&!])", r"\\\1", " ".join(on_the_command_line(text).split()))
