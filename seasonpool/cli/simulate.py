"""`simulate`: write a simulated panel, or a whole simulated company."""

import shlex
from pathlib import Path

import click
from click.core import ParameterSource

from seasonpool.cli.notes import say, unwrap
from seasonpool.domain.errors import InputError


@click.command()
@click.option("--series", default=1000, show_default=True, type=click.IntRange(1, 2_000_000), help="Number of items.")
@click.option("--periods", default=156, show_default=True, type=click.IntRange(2, 2600), help="Number of weeks.")
@click.option("--seed", default=0, show_default=True, type=click.IntRange(0), help="The same seed gives the same data.")
@click.option("--out", type=Path, metavar="FILE", help="The file to write a panel to: .parquet, .csv or .xlsx.")
@click.option("--company", type=Path, metavar="FOLDER", help="Write a retailer's exports to this folder instead.")
@click.option(
    "--frequency",
    type=click.Choice(["weekly", "daily"]),
    default="weekly",
    help="The company's periods. Default: weekly.",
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
    from seasonpool.services.samples import simulate_company, simulate_panel

    if company is None:
        _refuse(["frequency", "advance"], "applies only to a company. Add --company FOLDER, or leave it out.")
        if out is None:
            raise InputError("Say where to write: --out FILE for a panel, or --company FOLDER for a company.")
        unwrap(simulate_panel(series, periods, seed, out))
        say(f"Wrote {series:,} series of {periods:,} weeks to {out}")
        return

    _refuse(["series", "periods", "out"], "applies only to a panel, and not to --company. Leave it out.")
    if advance:
        _refuse(["seed", "frequency"], "is fixed when a company is first written. Leave it out with --advance.")
    written = unwrap(simulate_company(company, frequency, seed, advance))
    sales, config = (company / path.relative_to(written.folder) for path in (written.sales, written.config))
    say(f"Wrote a simulated company to {company}, with {written.recipe.frequency} sales before {written.today}.")
    say(f"To forecast it: {shlex.join(['seasonpool', 'run', str(sales), '--config', str(config)])}")


def _refuse(flags: list[str], fault: str) -> None:
    """Refuse any of these flags that was given, since it would have no effect."""
    for flag in flags:
        if click.get_current_context().get_parameter_source(flag) is not ParameterSource.DEFAULT:
            raise InputError(f"--{flag} {fault}")
