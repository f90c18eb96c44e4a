"""`decompose`: split each series into its components."""

from pathlib import Path
from typing import Any

import click

from seasonpool.cli.help import SectionedCommand
from seasonpool.cli.notes import say, unwrap
from seasonpool.cli.options import exact_option, flags, out_option
from seasonpool.domain.settings import ForecastOptions, SourceOptions, WorkerOptions, load_settings

FORECAST_ONLY = (
    "horizon",
    "holdouts",
    "reconcile",
)  # settings that cannot affect a decomposition, so it has no such flags


@click.command(cls=SectionedCommand, main="--out --diagnostics --model --model-options --id --date --value")
@click.argument("source")
@out_option
@click.option("--diagnostics", type=Path, metavar="FILE", help="Also write each series' diagnostics to this file.")
@exact_option
@flags(ForecastOptions, SourceOptions, WorkerOptions)
def decompose(source: str, out: Path, diagnostics: Path | None, exact: bool, **given: Any) -> None:
    """Split each series into level, season and remainder.

    The parts are in the units of the sales and add up to them. The command prints the model's estimates, and tests of
    its one-step errors: a small ljung_box_p means that the errors still contain a pattern.
    """
    from seasonpool.reporting.terminal.diagnostics import describe
    from seasonpool.services import forecasts

    found = unwrap(forecasts.decompose(source, load_settings(**given), out, diagnostics, exact))
    click.echo(describe(found.diagnostics))
    say(f"\nWrote {len(found.components):,} rows to {out}")


decompose.params = [parameter for parameter in decompose.params if parameter.name not in FORECAST_ONLY]
