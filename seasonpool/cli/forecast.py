"""`forecast`: the numbers alone, with no home folder."""

from pathlib import Path
from typing import Any

import click

from seasonpool.cli.options import flags, quantiles_option
from seasonpool.domain.settings import ForecastOptions, SourceOptions, WorkerOptions, load_settings
from seasonpool.domain.settings.quantiles import parse_quantiles

out_option = click.option(
    "--out", required=True, type=Path, metavar="FILE", help="The file to write: .parquet, .csv or .xlsx."
)


@click.command()
@click.argument("source")
@out_option
@click.option("--exact", is_flag=True, help="Write a CSV's text as it is, even where a spreadsheet would run it.")
@quantiles_option
@flags(ForecastOptions, SourceOptions, WorkerOptions)
def forecast(source: str, out: Path, exact: bool, quantiles: str | None, **given: Any) -> None:
    """Forecast in one shot, with no servers and no store.

    SOURCE is a file, a folder, a glob or a database URL. The numbers are those of `run`, before any override.
    """
    from seasonpool.pipeline.one_shot import forecast_only
    from seasonpool.pipeline.stages.ingest import ingest
    from seasonpool.reporting.terminal.summary import format_rows, summary_rows
    from seasonpool.storage.export import check_output, write_table

    settings, shares = load_settings(**given), parse_quantiles(quantiles)
    check_output(out, source, settings)
    table, summary = forecast_only(ingest(source, settings), settings, shares)
    write_table(table, out, exact=exact)
    click.echo(format_rows([*summary_rows(summary), ("Written", f"{out} ({len(table):,} rows)")]))
