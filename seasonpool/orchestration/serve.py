"""`seasonpool serve`: start the servers and the runner of deployments, watch them, and stop them together."""

import os
import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from seasonpool.domain.connections.redaction import redact
from seasonpool.domain.environment import loading, quiet, variables
from seasonpool.domain.errors import InputError, unless_transient
from seasonpool.domain.settings import Settings, load_settings
from seasonpool.orchestration.prefect_server import PrefectServer, orchestrator
from seasonpool.orchestration.process import HOST, ChildProcess, free_port
from seasonpool.services.delivery import behind, deliver
from seasonpool.services.runs.notify import check_services
from seasonpool.services.runs.plans import plan_retrain
from seasonpool.storage.store.writing import make_home
from seasonpool.tracking import Tracker
from seasonpool.tracking.tracker import ARTIFACTS, connectable

RUNNER_GRACE = 20  # seconds to cancel a flow run and pause the schedule
WORKBENCH_GRACE = 10  # seconds to finish a save
CATCH_UP = 300  # seconds between attempts to update a target that is behind


def serve(source: str, flags: dict[str, Any]) -> None:
    """Serve until Ctrl-C or SIGTERM. `flags` reach each run as environment variables, so Prefect sees no password."""
    settings = load_settings(**flags)
    _check_schedule(settings)
    check_services(settings)
    if settings.workbench_port:
        free_port(settings.workbench_port, "[[workbench_port]]")
    home = make_home(settings.home)
    with _until_stopped(), ExitStack() as children:
        prefect = children.enter_context(orchestrator(settings, lasting=True))
        with unless_transient():
            plan_retrain(source, settings)  # a fault in the source is better found now than at the first scheduled run
        if prefect.child is None:
            _check_users_server(prefect)
        mlflow, page = children.enter_context(_mlflow(settings, home))
        prefect.wait()
        given = {name: value for name, value in flags.items() if value is not None}
        given |= {"source": source, "home": home, "mlflow_ui": settings.mlflow_ui or page}
        environment = {f"SEASONPOOL_{name.upper()}": str(value) for name, value in given.items()} | prefect.environment
        environment["PREFECT_UI_URL"] = os.environ.get("PREFECT_UI_URL", prefect.url.removesuffix("/api"))
        print(f"Prefect   {redact(environment['PREFECT_UI_URL'])}\nMLflow    {redact(page)}", flush=True)
        runner = ChildProcess(
            "The runner of deployments", ["seasonpool.orchestration.runner"], environment, grace=RUNNER_GRACE
        )
        children.enter_context(runner)
        started = [prefect.child, mlflow, runner]
        if settings.workbench_port is not None:  # it prints its own address
            command = ["seasonpool", "workbench", "--no-open", "--port", str(settings.workbench_port)]
            started.append(
                children.enter_context(ChildProcess("The workbench", command, environment, grace=WORKBENCH_GRACE))
            )
        _watch([child for child in started if child], settings)


def _watch(children: list[ChildProcess], settings: Settings) -> None:
    """Raise when any child process stops. Until then, keep retrying the targets that lack the current release."""
    due = time.monotonic() + CATCH_UP
    while True:
        for child in children:
            child.check()
        if time.monotonic() > due:
            with suppress(InputError):  # the next run reports this fault
                if behind(settings.home):
                    deliver(settings)
            due = time.monotonic() + CATCH_UP
        time.sleep(0.5)


@contextmanager
def _mlflow(settings: Settings, home: Path) -> Iterator[tuple[ChildProcess | None, str]]:
    """Yield MLflow's process (None for the user's own server) and its address. Runs use its database directly."""
    tracker = Tracker(settings)
    if tracker.remote:
        yield None, tracker.uri
        return
    port = free_port(settings.mlflow_port, "[[mlflow_port]]")
    tracker.connect()
    environment = {
        "MLFLOW_BACKEND_STORE_URI": connectable(tracker.uri),
        "MLFLOW_REGISTRY_STORE_URI": None if tracker.registry.startswith("http") else connectable(tracker.registry),
        "MLFLOW_TRACKING_URI": None,
        "MLFLOW_REGISTRY_URI": None,
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    }
    arguments = ["mlflow", "server", "--host", HOST, "--port", str(port), "--workers", "1"]
    arguments += ["--artifacts-destination", (home / ARTIFACTS).as_uri()]
    with ChildProcess("The MLflow server", arguments, environment, home / "mlflow.log") as child:
        child.wait_for(f"http://{HOST}:{port}/health")
        yield child, f"http://{HOST}:{port}"


def _check_users_server(prefect: PrefectServer) -> None:
    with variables(quiet()):
        from seasonpool.orchestration.client import check_server

        check_server(prefect)


def _check_schedule(settings: Settings) -> None:
    try:
        ZoneInfo(settings.timezone)
    except (KeyError, ValueError, OSError):
        raise InputError(f"[[timezone]]: '{settings.timezone}' is unknown. Use a name such as Europe/Berlin.") from None
    with variables(quiet()), loading():
        # Internal: no public interface finds a schedule's next date without a running server.
        from prefect._vendor.croniter import croniter
        from prefect.client.schemas.schedules import CronSchedule
    try:  # Prefect must accept the expression, and it must name a day that exists, unlike 30 February
        croniter(CronSchedule(cron=settings.cron).cron, datetime.now()).get_next()
    except ValueError:
        raise InputError(
            f"[[cron]]: '{settings.cron}' is not a schedule. Give minute, hour, day, month and weekday: '0 6 * * 1'."
        ) from None


@contextmanager
def _until_stopped() -> Iterator[None]:
    """Treat SIGTERM like Ctrl-C, and both as a normal end."""
    stops = (signal.SIGINT, signal.SIGTERM)
    before = [signal.signal(stop, signal.default_int_handler) for stop in stops]
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        for stop, handler in zip(stops, before, strict=True):
            signal.signal(stop, handler)
