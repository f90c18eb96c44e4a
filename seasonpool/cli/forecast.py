"""Commands that need no home folder: `forecast` and `simulate`."""

from pathlib import Path
from typing import Any

import click

from seasonpool.cli.options import flags, quantiles_option
from seasonpool.settings import ForecastOptions, SourceOptions, WorkerOptions, load_settings
from seasonpool.settings.quantiles import parse_quantiles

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
    from seasonpool.output import check_output, write_table
    from seasonpool.output.summary import format_rows, summary_rows
    from seasonpool.stages.ingest import ingest
    from seasonpool.stages.pipeline import forecast_only

    settings, shares = load_settings(**given), parse_quantiles(quantiles)
    check_output(out, source, settings)
    table, summary = forecast_only(ingest(source, settings), settings, shares)
    write_table(table, out, exact=exact)
    click.echo(format_rows([*summary_rows(summary), ("Written", f"{out} ({len(table):,} rows)")]))


@click.command()
@click.option("--series", default=1000, show_default=True, type=click.IntRange(1, 2_000_000), help="Number of items.")
@click.option("--periods", default=156, show_default=True, type=click.IntRange(2, 2600), help="Number of weeks.")
@click.option(
    "--seed", default=0, show_default=True, type=click.IntRange(0), help="The same seed gives the same panel."
)
@out_option
def simulate(series: int, periods: int, seed: int, out: Path) -> None:
    """Write a simulated weekly retail panel with attributes."""
    from seasonpool.output import check_output, write_table
    from seasonpool.samples import simulated_sales
    from seasonpool.stages.ingest import tidy_scan

    check_output(out)
    write_table(tidy_scan(simulated_sales(series, periods, seed)), out)
    click.echo(f"Wrote {series:,} series of {periods:,} weeks to {out}")
