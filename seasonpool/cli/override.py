"""`override`: a planner's judgement on top of the model's forecast."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from seasonpool.cli.notes import tell, warn
from seasonpool.cli.options import flags
from seasonpool.cli.run import failing_plainly
from seasonpool.domain.errors import InputError
from seasonpool.domain.settings import load_settings
from seasonpool.domain.settings.operations import DeliveryOptions, HomeOptions

if TYPE_CHECKING:
    import polars as pl

    from seasonpool.planning.overrides.publishing import Saved

SHOWN_ROWS, SHOWN_TEXT, MAX_RANGE = 200, 60, 1_000_000
author_option = click.option("--author", metavar="NAME", help="Who says so. Default: your login name.")
out_option = click.option("--out", type=Path, metavar="FILE", help="Write the table to a .xlsx, .csv or .parquet file.")


@click.group()
def override() -> None:
    """Change the forecast by hand, with a reason.

    Each change is published at once, as a release of its own with no refit. It is kept in a log, and every later run
    applies it again until its dates have passed.
    """


@override.command()
@click.option("--where", metavar="SQL", help="A condition on the attributes; true takes every item.")
@click.option("--ids", metavar="A,B", multiple=True, help="The items. May be given more than once.")
@click.option("--from", "start", metavar="DATE", required=True, help="The first date (YYYY-MM-DD).")
@click.option("--to", "end", metavar="DATE", required=True, help="The last date.")
@click.option("--set", type=float, metavar="N", help="The total of those items over those dates. One item's is a lock.")
@click.option("--add", type=float, metavar="N", help="Or an amount to add to that total; it may be negative.")
@click.option("--percent", type=lambda text: float(text.removesuffix("%")), metavar="P", help="Or a change in percent.")
@click.option("--reason", required=True, help="Why.")
@author_option
@flags(HomeOptions, DeliveryOptions)
def add(
    where: str | None, ids: tuple[str, ...], start: str, end: str, reason: str, author: str | None, **given: Any
) -> None:
    """Override some items over some dates.

    \b
    seasonpool override add --ids A17 --from 2025-03-03 --to 2025-03-30 --set 5000 --reason "Promised to a customer"
    seasonpool override add --where "dept = 'D92'" --from 2025-03-03 --to 2025-03-09 --percent 15 --reason Leaflet
    """
    from seasonpool.planning.overrides.entering import one_edit
    from seasonpool.planning.overrides.log import KINDS
    from seasonpool.services import overrides as edits

    edit = one_edit(where, ids or None, start, end, **{kind: given.pop(kind) for kind in KINDS})
    with failing_plainly():
        saved = edits.save(load_settings(**given), [edit], reason, author)
    _close(saved, f"Override {saved.ids[0]}: {saved.effect}")


@override.command("import")
@click.argument("file")
@click.option("--dry-run", is_flag=True, help="Only show what would change.")
@click.option("--reason", help="Why, for the rows that have no column reason. Default: the file's name.")
@author_option
@flags(HomeOptions, DeliveryOptions)
def import_(file: str, dry_run: bool, reason: str | None, author: str | None, **given: Any) -> None:
    """Override the numbers that were changed in an export.

    FILE was written by `seasonpool export`, and changed in its column forecast. Rows may be sorted or deleted.
    """
    from seasonpool.planning.overrides.spreadsheet import read_sheet
    from seasonpool.services import overrides as edits

    settings = load_settings(**given)
    sheet = read_sheet(file, settings.home)
    for note in sheet.notes:
        tell(note)
    if not (count := len(sheet.changes)):
        click.echo(f"No number in {file} was changed, so there is nothing to import.")
        return
    _show(sheet.changes.head(SHOWN_ROWS), count, current="{:,.2f}", forecast="{:,.2f}")
    if dry_run:
        click.echo(f"{count:,} number{'s' * (count > 1)} would be overridden. Nothing has changed yet.")
        return
    with failing_plainly():
        saved = edits.save(settings, sheet.edits, reason or sheet.reason, author)
    first, last = saved.ids[0], saved.ids[-1]
    _close(
        saved, f"Override {first}: {saved.effect}" if count == 1 else f"Overrides {first}-{last}: {count:,} numbers."
    )


@override.command("list")
@out_option
@flags(HomeOptions)
def list_(out: Path | None, **given: Any) -> None:
    """Show the log, and what has become of each override."""
    import polars as pl

    from seasonpool.planning.overrides.applying import ATTENTION
    from seasonpool.planning.overrides.publishing import override_table
    from seasonpool.services.releases import log_faults
    from seasonpool.storage.export import check_output, write_table
    from seasonpool.storage.store import open_release

    home = load_settings(**given).home
    table = override_table(home).with_columns(pl.col("ids").list.join(","))
    _warn(log_faults(home))
    if out is not None:
        check_output(out, open_release(home))
        write_table(table, out)
        click.echo(f"Wrote {len(table):,} row{'s' * (len(table) != 1)} to {out}")
    elif table.is_empty():
        click.echo("There are no overrides yet. Make one with `seasonpool override add`.")
    else:
        shown = table.sort(pl.col("status").is_in(ATTENTION), "id").tail(SHOWN_ROWS).sort("id")
        day, items = pl.col("time").str.head(10).alias("day"), pl.coalesce("where", "ids").str.head(SHOWN_TEXT)
        columns = ("from", "to", "kind", "value", "baseline", "status", "reason", "note")
        _show(
            shown.select("id", day, "author", items.alias("items"), *columns),
            len(table),
            value="{:,.10g}",
            baseline="{:,.1f}",
        )


@override.command()
@click.argument("ids", nargs=-1, required=True, metavar="ID...")
@click.option("--reason", default="", help="Why.")
@author_option
@flags(HomeOptions, DeliveryOptions)
def undo(ids: tuple[str, ...], reason: str, author: str | None, **given: Any) -> None:
    """Take overrides back. An ID may be a range, such as 12-40."""
    from seasonpool.services import overrides as edits

    with failing_plainly():
        saved = edits.undo(load_settings(**given), [each for text in ids for each in _range(text)], reason, author)
    _close(saved, f"Undid override{'s' * (len(saved.ids) > 1)} {' '.join(ids)}.")


@override.command()
@flags(HomeOptions, DeliveryOptions)
def apply(**given: Any) -> None:
    """Publish the overrides that wait, as after a rollback."""
    from seasonpool.services import overrides as edits

    with failing_plainly():
        _close(edits.apply_waiting(load_settings(**given)), "No override is waiting now.")


@override.command()
@flags(HomeOptions)
def rebuild(**given: Any) -> None:
    """Make a lost or damaged log whole from the releases.

    The file as it was is kept beside it, and nothing is published.
    """
    from seasonpool.services import overrides as edits

    with failing_plainly():
        done, notes = edits.rebuild(load_settings(**given))
    click.echo(done)
    _warn(notes)


def _range(text: str) -> range:
    found = re.fullmatch(r"([0-9]{1,12})(?:-([0-9]{1,12}))?", text)
    if not found or not 0 < len(ids := range(int(found[1]), int(found[2] or found[1]) + 1)) <= MAX_RANGE:
        raise InputError(
            f"There is no override '{text}'. Give an id from `seasonpool override list`, or a range: 12-40."
        )
    return ids


def _show(table: "pl.DataFrame", count: int, **formats: str) -> None:
    from seasonpool.reporting.terminal.tables import format_table

    click.echo(format_table(table.select(column for column in table if column.count()), **formats))
    if count > len(table):
        click.echo(f"... and {count - len(table):,} more.")


def _close(saved: "Saved", text: str) -> None:
    click.echo(f"{text}\nRelease {saved.release.id} is now current.")
    _warn(saved.notes)


def _warn(notes: list[str]) -> None:
    for note in notes:
        warn(note)
