"""`orders`: from the forecast to a purchase list."""

from pathlib import Path
from typing import Any

import click

from seasonpool.cli.notes import say, unwrap
from seasonpool.cli.options import exact_option, flags, out_option, release_option, workspace_of
from seasonpool.domain.settings import HomeOptions


class Probability(click.ParamType):
    name = "0.95 or 95%"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        return click.FLOAT.convert(value.removesuffix("%"), param, ctx) / (100 if value.endswith("%") else 1)


@click.command()
@click.argument("stock")
@out_option
@click.option("--arrivals", metavar="FILE", help="The open orders, with columns unique_id, ds and quantity.")
@click.option("--lead-time", default=0, metavar="N", help="Periods before an order is on the shelf. Default: 0.")
@click.option("--review", default=1, metavar="N", help="Periods until the next order. Default: 1.")
@click.option(
    "--service",
    type=Probability(),
    metavar="X",
    help="The chance of meeting all demand until the next order arrives. Default: from the costs, or else 0.95.",
)
@click.option("--holding-cost", type=float, metavar="X", help="The cost of keeping one unit for one period.")
@click.option("--shortage-cost", type=float, metavar="X", help="The cost of losing the sale of one unit.")
@click.option("--pack", default=1.0, metavar="X", help="Order in multiples of this. Default: 1.")
@click.option("--minimum", default=0.0, metavar="X", help="Order at least this, or nothing. Default: 0.")
@release_option
@exact_option
@flags(HomeOptions)
def orders(
    stock: str,
    out: Path,
    arrivals: str | None,
    release: str | None,
    exact: bool,
    home: str | None,
    config: str | None,
    **terms: Any,
) -> None:
    """Say what to order now, most urgent first.

    STOCK is a file with columns unique_id and on_hand, assumed to be as of the end of the release's last day of
    sales. Further columns give an item its own terms: lead_time, review, service, holding_cost, shortage_cost, pack and
    minimum. Demand that is not met is taken to be lost.

    \b
    seasonpool orders stock.xlsx --arrivals open.csv --lead-time 2 --service 0.95 --out orders.xlsx
    """
    from seasonpool.services import orders as service

    workspace = workspace_of(home=home, config=config)
    found = unwrap(service.orders(workspace, release, stock, arrivals, terms, out=out, exact=exact))
    for label, text in found.summary:
        say(f"{label:<10}{text}")
    say(f"Wrote     {out}")
