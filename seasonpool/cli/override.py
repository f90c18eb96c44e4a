"""`override`: a planner's judgement on top of the model's forecast."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from seasonpool.cli.notes import say, unwrap
from seasonpool.cli.options import flags, measure_option, out_or_print_option, workspace_of
from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.operations import DeliveryOptions, HomeOptions
from seasonpool.domain.wording import on_the_command_line

if TYPE_CHECKING:
    import polars as pl

    from seasonpool.services.overrides import Saved

SHOWN_ROWS, SHOWN_TEXT, MAX_RANGE = 200, 60, 1_000_000
author_option = click.option("--author", metavar="NAME", help="Who makes this change. Default: your login name.")


@click.group()
def override() -> None:
    """Change the forecast by hand, with a reason.

    Each change is published at once, as a release of its own with no refit. It is kept in a log, and every later run
    applies it again until its dates have passed.
    """


@override.command()
@click.option("--where", metavar="SQL", help="A condition on the attributes; true takes every item.")
@click.option("--ids", metavar="A,B", multiple=True, help="The items. May be given more than once.")
@click.option("--from", "start", metavar="DATE", help="The first date (YYYY-MM-DD).")
@click.option("--to", "end", metavar="DATE", help="The last date.")
@click.option(
    "--month", metavar="YYYY-MM", help="Or one month, changed from what stands. Other months stay as they are."
)
@click.option("--set", type=float, metavar="N", help="Set their total over the dates. For one item, this is a lock.")
@click.option("--add", type=float, metavar="N", help="Or add this amount, which may be negative, to the total.")
@click.option(
    "--percent", type=lambda text: float(text.removesuffix("%")), metavar="P", help="Or change it by P percent."
)
@measure_option
@click.option("--reason", required=True, help="Why the forecast is changed.")
@author_option
@flags(HomeOptions, DeliveryOptions)
def add(
    where: str | None,
    ids: tuple[str, ...],
    start: str | None,
    end: str | None,
    month: str | None,
    measure: str,
    reason: str,
    **given: Any,
) -> None:
    """Override some items over some dates.

    \b
    seasonpool override add --ids A17 --from 2025-03-03 --to 2025-03-30 --set 5000 --reason "Promised to a customer"
    seasonpool override add --where "dept = 'D92'" --from 2025-03-03 --to 2025-03-09 --percent 15 --reason Leaflet
    seasonpool override add --where "dept = 'D92'" --month 2025-11 --set 9000 --reason Budget
    """
    from seasonpool.services.overrides import add_override

    values = {kind: given.pop(kind) for kind in ("set", "add", "percent")}
    saved = unwrap(
        add_override(workspace_of(**given), where, ids or None, start, end, month, reason, measure, **values)
    )
    _say_published(saved, f"Override {saved.ids[0]}: {saved.effect}")


@override.command("import")
@click.argument("file")
@click.option("--dry-run", is_flag=True, help="Only show what would change.")
@click.option("--reason", help="The reason for rows that give none of their own. Default: the file's name.")
@author_option
@flags(HomeOptions, DeliveryOptions)
def import_(file: str, dry_run: bool, reason: str | None, **given: Any) -> None:
    """Override the numbers that were changed in an export.

    FILE is an export in which the column forecast has been edited. Rows may be sorted or deleted.
    """
    from seasonpool.services.overrides import import_overrides

    changes, saved = unwrap(import_overrides(workspace_of(**given), file, reason, dry_run))
    if not (count := len(changes)):
        say(f"No number in {file} was changed, so there is nothing to import.")
        return
    _show(changes.head(SHOWN_ROWS), count, current="{:,.2f}", forecast="{:,.2f}")
    if saved is None:
        say(f"{count:,} number{'s' * (count > 1)} would be overridden. Nothing has changed yet.")
        return
    first, last = saved.ids[0], saved.ids[-1]
    _say_published(
        saved, f"Override {first}: {saved.effect}" if count == 1 else f"Overrides {first}-{last}: {count:,} numbers."
    )


@override.command("list")
@out_or_print_option
@flags(HomeOptions)
def list_(out: Path | None, **given: Any) -> None:
    """Show the log, and what has become of each override."""
    import polars as pl

    from seasonpool.services.overrides import ATTENTION, list_overrides

    table = unwrap(list_overrides(workspace_of(**given), on_the_command_line, out, flat=True))
    if out is not None:
        say(f"Wrote {len(table):,} row{'s' * (len(table) != 1)} to {out}")
    elif table.is_empty():
        say("There are no overrides yet. Make one with `seasonpool override add`.")
    else:
        shown = table.sort(pl.col("status").is_in(ATTENTION), "id").tail(SHOWN_ROWS).sort("id")
        day, items = pl.col("time").str.head(10).alias("day"), pl.coalesce("where", "ids").str.head(SHOWN_TEXT)
        in_money = ["measure"] * (shown["measure"] != "units").any()
        columns = ("from", "to", "kind", "value", *in_money, "baseline", "status", "reason", "note")
        _show(
            shown.select("id", day, "author", items.alias("items"), *columns),
            len(table),
            value="{:,.10g}",
            baseline="{:,.1f}",
        )


@override.command()
@click.argument("ids", nargs=-1, required=True, metavar="ID...")
@click.option("--reason", default="", help="Why the overrides are taken back.")
@author_option
@flags(HomeOptions, DeliveryOptions)
def undo(ids: tuple[str, ...], reason: str, **given: Any) -> None:
    """Take overrides back. An ID may be a range, such as 12-40."""
    from seasonpool.services.overrides import undo_overrides

    saved = unwrap(undo_overrides(workspace_of(**given), [each for text in ids for each in _range(text)], reason))
    _say_published(saved, f"Undid override{'s' * (len(saved.ids) > 1)} {' '.join(ids)}.")


@override.command()
@flags(HomeOptions, DeliveryOptions)
def apply(**given: Any) -> None:
    """Publish waiting overrides, such as those a rollback left out."""
    from seasonpool.services.overrides import apply_overrides

    _say_published(unwrap(apply_overrides(workspace_of(**given))), "No override is waiting now.")


@override.command()
@flags(HomeOptions)
def rebuild(**given: Any) -> None:
    """Restore a lost or damaged log from the releases.

    The damaged file is kept beside the new one, and nothing is published.
    """
    from seasonpool.services.overrides import rebuild_overrides

    say(unwrap(rebuild_overrides(workspace_of(**given))))


def _range(text: str) -> range:
    """Return the ids that "12" or "12-40" stands for."""
    found = re.fullmatch(r"([0-9]{1,12})(?:-([0-9]{1,12}))?", text)
    if not found or not 0 < len(ids := range(int(found[1]), int(found[2] or found[1]) + 1)) <= MAX_RANGE:
        raise InputError(
            f"There is no override '{text}'. Give an id from `seasonpool override list`, or a range: 12-40."
        )
    return ids


def _show(table: "pl.DataFrame", count: int, **formats: str) -> None:
    """Print some of a table's `count` rows, without the columns that are empty."""
    from seasonpool.reporting.terminal.tables import format_table

    click.echo(format_table(table.select(column for column in table if column.count()), **formats))
    if count > len(table):
        click.echo(f"... and {count - len(table):,} more.")


def _say_published(saved: "Saved", text: str) -> None:
    say(f"{text}\nRelease {saved.release.id} is now current.")
