"""Run a flow from this process: start or find a Prefect server, and use the wait to read the data and open MLflow."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from flows.errors import InputError
from flows.operations.clock import Clock
from flows.operations.errors import HeldError, is_passing, naming_a_full_disk
from flows.servers.environment import quiet, variables
from flows.servers.orchestrator import Orchestrator, orchestrator
from flows.settings import Settings
from flows.store import Release

if TYPE_CHECKING:
    from flows.operations.run import Run

Outcome = tuple[Release, list[str]]  # and notes on what went wrong without stopping the run

# The command reports a failure itself, once. Prefect's log of it goes to the server.
CLIENT = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL", "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL"}


def launch_retrain(source: Any, settings: Settings, reason: str | None = None, force: bool = False) -> Outcome:
    """Run the `retrain` flow to its end. A release that the gate holds back is in the result, and is no error."""
    with _server(settings) as (server, clock):
        from flows.operations.plans import plan_retrain
        from flows.sources import redact

        run = _prepare(settings, lambda: plan_retrain(source, settings), reason, force, clock)
        with clock.span("prefect"):
            from flows.retrain import retrain

            shown = {"source": redact(source), "horizon": settings.horizon, "model": settings.model}
            return _drive(retrain, run, server, shown | {"as_of": settings.as_of})


def launch_rerun(settings: Settings, reason: str | None = None, force: bool = False, **request: Any) -> Outcome:
    """Run the `rerun` flow to its end. `request` holds the arguments of `plan_rerun`."""
    with _server(settings) as (server, clock):
        from flows.operations.plans import plan_rerun

        run = _prepare(settings, lambda: plan_rerun(settings, **request), reason, force, clock)
        with clock.span("prefect"):
            from flows.rerun import rerun

            return _drive(rerun, run, server, request)


@contextmanager
def _server(settings: Settings) -> Iterator[tuple[Orchestrator, Clock]]:
    clock = Clock()
    with (
        naming_a_full_disk(settings.home),
        orchestrator(settings) as server,
        variables(quiet() | CLIENT | server.environment),
    ):
        yield server, clock


def _prepare(settings: Settings, read: Callable[[], Any], reason: str | None, force: bool, clock: Clock) -> "Run":
    """Read the input now, so that a fault in it is named at once. A passing fault is left to the flow's retries."""
    from flows.operations.run import Run
    from flows.tracking import Tracker

    run = Run(settings, read, reason, force, Tracker(settings), clock)
    try:
        with clock.span("ingest"):
            run.plan  # noqa: B018 - cached for the flow
    except Exception as error:
        if not is_passing(error):
            raise
    return run


def _drive(flow: Any, run: "Run", server: Orchestrator, parameters: dict[str, Any]) -> Outcome:
    from flows.orchestration import connected
    from flows.sources import redact
    from flows.tracking import TrackingError

    if server.child and run.tracker:
        with run.clock.span("mlflow"), suppress(TrackingError):  # the flow tries again, and says so if it fails
            run.tracker.connect()
    server.wait()
    with connected(server, run) as fault, suppress(HeldError):
        if fault:
            raise InputError(
                f"Cannot reach the Prefect server at {redact(server.url)} ({type(fault).__name__}). "
                "Start it, or unset --prefect-url and PREFECT_API_URL to run without one."
            )
        flow(**parameters, home=str(run.settings.home), reason=run.reason, force=run.force)
    assert run.release
    return run.release, run.notes
