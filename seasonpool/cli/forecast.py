"""`forecast`: the numbers alone, with no home folder."""

from pathlib import Path
from typing import Any

import click

from seasonpool.cli.help import SectionedCommand
from seasonpool.cli.options import (
    exact_option,
    flags,
    out_option,
    quantiles_option,
)
from seasonpool.domain.settings import ForecastOptions, SourceOptions, WorkerOptions, load_settings


@click.command(
    cls=SectionedCommand,
    main="--out --horizon --id --date --value --frequency --drivers --attributes --country --quantiles",
)
@click.argument("source")
@out_option
@exact_option
@quantiles_option
@flags(ForecastOptions, SourceOptions, WorkerOptions)
def forecast(source: str, out: Path, exact: bool, quantiles: str | None, **given: Any) -> None:
    """Forecast in one shot, with no servers and no home folder.

    SOURCE is a file, a folder, a glob or a database URL. The forecasts are the same as `run` makes, before overrides.
    """
    from seasonpool.reporting.terminal.summary import format_rows, summary_rows
    from seasonpool.services import forecasts

    table, summary = forecasts.forecast(source, load_settings(**given), quantiles, out, exact).value
    # The summary's rows include the answer's notes.
    click.echo(format_rows([*summary_rows(summary), ("Written", f"{out} ({len(table):,} rows)")]))
