"""`accuracy`: how the published forecasts did."""

from pathlib import Path
from typing import Any

import click

from seasonpool.cli.notes import say, tell, unwrap
from seasonpool.cli.options import budget_measure_option, flags, out_or_print_option, workspace_of
from seasonpool.domain.settings import HomeOptions

SHOWN_ROWS = 60
RATIO_FORMATS = {"wape": "{:.1%}", "bias": "{:+.1%}", "fva": "{:+.1%}"}  # by the ending of a column's name


@click.command()
@click.option("--lag", type=int, metavar="N", help="Score only the forecasts made N periods ahead; 1 is the first.")
@click.option(
    "--by",
    metavar="A,B",
    multiple=True,
    help="Split the scores by attributes, lag or release. With author or direction, only overridden numbers are "
    "scored; one that several people changed is scored under their joint names. Default: lag.",
)
@click.option("--budget", metavar="NAME", help="Score this budget too. Everything is then scored at its level.")
@budget_measure_option
@out_or_print_option
@flags(HomeOptions)
def accuracy(
    lag: int | None, by: tuple[str, ...], budget: str | None, measure: str | None, out: Path | None, **given: Any
) -> None:
    """Score what was published against what then sold.

    It compares seasonal naive, the model's baseline, and the final forecast with its overrides. Forecast value added
    (fva) is the fall in error (WAPE) from each of these to the next. Above zero, that step helped.
    """
    from seasonpool.reporting.terminal.tables import format_table
    from seasonpool.services import accuracy as service

    scores = unwrap(service.accuracy(workspace_of(**given), measure=measure, budget=budget, lag=lag, by=by, out=out))
    table = scores.table
    if out is not None:
        say(f"Wrote {len(table):,} row{'s' * (len(table) != 1)} to {out}")
    if table.is_empty():
        say("There is nothing to score yet. A forecast or an override counts once a later run has its sales.")
    elif out is None:
        formats = {
            name: RATIO_FORMATS[kind]
            for name in table.columns
            if (kind := name.split("_")[-1]) in RATIO_FORMATS and table[name].dtype.is_float()
        }
        click.echo(format_table(table.head(SHOWN_ROWS), **formats | {"forecasts": "{:,}", "actual": "{:,.0f}"}))
        if len(table) > SHOWN_ROWS:
            tell(f"These are {SHOWN_ROWS} of {len(table):,} rows. --out FILE writes them all.")
    if scores.verdict:
        say(scores.verdict, err=True)
