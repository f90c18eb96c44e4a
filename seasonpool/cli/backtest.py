"""`backtest`: compare models on the same hold-outs."""

from pathlib import Path
from typing import Any

import click

from seasonpool.cli.help import SectionedCommand
from seasonpool.cli.notes import unwrap
from seasonpool.cli.options import exact_option, flags, out_or_print_option, some_flags, workspace_of
from seasonpool.domain.settings import ForecastOptions, SourceOptions
from seasonpool.domain.settings.operations import (
    BacktestOptions,
    HomeOptions,
    RunOptions,
    TrackingOptions,
    WorkerOptions,
)


@click.command(cls=SectionedCommand, main="--models --by --against --out --horizon --holdouts --model-options --home")
@click.argument("source")
@click.option("--by", metavar="A,B", multiple=True, help="Rank the models within each value of these attributes.")
@click.option(
    "--against", metavar="FILE", help="Score your own past forecasts too: unique_id, ds, forecast and perhaps cutoff."
)
@out_or_print_option
@exact_option
@some_flags(RunOptions, ("prefect_url", "mlflow_ui", "retries"))
@flags(BacktestOptions, HomeOptions, ForecastOptions, SourceOptions, TrackingOptions, WorkerOptions)
def backtest(
    source: str, by: tuple[str, ...], against: str | None, out: Path | None, exact: bool, **given: Any
) -> None:
    """Compare models on the same hold-outs, and publish nothing.

    SOURCE is a file, a folder, a glob or a database URL. The result is logged to MLflow, with a run for each model. A
    model that fails is named in a warning, and the others are still ranked.
    """
    from seasonpool.orchestration.launch import launch_backtest
    from seasonpool.reporting.terminal.leaderboard import LEGEND, format_leaderboard

    run = launch_backtest(workspace_of(**given), source, by=by, against=against, out=out, exact=exact)
    board = unwrap(run.answer())
    parts = [board.tested, format_leaderboard(board.overall)]
    if out is None and board.table is not board.overall:
        parts.append(format_leaderboard(board.table))
    ending = [LEGEND]
    if out is not None:
        ending.append(f"Written  {out}")
    if run.logged:
        ending.append(f"MLflow   run {run.logged.run} in {run.logged.uri}")
    click.echo("\n\n".join([*parts, "\n".join(ending)]))
