"""The `seasonpool` command. Each command imports what it needs when it runs, so that `--help` is instant."""

import os
import shlex
from collections.abc import Mapping
from difflib import get_close_matches
from importlib import import_module
from typing import Any

import click

from seasonpool.domain.connections.redaction import scrub
from seasonpool.domain.errors import InputError, QuestionError, RunError
from seasonpool.domain.memory import tune_memory
from seasonpool.domain.wording import on_the_command_line

# Command name -> the module of `seasonpool.cli` that defines it, in the order of the help page.
COMMANDS = {
    "demo": "run",
    "run": "run",
    "workbench": "workbench",
    "report": "report",
    "export": "releases",
    "forecast": "forecast",
    "inspect": "inspect",
    "aggregate": "aggregate",
    "plot": "report",
    "override": "override",
    "budget": "budget",
    "accuracy": "accuracy",
    "orders": "orders",
    "releases": "releases",
    "promote": "releases",
    "rollback": "releases",
    "publish": "releases",
    "rerun": "run",
    "compare": "compare",
    "backtest": "backtest",
    "serve": "run",
    "decompose": "decompose",
    "simulate": "simulate",
}


def as_flags(settings: Mapping[str, str | list[str]]) -> str:
    """Return settings as flags that can be pasted into a shell. A list repeats its flag."""
    pairs = [
        (name, each) for name, value in settings.items() for each in ([value] if isinstance(value, str) else value)
    ]
    return " ".join(f"{on_the_command_line(f'[[{name}]]')} {shlex.quote(value)}" for name, value in pairs)


class Failure(click.ClickException):
    """Work that could not finish. Click prints the message and exits with 1."""

    def format_message(self) -> str:
        return on_the_command_line(self.message)


class Refusal(Failure):
    """A fault in the input or the call."""

    exit_code = 2


class Commands(click.Group):
    """Loads a command's module only when it is needed, and turns the product's errors into exit statuses."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        return getattr(import_module(f"seasonpool.cli.{COMMANDS[name]}"), name) if name in COMMANDS else None

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] not in COMMANDS and (near := get_close_matches(args[0], COMMANDS, n=1)):
            ctx.fail(f"There is no command '{args[0]}'. Did you mean '{near[0]}'?")
        ctx.meta["command line"] = shlex.join(["seasonpool", *args])
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except QuestionError as error:
            command = f"{ctx.meta['command line']} {as_flags(error.answers)}"
            raise Refusal(scrub(f"{error.asked}\nTo take the first choice, run:\n  {command}")) from None
        except InputError as error:
            raise Refusal(error.cause) from None
        except RunError as error:
            raise Failure(error.cause) from None


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="seasonpool")
def main() -> None:
    """Demand forecasts that pool seasonality across items and add up for any subset.

    Start with `seasonpool demo`, then `seasonpool run YOUR_FILE`.
    """
    # Fitting uses one process for each core, so further BLAS threads would only compete with those processes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    tune_memory()
