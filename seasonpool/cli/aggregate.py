"""`aggregate`: the forecast of any subset of a release."""

from pathlib import Path
from typing import Any

import click

from seasonpool.cli.notes import say, tell, unwrap
from seasonpool.cli.options import (
    Command,
    budget_measure_option,
    exact_option,
    flags,
    out_or_print_option,
    quantiles_option,
    release_option,
    workspace_of,
)
from seasonpool.domain.settings import HomeOptions
from seasonpool.domain.settings.aggregate import CHOICES

SHOWN_ROWS = 60


def choice(name: str, text: str) -> Command:
    """Return the flag for one of `CHOICES`. The first value is its default, except that `--every` has none."""
    default = None if name == "every" else CHOICES[name][0]
    return click.option(f"--{name}", type=click.Choice(CHOICES[name]), default=default, show_default=True, help=text)


@click.command()
@click.option("--where", metavar="SQL", help="A condition on the attributes. Default: every item.")
@click.option("--ids", metavar="A,B", multiple=True, help="Only these items. May be given more than once.")
@click.option("--ids-file", type=Path, metavar="FILE", help="Only the items in this text file, one id to a line.")
@click.option("--by", metavar="A,B", multiple=True, help="Give a forecast for each value of these attributes.")
@choice("statistic", "The total of the items, or their average.")
@choice("every", "Sum over time too. A week that straddles two months is split by its days in each.")
@click.option("--history", is_flag=True, help="Put past sales before the forecast, in a column y.")
@choice(
    "variance",
    "How the variance of the total is found. covariance allows for correlated errors between items. The others are "
    "Leonard's rules: same takes the variance of a direct forecast of the subset's own history, proportional rescales "
    "that variance to the summed forecast, and sum adds up the items' variances.",
)
@choice(
    "limits",
    "The shape of the prediction intervals. auto uses the same distributions as for items. The others are Leonard's "
    "rules: shift centres the intervals of a direct forecast of the subset on the sum, and gaussian uses normal ones.",
)
@click.option("--budget", metavar="NAME", help="Add this budget, and the gap: forecast - budget.")
@budget_measure_option
@quantiles_option
@release_option
@out_or_print_option
@exact_option
@flags(HomeOptions)
def aggregate(
    ids: tuple[str, ...], release: str | None, out: Path | None, home: str | None, config: str | None, **question: Any
) -> None:
    """Forecast any subset, with prediction intervals.

    The forecast is exactly the sum of the items' published forecasts; nothing is fitted again.

    \b
    seasonpool aggregate --where "dept = 'D92' and store in ('S01', 'S02')" --by store
    seasonpool aggregate --by dept --every month --history --out months.xlsx
    """
    from seasonpool.services import aggregates

    workspace = workspace_of(home=home, config=config)
    opened = workspace.open(release)
    table = unwrap(aggregates.aggregate(workspace, opened, ids=ids or None, out=out, **question))
    if out is None:
        _show(table)
    else:
        say(f"Wrote {len(table):,} row{'s' * (len(table) != 1)} from release {opened.id} to {out}")


def _show(table: Any) -> None:
    import polars as pl

    with pl.Config(
        tbl_formatting="NOTHING",
        tbl_hide_column_data_types=True,
        tbl_hide_dataframe_shape=True,
        tbl_cell_numeric_alignment="RIGHT",
        tbl_rows=SHOWN_ROWS,
        tbl_cols=-1,
        tbl_width_chars=-1,
        fmt_str_lengths=60,
        float_precision=2,
        thousands_separator=",",
    ):
        click.echo(str(table))
    if len(table) > SHOWN_ROWS:
        tell(f"These are {SHOWN_ROWS} of {len(table):,} rows. --out FILE writes them all.")
