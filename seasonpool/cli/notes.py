"""Everything that a command says passes through here, so that messages name flags and commands.

Notes and warnings go to standard error, so that a command's table can be piped.
"""

from typing import TYPE_CHECKING, TypeVar

import click

from seasonpool.domain.wording import on_the_command_line

if TYPE_CHECKING:
    from seasonpool.services.workspace import Answer

T = TypeVar("T")


def say(message: str, err: bool = False) -> None:
    """Print a message. A table of the user's own text goes to `click.echo` instead, so that it stays as it is."""
    click.echo(on_the_command_line(message), err=err)


def tell(note: str) -> None:
    say(f"Note: {note}", err=True)


def unwrap(answer: "Answer[T]") -> T:
    """Print the notes and warnings of a service's answer, and return its value."""
    for note in answer.notes:
        tell(note)
    for warning in answer.warnings:
        say(f"Warning: {warning}", err=True)
    return answer.value
