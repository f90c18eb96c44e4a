"""`orders`: from the forecast to a purchase list."""

from pathlib import Path
from typing import Any

import click

from seasonpool.cli.notes import say, unwrap
from seasonpool.cli.options import exact_option, flags, out_option, release_option, some_flags, workspace_of
from seasonpool.domain.settings import HomeOptions
from seasonpool.domain.settings.source import SourceOptions


class Probability(click.ParamType):
    name = "0.95 or 95%"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        return click.FLOAT.convert(value.removesuffix("%"), param, ctx) / (100 if value.endswith("%") else 1)


@click.command()
@click.argument("stock")
@out_option
@click.option("--arrivals", metavar="FILE", help="The open orders: each line's item, expected date and quantity.")
@click.option("--lead-time", metavar="N", help="Periods before an order is on the shelf, or '10 days'. Default: 0.")
@click.option("--review", metavar="N", help="Periods until the next order, or a duration such as 2w. Default: 1.")
@click.option(
    "--service",
    type=Probability(),
    metavar="X",
    help="The chance of meeting all demand until the next order arrives. Default: from the costs, or else 0.95.",
)
@click.option("--holding-cost", type=float, metavar="X", help="The cost of keeping one unit for one period.")
@click.option("--shortage-cost", type=float, metavar="X", help="The cost of losing the sale of one unit.")
@click.option("--pack", type=float, metavar="X", help="Order in multiples of this. Default: 1.")
@click.option("--minimum", type=float, metavar="X", help="Order at least this, or nothing. Default: 0.")
@some_flags(SourceOptions, ("column",))
@release_option
@exact_option
@flags(HomeOptions)
def orders(
    stock: str,
    out: Path,
    arrivals: str | None,
    column: tuple[str, ...] | None,
    release: str | None,
    exact: bool,
    home: str | None,
    config: str | None,
    **terms: Any,
) -> None:
    """Say what to order now, most urgent first.

    STOCK is your system's export of each item's stock, assumed to be as of the end of the release's last day of
    sales. A term such as the lead time comes from the first of: a column of that file, the item list, the supplier,
    and the flag. Demand that is not met is taken to be lost.

    \b
    seasonpool orders stock.xlsx --arrivals open.csv --lead-time 2 --service 0.95 --out orders.xlsx
    """
    from seasonpool.services import orders as service

    workspace = workspace_of(home=home, config=config, column=column)
    found = unwrap(service.orders(workspace, release, stock, arrivals, terms, out=out, exact=exact))
    for label, text in found.summary:
        say(f"{label:<10}{text}")
    say(f"Wrote     {out}")
