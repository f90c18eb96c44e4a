"""`budget`: finance's numbers, or an earlier plan, beside today's plan."""

from typing import TYPE_CHECKING, Any

import click

from seasonpool.cli.notes import say, unwrap
from seasonpool.cli.options import flags, some_flags, workspace_of
from seasonpool.domain.settings import HomeOptions
from seasonpool.domain.settings.aggregate import MEASURES
from seasonpool.domain.settings.budget import BUDGET_SETTINGS, budget_options
from seasonpool.domain.settings.source import SourceOptions
from seasonpool.domain.wording import counted

if TYPE_CHECKING:
    import polars as pl


@click.group()
def budget() -> None:
    """Keep budgets beside the plan.

    A budget never changes the forecast. `aggregate --budget` shows the gap, and `accuracy --budget` scores it.
    """


@budget.command("import")
@click.argument("file")
@click.option("--name", default="budget", show_default=True, help="A budget of that name is replaced, and kept.")
@click.option(
    "--measure",
    type=click.Choice(MEASURES),
    help="What the amounts are. Default: what the file's words or its size show.",
)
@some_flags(SourceOptions, BUDGET_SETTINGS)
@flags(HomeOptions)
def import_(file: str, name: str, measure: str | None, home: str | None, config: str | None, **reading: Any) -> None:
    """Import a budget by any attributes, and by month or period.

    The dates may run down or across, and the file may have titles and totals. The other flags say how to read it, as
    they do for sales, and are seldom needed.
    """
    from seasonpool.services.budgets import import_budget

    workspace = workspace_of(home=home, config=config)
    _say_saved(unwrap(import_budget(workspace, file, budget_options(reading), name, measure)))


@budget.command()
@click.argument("name")
@flags(HomeOptions)
def freeze(name: str, **given: Any) -> None:
    """Keep today's plan, with its overrides, under a name."""
    from seasonpool.services.budgets import freeze_budget

    _say_saved(unwrap(freeze_budget(workspace_of(**given), name)))


@budget.command("list")
@flags(HomeOptions)
def list_(**given: Any) -> None:
    """List the budgets and their versions, oldest first."""
    from seasonpool.reporting.terminal.tables import format_table
    from seasonpool.services.budgets import list_budgets

    table = unwrap(list_budgets(workspace_of(**given)))
    if table.is_empty():
        say("There are no budgets. Add one with `seasonpool budget import` or `seasonpool budget freeze`.")
    else:
        click.echo(format_table(table, lines="{:,}", total="{:,.0f}", saved="{:%Y-%m-%d %H:%M}"))


@budget.command()
@click.argument("name")
@flags(HomeOptions)
def drop(name: str, **given: Any) -> None:
    """Delete a budget with all its versions, or one version: NAME@1."""
    from seasonpool.services.budgets import drop_budget

    click.echo(f"Deleted '{name}' ({counted(unwrap(drop_budget(workspace_of(**given), name)), 'version')}).")


def _say_saved(rows: "pl.DataFrame") -> None:
    row = rows.row(0, named=True)
    lines = "one total" if row["level"] == "total" else f"{counted(row['lines'], 'line')} by {row['level']}"
    totals = ", ".join(f"{measure} {total:,.2f}" for measure, total in rows.select("measure", "total").iter_rows())
    click.echo(
        f"Saved '{row['name']}': {lines}, for each {row['period']} from {row['from']} to {row['to']}. Total: {totals}."
    )
