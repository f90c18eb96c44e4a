"""`orders`: from the forecast to a purchase list."""

from pathlib import Path
from typing import Any

import click

from seasonpool.cli.notes import tell
from seasonpool.cli.options import flags
from seasonpool.domain.settings import HomeOptions, load_settings


class Share(click.ParamType):
    name = "0.95 or 95%"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        return click.FLOAT.convert(value.removesuffix("%"), param, ctx) / (100 if value.endswith("%") else 1)


@click.command()
@click.argument("stock")
@click.option("--out", type=Path, metavar="FILE", required=True, help="The file to write: .xlsx, .csv or .parquet.")
@click.option("--arrivals", metavar="FILE", help="What is on its way: unique_id, ds, quantity.")
@click.option("--lead-time", default=0, metavar="N", help="Periods before an order is on the shelf. Default: 0.")
@click.option("--review", default=1, metavar="N", help="Periods for which it must last. Default: 1.")
@click.option(
    "--service",
    type=Share(),
    metavar="X",
    help="The chance that all demand in those periods is met. Default: what the costs call for, or 0.95.",
)
@click.option("--holding-cost", type=float, metavar="X", help="The cost of keeping one unit for one period.")
@click.option("--shortage-cost", type=float, metavar="X", help="The cost of losing the sale of one unit.")
@click.option("--pack", default=1.0, metavar="X", help="Order in multiples of this. Default: 1.")
@click.option("--minimum", default=0.0, metavar="X", help="Order at least this, or nothing. Default: 0.")
@click.option("--release", metavar="ID", help="The release to read. Default: the current one.")
@click.option("--exact", is_flag=True, help="Write a CSV's text as it is, even where a spreadsheet would run it.")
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

    STOCK has unique_id and on_hand, as of the end of the last period with sales. Columns named like the options from
    lead_time to minimum give an item its own terms. Demand that is not met is lost.

    \b
    seasonpool orders stock.xlsx --arrivals open.csv --lead-time 2 --service 0.95 --out orders.xlsx
    """
    from seasonpool.planning.supply import Terms, purchase_list
    from seasonpool.planning.supply.purchases import MAX_NAMED
    from seasonpool.storage.export import check_output, write_table
    from seasonpool.storage.store import open_release

    defaults, opened = Terms(**terms), open_release(load_settings(config, home=home).home, release)
    check_output(out, stock, arrivals, opened)
    purchases = purchase_list(opened, stock, arrivals, defaults, tell)
    for note in purchases.notes_on_left_out():
        tell(note)
    if len(purchases.left_out) > MAX_NAMED:
        listed = out.with_stem(f"{out.stem}-left-out")
        check_output(listed, stock, arrivals, opened)
        write_table(purchases.left_out, listed, exact=exact)
        tell(f"{listed} lists them all.")
    write_table(table := purchases.table, out, exact=exact)

    day = opened.summary.calendar.bounds(opened.summary.periods)[1][-1]
    click.echo(f"Stock     as of the end of {day}, against release {opened.id}")
    click.echo(f"Order     {table['order'].sum():,.0f} units of {(table['order'] > 0).sum():,} of {len(table):,} items")
    if late := (table["stockout_risk"] > 0.5).sum():
        click.echo(f"At risk   {late:,} will probably run out even so")
    click.echo(f"Wrote     {out}")
