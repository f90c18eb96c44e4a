"""Notes go to standard error, so that a command's table can be piped."""

import click

from seasonpool.domain.wording import on_the_command_line


def tell(note: str) -> None:
    click.echo(f"Note: {on_the_command_line(note)}", err=True)


def warn(note: str) -> None:
    click.echo(f"Warning: {on_the_command_line(note)}", err=True)
