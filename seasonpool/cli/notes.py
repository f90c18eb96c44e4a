"""Notes go to standard error, so that a command's table can be piped."""

import click


def tell(note: str) -> None:
    click.echo(f"Note: {note}", err=True)
