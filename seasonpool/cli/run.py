"""Commands that make releases: `run`, `demo`, `rerun` and `serve`."""

import atexit
import gc
import shlex
import shutil
import sys
from typing import TYPE_CHECKING, Any

import click

from seasonpool.cli.help import SectionedCommand
from seasonpool.cli.notes import say, unwrap
from seasonpool.cli.options import flags, workspace_of
from seasonpool.domain.settings import ForecastOptions, SourceOptions
from seasonpool.domain.settings.operations import HomeOptions, RunOptions, ServeOptions, WorkerOptions

if TYPE_CHECKING:
    from seasonpool.orchestration.launch import RunOutcome

force_option = click.option("--force", is_flag=True, help="Publish the release even if its checks would hold it back.")
candidate_option = click.option(
    "--candidate", is_flag=True, help="Store the release for trial, without making it current. See `promote`."
)
reason_option = click.option("--reason", help="Why this run was started. This is stored with the release.")


@click.command(
    cls=SectionedCommand,
    main="--horizon --id --date --value --frequency --drivers --items --country --home --force",
)
@click.argument("source")
@candidate_option
@force_option
@reason_option
@flags(HomeOptions, ForecastOptions, SourceOptions, RunOptions, WorkerOptions)
def run(source: str, candidate: bool, force: bool, reason: str | None, **given: Any) -> None:
    """Forecast, test, log to MLflow and publish a release.

    SOURCE is a file, a folder, a glob or a database URL. No server needs setting up. If the input or the results look
    wrong beside the current release, the new release is held back and the exit status is 1.
    """
    from seasonpool.orchestration.launch import launch_retrain

    _print_outcome(launch_retrain(workspace_of(**given), source, reason, force, candidate))


@click.command(cls=SectionedCommand, main="--sample --horizon --home --force")
@click.option(
    "--sample",
    type=click.Choice(["texas", "company"]),
    default="texas",
    help="Real house sales in Texas, or a simulated retailer with promotions, launches and stock. Default: texas.",
)
@force_option
@flags(HomeOptions, ForecastOptions, RunOptions, WorkerOptions)
def demo(sample: str, force: bool, **given: Any) -> None:
    """Run on a sample: Texas house sales, or a simulated company."""
    from seasonpool.orchestration.launch import launch_retrain
    from seasonpool.services.samples import demo_source

    source, reading, reason = unwrap(demo_source(workspace_of(**given), sample))
    workspace = workspace_of(**reading | {name: value for name, value in given.items() if value is not None})
    _print_outcome(launch_retrain(workspace, source, reason, force))
    home = f" --home {shlex.quote(given['home'])}" if given["home"] else ""
    program = "seasonpool" if shutil.which("seasonpool") else shlex.quote(sys.argv[0])
    say(f"\nOpen the report in a browser, or try `{program} export --out forecasts.xlsx{home}`.")
    say(f"To explore the forecasts and correct them, open the workbench: `{program} workbench{home}`.")


@click.command(
    cls=SectionedCommand,
    main="--release --reason --as-of --groups --series --where --model --model-options --home --candidate --force",
)
@click.option("--release", metavar="ID", help="The release to repeat. Default: the current release.")
@reason_option
@click.option("--as-of", metavar="DATE", help="Forecast as if this earlier day were the last with sales (YYYY-MM-DD).")
@click.option("--groups", metavar="A,B", multiple=True, help="Refit only these seasonal groups, and keep the rest.")
@click.option("--series", metavar="A,B", multiple=True, help="Refit only these series, and keep the rest.")
@click.option(
    "--where", metavar="CONDITION", help="Refit only the series that meet this, such as \"category = 'Tea'\"."
)
@click.option("--model", help="Use this model instead of the release's own.")
@click.option("--model-options", metavar="A,B", help="The model's options, such as cost=mad,trend=true.")
@candidate_option
@force_option
@flags(HomeOptions, RunOptions, WorkerOptions)
def rerun(reason: str | None, force: bool, **given: Any) -> None:
    """Repeat a release from its stored input and settings.

    With no other flag, the numbers come out the same. The result is a new release that names the repeated one.
    """
    from seasonpool.orchestration.launch import launch_rerun

    request = {name: given.pop(name) for name in ("release", "groups", "series", "where", "candidate")}
    workspace = workspace_of(**given)
    changes = {name: getattr(workspace.settings, name) for name in ("as_of", "model", "model_options") if given[name]}
    _print_outcome(launch_rerun(workspace, reason, force, **request, **changes))


@click.command(
    cls=SectionedCommand, main="--cron --timezone --workbench-port --prefect-port --mlflow-port --horizon --home"
)
@click.argument("source", envvar="SEASONPOOL_SOURCE")
@flags(ServeOptions, HomeOptions, ForecastOptions, SourceOptions, RunOptions, WorkerOptions)
def serve(source: str, **given: Any) -> None:
    """Retrain on a schedule, with the Prefect and MLflow pages.

    SOURCE is read afresh for each run. Ctrl-C stops everything that this command started.
    """
    from seasonpool.orchestration.serve import serve as serve_forever

    serve_forever(source, given)


def _print_outcome(outcome: "RunOutcome") -> None:
    from seasonpool.reporting.terminal.outcome import outcome_rows
    from seasonpool.reporting.terminal.summary import format_rows

    atexit.register(gc.freeze)  # exits sooner: the garbage collector then skips Prefect's and MLflow's many objects
    click.echo(format_rows(outcome_rows(outcome.release, outcome.notes, outcome.delivered)))
    if outcome.fault:
        raise outcome.fault
