"""The flags that commands share. Settings become flags here, so that each setting is declared once."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args, get_origin

import click
from pydantic.fields import FieldInfo

from seasonpool.domain.settings import load_settings
from seasonpool.domain.settings.aggregate import MEASURES, UNITS
from seasonpool.domain.settings.base import FileName, Options

if TYPE_CHECKING:
    from seasonpool.services.workspace import Workspace

Command = Callable[..., Any]
METAVARS = {"int": "N", "float": "X", "date": "DATE", "Path": "DIR", "tuple": "A,B"}
TABLE_FILE = "The file to write: .parquet, .csv or .xlsx."

out_option = click.option("--out", required=True, type=Path, metavar="FILE", help=TABLE_FILE)
out_or_print_option = click.option("--out", type=Path, metavar="FILE", help=f"{TABLE_FILE} Default: print the table.")
exact_option = click.option(
    "--exact", is_flag=True, help="Write a CSV's text as it is, even where a spreadsheet would run it as a formula."
)
release_option = click.option(
    "--release", metavar="ID", help="The release to read: an id, previous or latest. Default: the current release."
)
measure_option = click.option(
    "--measure", type=click.Choice(MEASURES), default=UNITS, show_default=True, help="Count in units or in money."
)
budget_measure_option = click.option(
    "--measure", type=click.Choice(MEASURES), help="Count in units or in money. Default: the budget's, else units."
)
quantiles_option = click.option(
    "--quantiles", metavar="P,Q", help="Add a column for each of these quantiles: 0.1,0.975 gives q_10 and q_97.5."
)


def workspace_of(author: str | None = None, **given: Any) -> "Workspace":
    """Return the workspace that a command's flags describe."""
    from seasonpool.services.workspace import Workspace

    return Workspace(load_settings(**given), author)


def flags(*groups: type[Options]) -> Callable[[Command], Command]:
    """Add `--config` and a flag for each setting in `groups`. The command passes their values to `load_settings`."""

    def decorate(command: Command) -> Command:
        command = click.option("--config", metavar="FILE", help="A TOML file of settings.")(command)
        for group in reversed(groups):
            for name, field in reversed(group.model_fields.items()):
                command = _flag(name, field)(command)
        return command

    return decorate


def some_flags(group: type[Options], names: tuple[str, ...]) -> Callable[[Command], Command]:
    """Add a flag for some of the settings in `group`."""

    def decorate(command: Command) -> Command:
        for name in reversed(names):
            command = _flag(name, group.model_fields[name])(command)
        return command

    return decorate


def _flag(name: str, field: FieldInfo) -> Callable[[Command], Command]:
    flag, text = name.replace("_", "-"), field.description or ""
    if field.annotation is bool:
        return click.option(f"--{flag}/--no-{flag}", default=None, help=text)
    if name == "column":
        return click.option("--column", multiple=True, metavar="T.N=HEADER", callback=_all_or_none, help=text)
    if name == "attributes":
        return click.option("--attributes", multiple=True, metavar="FILE", callback=_all_or_none, help=text)
    if field.default not in (None, ()):
        text += f" Default: {field.default}."
    return click.option(f"--{flag}", metavar=_metavar(field.annotation), help=text)


def _all_or_none(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> tuple[str, ...] | None:
    """Return a repeatable flag's values, or None if it was not given, so that the settings file still counts."""
    return values or None


def _metavar(annotation: Any) -> str:
    """Return the placeholder that the help shows for a setting of this type, such as N or FILE."""
    for kind in (annotation, *get_args(annotation)):
        if kind == FileName:
            return "FILE"
        if get_origin(kind) is Literal:
            return "|".join(get_args(kind))
        if metavar := METAVARS.get(getattr(kind, "__name__", "")):
            return metavar
    return "TEXT"
