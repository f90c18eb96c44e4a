"""Commands on stored releases: `export`, `releases`, `promote`, `rollback` and `publish`."""

from pathlib import Path
from typing import Any

import click

from seasonpool.cli.notes import say, unwrap
from seasonpool.cli.options import (
    exact_option,
    flags,
    measure_option,
    out_option,
    quantiles_option,
    release_option,
    workspace_of,
)
from seasonpool.domain.errors import InputError
from seasonpool.domain.settings.operations import DeliveryOptions, HomeOptions


@click.command()
@out_option
@release_option
@exact_option
@quantiles_option
@measure_option
@click.option("--details", is_flag=True, help="Add each item's description, attributes and ABC and XYZ classes.")
@flags(HomeOptions)
def export(out: Path, release: str | None, home: str | None, config: str | None, **question: Any) -> None:
    """Write the published forecasts to a file."""
    from seasonpool.services import releases as service

    workspace = workspace_of(home=home, config=config)
    opened = workspace.open(release)
    table = unwrap(service.export(workspace, opened, out=out, **question))
    say(f"Wrote {len(table):,} rows of release {opened.id} to {out}")


@click.command()
@click.option("--verify", is_flag=True, help="Check every file, and the log of overrides. Fail if one is damaged.")
@flags(HomeOptions)
def releases(verify: bool, **given: Any) -> None:
    """List the releases, newest first."""
    from seasonpool.reporting.terminal.tables import format_table
    from seasonpool.services.releases import list_releases

    workspace = workspace_of(**given)
    table, faults = unwrap(list_releases(workspace, verify))
    if table.is_empty():
        say(f"There is no release in {workspace.home} yet. Publish one with `seasonpool run`.")
        return
    click.echo(format_table(table.drop("mlflow_run"), series="{:,}", wape="{:.1%}"))
    if faults:
        raise InputError("\n".join(faults))


@click.command()
@click.argument("release")
@click.option("--force", is_flag=True, help="Publish the candidate even if the gate would hold it back.")
@flags(HomeOptions, DeliveryOptions)
def promote(release: str, force: bool, **given: Any) -> None:
    """Publish a candidate, with the overrides as they stand now.

    RELEASE is the id of a release that `run --candidate` or `rerun --candidate` stored. If it looks wrong beside the
    current release, nothing changes and the exit status is 1. Otherwise MLflow and the --publish targets follow.
    """
    from seasonpool.services import candidates

    published = unwrap(candidates.promote(workspace_of(**given), release, force))
    say(f"Release {published.id} is now current. It publishes candidate {published.manifest.promotes}.")


@click.command()
@click.option(
    "--to", metavar="ID", help="Any stored release but a candidate. Default: the release that was current before."
)
@flags(HomeOptions, DeliveryOptions)
def rollback(to: str | None, **given: Any) -> None:
    """Make an earlier release current again.

    MLflow and the --publish targets follow. Nothing is deleted.
    """
    from seasonpool.services.releases import roll_back

    say(f"Release {unwrap(roll_back(workspace_of(**given), to)).id} is now current.")


@click.command()
@flags(HomeOptions, DeliveryOptions)
def publish(**given: Any) -> None:
    """Bring the --publish targets and MLflow up to date.

    Runs, overrides and rollbacks do this themselves. Use this command after a target was down, or to add a target.
    """
    from seasonpool.services import delivery

    release, targets = unwrap(delivery.publish(workspace_of(**given)))
    say("\n".join([f"Release {release} is current.", *(f"It is in {target}" for target in targets)]))
