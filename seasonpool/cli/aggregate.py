"""`aggregate`: the forecast of any subset of a release."""

from pathlib import Path
from typing import Any

import click

from seasonpool.cli.notes import tell
from seasonpool.cli.options import Command, flags, quantiles_option
from seasonpool.domain.errors import InputError
from seasonpool.domain.settings import HomeOptions, load_settings
from seasonpool.domain.settings.aggregate import CHOICES

SHOWN_ROWS = 60


def choice(name: str, text: str) -> Command:
    default = None if name == "every" else CHOICES[name][0]
    return click.option(f"--{name}", type=click.Choice(CHOICES[name]), default=default, show_default=True, help=text)


@click.command()
@click.option("--where", metavar="SQL", help="A condition on the attributes. Default: every item.")
@click.option("--ids", metavar="A,B", multiple=True, help="Only these items. May be given more than once.")
@click.option("--ids-file", type=Path, metavar="FILE", help="Only the items in this text file, one id to a line.")
@click.option("--by", metavar="A,B", multiple=True, help="Give a forecast for each value of these attributes.")
@choice("statistic", "The total of the items, or that over their number.")
@choice("every", "Sum over time too. A week that straddles two months is split by its days in each.")
@click.option("--history", is_flag=True, help="Put past sales before the forecast, in a column y.")
@choice(
    "variance",
    "covariance knows that items err together. The others are Leonard's rules: that of a forecast of the subset's own "
    "history (same), that rescaled to the sum (proportional), or the items' added up (sum).",
)
@choice(
    "limits",
    "The prediction intervals' shape; auto has the items'. Leonard's rules are to shift those of a forecast of the "
    "subset's own history, or to take gaussian ones.",
)
@quantiles_option
@click.option("--release", metavar="ID", help="The release to read. Default: the current one.")
@click.option("--out", type=Path, metavar="FILE", help="The file to write: .parquet, .csv or .xlsx. Default: print.")
@click.option("--exact", is_flag=True, help="Write a CSV's text as it is, even where a spreadsheet would run it.")
@flags(HomeOptions)
def aggregate(
    ids: tuple[str, ...],
    ids_file: Path | None,
    by: tuple[str, ...],
    release: str | None,
    out: Path | None,
    exact: bool,
    home: str | None,
    config: str | None,
    **question: Any,
) -> None:
    """Forecast any subset, with prediction intervals.

    The forecast is exactly the sum of the published items'; nothing is fitted again.

    \b
    seasonpool aggregate --where "dept = 'D92' and store in ('S01', 'S02')" --by store
    seasonpool aggregate --by dept --every month --history --out months.xlsx
    """
    from seasonpool.planning import aggregation
    from seasonpool.storage.export import check_output, write_table
    from seasonpool.storage.store import open_release

    listed = [*_commas(ids), *(_lines(ids_file) if ids_file else [])] if ids or ids_file else None
    opened = open_release(load_settings(config, home=home).home, release)
    if out is not None:
        check_output(out, opened, ids_file)
    table = aggregation.aggregate(opened, ids=listed, by=_commas(by), note=tell, **question)
    if out is None:
        _show(table)
    else:
        write_table(table, out, exact=exact)
        click.echo(f"Wrote {len(table):,} row{'s' * (len(table) != 1)} from release {opened.id} to {out}")


def _commas(texts: tuple[str, ...]) -> list[str]:
    return [part.strip() for text in texts for part in text.split(",") if part.strip()]


def _lines(path: Path) -> list[str]:
    try:
        lines = [line.strip() for line in path.expanduser().read_text(encoding="utf-8-sig").splitlines()]
    except (OSError, UnicodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise InputError(f"Cannot read {path}: {cause}. --ids-file takes a text file with one id to a line.") from None
    return [line for place, line in enumerate(lines) if line and (place, line) != (0, "unique_id")]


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
