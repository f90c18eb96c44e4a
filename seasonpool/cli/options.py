"""Turn groups of settings into command-line flags, so that each setting is declared once."""

from collections.abc import Callable
from typing import Any, Literal, get_args, get_origin

import click
from pydantic.fields import FieldInfo

from seasonpool.domain.settings.base import FileName, Options

Command = Callable[..., Any]
METAVARS = {"int": "N", "float": "X", "date": "DATE", "Path": "DIR", "tuple": "A,B"}

quantiles_option = click.option(
    "--quantiles", metavar="P,Q", help="Add a column for each of these quantiles: 0.1,0.975 gives q_10 and q_97.5."
)


def flags(*groups: type[Options]) -> Callable[[Command], Command]:
    """Add `--config` and a flag for each setting in `groups`. The command passes them on to `load_settings`."""

    def decorate(command: Command) -> Command:
        command = click.option("--config", metavar="FILE", help="A TOML file of settings.")(command)
        for group in reversed(groups):
            for name, field in reversed(group.model_fields.items()):
                command = _flag(name, field)(command)
        return command

    return decorate


def _flag(name: str, field: FieldInfo) -> Callable[[Command], Command]:
    flag, text = name.replace("_", "-"), field.description or ""
    if field.annotation is bool:
        return click.option(f"--{flag}/--no-{flag}", default=None, help=text)
    if field.default not in (None, ()):
        text += f" Default: {field.default}."
    return click.option(f"--{flag}", metavar=_metavar(field.annotation), help=text)


def _metavar(annotation: Any) -> str:
    for kind in (annotation, *get_args(annotation)):
        if kind == FileName:
            return "FILE"
        if get_origin(kind) is Literal:
            return "|".join(get_args(kind))
        if metavar := METAVARS.get(getattr(kind, "__name__", "")):
            return metavar
    return "TEXT"
