"""`simulate`: write a simulated panel, or a whole simulated company."""

import shlex
from pathlib import Path

import click
from click.core import ParameterSource

from seasonpool.domain.errors import InputError


@click.command()
@click.option("--series", default=1000, show_default=True, type=click.IntRange(1, 2_000_000), help="Number of items.")
@click.option("--periods", default=156, show_default=True, type=click.IntRange(2, 2600), help="Number of weeks.")
@click.option("--seed", default=0, show_default=True, type=click.IntRange(0), help="The same seed gives the same data.")
@click.option("--out", type=Path, metavar="FILE", help="The file to write a panel to: .parquet, .csv or .xlsx.")
@click.option("--company", type=Path, metavar="FOLDER", help="Write a retailer's exports to this folder instead.")
@click.option(
    "--frequency", type=click.Choice(["weekly", "daily"]), default="weekly", help="Of the company. Default: weekly."
)
@click.option("--advance", type=click.IntRange(1), metavar="N", help="Move an existing company N weeks on.")
def simulate(
    series: int, periods: int, seed: int, out: Path | None, company: Path | None, frequency: str, advance: int | None
) -> None:
    """Write a simulated weekly retail panel, or a simulated company.

    \b
    seasonpool simulate --series 40 --out sales.xlsx
    seasonpool simulate --company shop
    seasonpool simulate --company shop --advance 1
    """
    if company is None:
        _refuse(["frequency", "advance"], "applies only to a company. Add --company FOLDER, or leave it out.")
        if out is None:
            raise InputError("Say where to write: --out FILE for a panel, or --company FOLDER for a company.")
        _write_panel(series, periods, seed, out)
        return

    from seasonpool.ingestion.samples.company import advance_company, write_company

    _refuse(["series", "periods", "out"], "applies only to a panel, and not to --company. Leave it out.")
    if advance:
        _refuse(["seed", "frequency"], "is fixed when a company is first written. Leave it out with --advance.")
    written = advance_company(company, advance) if advance else write_company(company, frequency, seed)
    sales, config = (company / path.relative_to(written.folder) for path in (written.sales, written.config))
    click.echo(f"Wrote a simulated company to {company}, with {written.recipe.frequency} sales before {written.today}.")
    click.echo(f"To forecast it: {shlex.join(['seasonpool', 'run', str(sales), '--config', str(config)])}")


def _refuse(flags: list[str], fault: str) -> None:
    for flag in flags:
        if click.get_current_context().get_parameter_source(flag) is not ParameterSource.DEFAULT:
            raise InputError(f"--{flag} {fault}")


def _write_panel(series: int, periods: int, seed: int, out: Path) -> None:
    from seasonpool.ingestion.samples import simulated_sales
    from seasonpool.pipeline.stages.ingest import tidy_scan
    from seasonpool.storage.export import check_output, write_table

    check_output(out)
    write_table(tidy_scan(simulated_sales(series, periods, seed)), out)
    click.echo(f"Wrote {series:,} series of {periods:,} weeks to {out}")
