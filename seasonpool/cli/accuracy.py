"""`accuracy`: how the published forecasts did."""

from pathlib import Path
from typing import Any

import click

from seasonpool.cli.notes import tell
from seasonpool.cli.options import flags
from seasonpool.domain.settings import HomeOptions, load_settings

SHOWN_ROWS = 60


@click.command()
@click.option("--lag", type=int, metavar="N", help="Only the forecasts made this many periods ahead, from 1.")
@click.option(
    "--by",
    metavar="A,B",
    multiple=True,
    help="Attributes, lag or release; or, of the overridden numbers, author or direction. Default: lag.",
)
@click.option("--out", type=Path, metavar="FILE", help="The file to write: .parquet, .csv or .xlsx. Default: print.")
@flags(HomeOptions)
def accuracy(lag: int | None, by: tuple[str, ...], out: Path | None, **given: Any) -> None:
    """Score what was published against what then sold.

    It compares seasonal naive, the model's baseline, and the final forecast with its overrides. Forecast value added
    (fva) is the fall in error (WAPE) from each to the next: above zero, that step helped.
    """
    from seasonpool.planning.accuracy import MEASURES, score_home
    from seasonpool.reporting.terminal.tables import format_table
    from seasonpool.storage.export import check_output, write_table
    from seasonpool.storage.store import open_release

    home = load_settings(**given).home
    if out is not None:
        check_output(out, open_release(home))
    table = score_home(home, lag, ",".join(by))
    if out is not None:
        write_table(table, out)
        click.echo(f"Wrote {len(table):,} row{'s' * (len(table) != 1)} to {out}")
    if table.is_empty():
        click.echo("There is nothing to score yet. A forecast or an override counts once a later run has its sales.")
    elif out is None:
        formats = {name: "{:.1%}" if name.endswith("wape") else "{:+.1%}" for name in MEASURES}
        click.echo(format_table(table.head(SHOWN_ROWS), **formats | {"forecasts": "{:,}", "actual": "{:,.0f}"}))
        if len(table) > SHOWN_ROWS:
            tell(f"These are {SHOWN_ROWS} of {len(table):,} rows. --out FILE writes them all.")
