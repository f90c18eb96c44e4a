"""The `decompose` command."""

from pathlib import Path
from typing import Any

import click

from seasonpool.cli.forecast import out_option
from seasonpool.cli.notes import warn
from seasonpool.cli.options import flags
from seasonpool.domain.errors import InputError
from seasonpool.domain.settings import ForecastOptions, SourceOptions, WorkerOptions, load_settings

FORECAST_ONLY = ("horizon", "holdouts", "reconcile")


@click.command()
@click.argument("source")
@out_option
@click.option("--diagnostics", type=Path, metavar="FILE", help="Also write each series' diagnostics to this file.")
@click.option("--exact", is_flag=True, help="Write a CSV's text as it is, even where a spreadsheet would run it.")
@flags(ForecastOptions, SourceOptions, WorkerOptions)
def decompose(source: str, out: Path, diagnostics: Path | None, exact: bool, **given: Any) -> None:
    """Split each series into level, season and remainder.

    The parts are in the units of the sales and add up to them. What the model estimated is printed, with tests of its
    one-step errors: a small ljung_box_p means that they still hold a pattern.
    """
    from seasonpool.pipeline import decompose as decomposition
    from seasonpool.pipeline.stages.ingest import ingest
    from seasonpool.storage.export import check_output, write_table

    settings = load_settings(**given)
    check_output(out, source, settings)
    if diagnostics is not None:
        check_output(diagnostics, source, settings)
        if diagnostics.expanduser().resolve() == out.expanduser().resolve():
            raise InputError(f"--out and --diagnostics both name {out}. Give them different files.")
    sales = ingest(source, settings)
    for warning in sales.reading.get("warnings", []):
        warn(warning)
    found = decomposition.decompose(sales, settings)
    write_table(found.components, out, exact=exact)
    if diagnostics is not None:
        write_table(found.diagnostics, diagnostics, exact=exact)
    click.echo(f"{decomposition.describe(found.diagnostics)}\n\nWrote {len(found.components):,} rows to {out}")


decompose.params = [parameter for parameter in decompose.params if parameter.name not in FORECAST_ONLY]
