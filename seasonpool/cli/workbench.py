"""The planner's pages: `workbench`."""

from typing import Any

import click

from seasonpool.cli.options import flags
from seasonpool.domain.settings import load_settings
from seasonpool.domain.settings.operations import DeliveryOptions, HomeOptions


@click.command()
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    metavar="N",
    help="The port on 127.0.0.1; 0 takes a free one. Default: 8765, or a free one if that is taken.",
)
@click.option("--open/--no-open", "show", default=True, help="Open it in a browser. Default: yes.")
@click.option(
    "--release", metavar="ID", help="Show this release, such as a candidate, read-only. Default: the current."
)
@flags(HomeOptions, DeliveryOptions)
def workbench(port: int | None, show: bool, release: str | None, **given: Any) -> None:
    """Review, correct and order, in a browser.

    The pages show the current release: what needs attention, the forecast of any item or subset in a grid that you
    can edit, the reasons behind it, what has changed, accuracy and orders. Programs get the same answers at /api/v1.
    """
    from seasonpool.workbench.server import serve

    serve(load_settings(**given), port, show, release)
