"""Commands on stored releases: `export`, `releases`, `rollback`, `publish` and `compare`."""

from pathlib import Path
from typing import Any

import click

from seasonpool.cli.forecast import out_option
from seasonpool.cli.notes import warn
from seasonpool.cli.options import flags, quantiles_option
from seasonpool.cli.run import failing_plainly
from seasonpool.domain.errors import InputError
from seasonpool.domain.settings import load_settings
from seasonpool.domain.settings.operations import DeliveryOptions, HomeOptions, TrackingOptions
from seasonpool.domain.wording import on_the_command_line


@click.command()
@out_option
@click.option("--release", metavar="ID", help="An id, or previous or latest. Default: the current release.")
@click.option("--exact", is_flag=True, help="Write a CSV's text as it is, even where a spreadsheet would run it.")
@quantiles_option
@flags(HomeOptions)
def export(out: Path, release: str | None, exact: bool, quantiles: str | None, **given: Any) -> None:
    """Write the published forecasts to a file."""
    from seasonpool.services.releases import export_forecasts
    from seasonpool.storage.store import open_release

    found = open_release(load_settings(**given).home, release)
    table = export_forecasts(found, out, exact, quantiles)
    click.echo(f"Wrote {len(table):,} rows of release {found.id} to {out}")


@click.command()
@click.option("--verify", is_flag=True, help="Check every file, and the log of overrides. Fail if one is damaged.")
@flags(HomeOptions)
def releases(verify: bool, **given: Any) -> None:
    """List the releases, newest first."""
    from seasonpool.reporting.terminal.tables import format_table
    from seasonpool.services.delivery import behind
    from seasonpool.services.releases import log_faults, release_table

    home = load_settings(**given).home
    table = release_table(home, verify)
    if table.is_empty():
        click.echo(f"There is no release in {home} yet. Publish one with `seasonpool run`.")
        return
    click.echo(format_table(table.drop("mlflow_run"), series="{:,}", wape="{:.1%}"))
    for note in behind(home):
        warn(note)
    faults = log_faults(home) if verify else []
    if verify and len(damaged := table.filter(status="damaged")):
        faults.insert(0, f"Damaged: {', '.join(damaged['release'])}. Restore each from a backup, or delete its folder.")
    if faults:
        raise InputError("\n".join(faults))


@click.command()
@click.option("--to", metavar="ID", help="Any stored release. Default: the one that was current before this one.")
@flags(HomeOptions, DeliveryOptions)
def rollback(to: str | None, **given: Any) -> None:
    """Make an earlier release current again.

    MLflow and the --publish targets follow. Nothing is deleted.
    """
    from seasonpool.services.releases import roll_back

    with failing_plainly():
        release, notes = roll_back(load_settings(**given), to)
    click.echo(f"Release {release.id} is now current.")
    for note in notes:
        warn(note)


@click.command()
@flags(HomeOptions, DeliveryOptions)
def publish(**given: Any) -> None:
    """Bring the --publish targets and MLflow up to date.

    Runs, overrides and rollbacks do so themselves. Use this after a target was down, or to add one.
    """
    from seasonpool.services.delivery import deliver
    from seasonpool.storage.delivery.updating import check_targets, remembered
    from seasonpool.storage.store import open_release

    settings = load_settings(**given)
    release = open_release(settings.home)
    check_targets(settings, release)
    if faults := deliver(settings):
        raise click.ClickException(on_the_command_line(" ".join(faults)))
    click.echo(
        "\n".join([f"Release {release.id} is current.", *(f"It is in {each}" for each in remembered(settings.home))])
    )


@click.command()
@click.argument("a", default="previous")
@click.argument("b", default="current")
@flags(HomeOptions, TrackingOptions)
def compare(a: str, b: str, **given: Any) -> None:
    """Show what differs between two releases or MLflow runs.

    A and B are release ids, MLflow run ids, or the words previous, current and latest. By default the previous release
    is compared with the current one.
    """
    from seasonpool.services.compare import compare_named

    with failing_plainly():
        click.echo(compare_named(load_settings(**given), a, b))
