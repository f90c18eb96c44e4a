"""Commands that make releases: `run`, `demo`, `rerun` and `serve`."""

import atexit
import gc
import shlex
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from seasonpool.cli.options import flags
from seasonpool.domain.settings import ForecastOptions, SourceOptions, load_settings
from seasonpool.domain.settings.operations import HomeOptions, RunOptions, ServeOptions, WorkerOptions
from seasonpool.domain.wording import on_the_command_line

if TYPE_CHECKING:
    from seasonpool.orchestration.launch import Outcome

force_option = click.option("--force", is_flag=True, help="Publish even if the gate objects.")
reason_option = click.option("--reason", help="Why this run was started. The release keeps it.")


@contextmanager
def failing_plainly() -> Iterator[None]:
    """Turn a failed run into one message and exit status 1."""
    from seasonpool.domain.errors import RunError

    try:
        yield
    except RunError as error:
        raise click.ClickException(on_the_command_line(error.cause)) from None


@click.command()
@click.argument("source")
@force_option
@reason_option
@flags(HomeOptions, ForecastOptions, SourceOptions, RunOptions, WorkerOptions)
def run(source: str, force: bool, reason: str | None, **given: Any) -> None:
    """Forecast, test, log to MLflow and publish a release.

    SOURCE is a file, a folder, a glob or a database URL. No server needs setting up. If the results or the input look
    wrong beside the current release, that one stays and the exit status is 1.
    """
    from seasonpool.orchestration.launch import launch_retrain

    with failing_plainly():
        _close(launch_retrain(source, load_settings(**given), reason, force))


@click.command()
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
    from seasonpool.ingestion.samples import DEMO_COMPANY, SAMPLE
    from seasonpool.orchestration.launch import launch_retrain

    source, reading, reason = SAMPLE, {"id": "city", "date": "date", "value": "sales"}, None
    if sample == "company":
        from seasonpool.ingestion.samples.company import is_company, open_company, write_company

        folder = load_settings(**given).home / DEMO_COMPANY
        company = open_company(folder) if is_company(folder) else write_company(folder)
        source, reading, reason = company.sales, company.settings, "A demo on a simulated company"
        click.echo(f"This company is simulated: none of its numbers is real. Its files are in {company.folder}.\n")
    settings = load_settings(**reading | {name: value for name, value in given.items() if value is not None})
    with failing_plainly():
        _close(launch_retrain(source, settings, reason, force))
    home = f" --home {shlex.quote(given['home'])}" if given["home"] else ""
    program = "seasonpool" if shutil.which("seasonpool") else shlex.quote(sys.argv[0])
    click.echo(f"\nOpen the report in a browser, or try `{program} export --out forecasts.xlsx{home}`.")
    click.echo(f"To explore the forecasts and correct them, open the workbench: `{program} workbench{home}`.")


@click.command()
@click.option("--release", metavar="ID", help="The release to repeat. Default: the current one.")
@reason_option
@click.option("--as-of", metavar="DATE", help="Forecast as if this earlier day were the last with sales (YYYY-MM-DD).")
@click.option("--groups", metavar="A,B", multiple=True, help="Refit only these groups, and keep the rest.")
@click.option("--series", metavar="A,B", multiple=True, help="Refit only these series, and keep the rest.")
@click.option("--model", help="Use this model instead.")
@click.option("--model-options", metavar="A,B", help="Its options, such as cost=mad,trend=true.")
@force_option
@flags(HomeOptions, RunOptions, WorkerOptions)
def rerun(
    release: str | None, reason: str | None, groups: tuple[str, ...], series: tuple[str, ...], force: bool, **given: Any
) -> None:
    """Repeat a release from its stored input and settings.

    With no other flag it gives the same numbers. The result is a new release that names its parent.
    """
    from seasonpool.orchestration.launch import launch_rerun

    settings = load_settings(**given)
    changes = {name: getattr(settings, name) for name in ("as_of", "model", "model_options") if given[name]}
    with failing_plainly():
        _close(launch_rerun(settings, reason, force, release=release, groups=groups, series=series, **changes))


@click.command()
@click.argument("source", envvar="SEASONPOOL_SOURCE")
@flags(ServeOptions, HomeOptions, ForecastOptions, SourceOptions, RunOptions, WorkerOptions)
def serve(source: str, **given: Any) -> None:
    """Retrain on a schedule, with the Prefect and MLflow pages.

    SOURCE is read afresh for each run. Ctrl-C stops everything that this command started.
    """
    from seasonpool.orchestration.serve import serve as serve_forever

    with failing_plainly():
        serve_forever(source, given)


def _close(outcome: "Outcome") -> None:
    from seasonpool.reporting.terminal.outcome import outcome_rows
    from seasonpool.reporting.terminal.summary import format_rows

    atexit.register(gc.freeze)  # spares a last sweep over all of Prefect's and MLflow's objects
    click.echo(format_rows(outcome_rows(outcome.release, outcome.notes, outcome.delivered)))
    if outcome.fault:
        raise outcome.fault
