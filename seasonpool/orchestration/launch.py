"""Run a flow from this process: start or find a Prefect server, and use the wait to read the data and open MLflow.

The imports are inside the functions so that the server, the slowest part, is started before any of them.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import partial, wraps
from typing import TYPE_CHECKING, Any, NamedTuple

from seasonpool.domain.connections.redaction import redact
from seasonpool.domain.environment import loading, quiet, variables
from seasonpool.domain.errors import DeliveryError, HeldError, RunError, naming_a_full_disk, unless_transient
from seasonpool.domain.settings import Settings
from seasonpool.orchestration.flows import load
from seasonpool.orchestration.prefect_server import PrefectServer, orchestrator
from seasonpool.services.runs.clock import Clock
from seasonpool.services.runs.notify import notifying
from seasonpool.services.workspace import Answer, Workspace
from seasonpool.storage.store import Release
from seasonpool.storage.store.history import find_id
from seasonpool.tracking import Tracker, TrackingError

if TYPE_CHECKING:
    from seasonpool.services.backtest import BacktestRun
    from seasonpool.services.runs.state import PipelineRun


class RunOutcome(NamedTuple):
    release: Release
    notes: list[str]  # what went wrong without stopping the run
    delivered: list[str]  # the targets that hold the current release
    fault: RunError | None  # if the release was held back or not delivered; raise it after showing the release

    def answer(self) -> Answer[str]:
        """Return the release's id with the notes and warnings that the command's closing summary shows."""
        from seasonpool.services.forecasts import summary_notes

        manifest = self.release.manifest
        warnings = [*manifest.objections, *manifest.verdict.warnings, *self.notes]
        return Answer(self.release.id, summary_notes(self.release.summary), warnings)


def launch_retrain(
    workspace: Workspace, source: Any, reason: str | None = None, force: bool = False, candidate: bool = False
) -> RunOutcome:
    """Run the `retrain` flow to its end. A release that the gate holds back is returned like any other."""
    settings = workspace.settings

    def read() -> Any:
        from seasonpool.services.runs.plans import plan_retrain

        return plan_retrain(source, settings, candidate)

    shown = {"source": redact(source), "horizon": settings.horizon, "model": settings.model, "as_of": settings.as_of}
    return _launch("retrain", shown | {"candidate": candidate}, settings, read, reason, force)


def launch_rerun(workspace: Workspace, reason: str | None = None, force: bool = False, **request: Any) -> RunOutcome:
    """Run the `rerun` flow to its end. `request` holds the arguments of `plan_rerun`."""
    settings = workspace.settings

    def read() -> Any:
        from seasonpool.services.runs.plans import plan_rerun

        return plan_rerun(settings, **request)

    find_id(settings.home, request.get("release") or "current")  # refuse before a mistyped home folder is created
    return _launch("rerun", request, settings, read, reason, force)


def launch_backtest(workspace: Workspace, source: Any, **request: Any) -> "BacktestRun":
    """Run the `backtest` flow to its end. `request` holds the other fields of a `BacktestRequest`."""
    settings = workspace.settings
    clock, tracker = Clock(), Tracker(settings)
    with _with_prefect(settings) as server:
        with loading():
            from seasonpool.services.backtest import BacktestRequest, BacktestRun

        run = BacktestRun(settings, BacktestRequest(source, **request), tracker, clock)
        shown = {"source": redact(source), "models": list(settings.models), "horizon": settings.horizon}
        _run_flow("backtest", shown, server, run, lambda: load("backtest").pipeline(run))
    return run


def _launch(
    name: str, shown: dict[str, Any], settings: Settings, read: Callable[[], Any], reason: str | None, force: bool
) -> RunOutcome:
    clock, tracker, fault = Clock(), Tracker(settings), None
    try:
        with notifying(settings), _with_prefect(settings) as server:
            with loading():
                from seasonpool.services.runs.state import PipelineRun

            run = PipelineRun(settings, read, reason, force, tracker, clock)
            shown = shown | {"reason": reason, "force": force}
            _run_flow(name, shown, server, run, lambda: load("retrain").pipeline(run).id)
    except (HeldError, DeliveryError) as error:
        fault = error
    assert run.release
    return RunOutcome(run.release, run.notes, run.delivered, fault)


@contextmanager
def _with_prefect(settings: Settings) -> Iterator[PrefectServer]:
    with variables(quiet()), naming_a_full_disk(settings.home), orchestrator(settings) as server:
        yield server


def _run_flow(
    name: str, shown: dict[str, Any], server: PrefectServer, run: "PipelineRun | BacktestRun", work: Callable[[], Any]
) -> None:
    """Read the data and open MLflow while `server` starts. Then do `work` on it as the named flow."""
    clock = run.clock
    with loading():
        with clock.span("ingest"), unless_transient():  # a fault in the input is named at once
            run.plan  # noqa: B018 - reads the source now, and caches it for the flow
        # If MLflow cannot be reached, the flow tries again, and says so.
        with _status("Opening MLflow"), clock.span("mlflow"), suppress(TrackingError):
            if run.tracker:
                run.tracker.connect()
        with _status("Starting Prefect"), clock.span("prefect"):
            from seasonpool.orchestration.client import call_on

            flow = partial(_flow_for(name, run, work), **shown, home=str(run.settings.home))
            server.wait()
    with clock.span("prefect"):
        call_on(server, run, flow)


def _flow_for(name: str, run: "PipelineRun | BacktestRun", work: Callable[[], Any]) -> Callable[..., Any]:
    """Return the named flow, bound to `run`.

    The flow's parameters are only for display in Prefect, so that no frame or password is sent to the server.
    """
    from prefect import flow

    from seasonpool.orchestration.client import summarised

    @flow(persist_result=False, retries=0)
    @wraps(getattr(load(name), name).fn)
    def launched(*_shown: Any, **_named: Any) -> Any:
        with summarised(run):
            return work()

    return launched


def _status(text: str) -> AbstractContextManager[Any]:
    from rich.console import Console

    return Console(stderr=True).status(text) if sys.stderr.isatty() else nullcontext()
