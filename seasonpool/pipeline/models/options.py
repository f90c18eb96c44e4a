"""Read `model_options`, which are text, as the values that a model takes."""

import dataclasses
from collections.abc import Sequence
from contextlib import suppress
from inspect import Parameter
from types import NoneType
from typing import Any, get_args, get_origin, get_type_hints

from pydantic import TypeAdapter, ValidationError

from forecasting.models.base import Model
from seasonpool.domain.errors import InputError


def with_options(model: Model, options: tuple[str, ...]) -> Model:
    """Return a built-in `model` with its fields set from `options`, each written as name=value."""
    hints = get_type_hints(type(model))
    known = [field.name for field in dataclasses.fields(model) if field.repr]
    values = {}
    try:
        for name, text in map(_split, options):
            if name not in known:
                raise ValueError(f"there is no option '{name}'; it has {', '.join(known) or 'none'}")
            values[name] = _validate(name, text, hints[name])
        return dataclasses.replace(model, **values)
    except ValueError as error:
        raise _refusal(model.name, str(error)) from None


def plugin_options(model: str, options: tuple[str, ...], parameters: Sequence[Parameter]) -> dict[str, Any]:
    """Return the keywords that `options` give to a plug-in that takes `parameters`."""
    known = {each.name: each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)}
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters)
    values = {}
    for name, text in map(_split, options):
        if name not in known and not takes_any:
            raise _refusal(model, f"there is no option '{name}'; it has {', '.join(known) or 'none'}")
        is_text = name in known and (known[name].annotation in (str, "str") or isinstance(known[name].default, str))
        values[name] = text if is_text else _literal(text)
    if lacking := [name for name, each in known.items() if each.default is each.empty and name not in values]:
        raise _refusal(model, f"it needs {' and '.join(lacking)}")
    return values


def _split(option: str) -> tuple[str, str]:
    name, _, text = option.partition("=")
    return name.strip().replace("-", "_"), text.strip()


def _literal(text: str) -> Any:
    """Read a number, true, false, none, or numbers joined by +. Anything else stays text."""
    words = {"true": True, "false": False, "none": None}
    if text.lower() in words:
        return words[text.lower()]
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    parts = [_literal(part) for part in text.split("+")] if "+" in text else [text]
    return parts if all(isinstance(part, int | float) for part in parts) else text


def _refusal(model: str, fault: str) -> InputError:
    return InputError(f"[[model_options]] of {model}: {fault}. Write them as name=value,name=value.")


def _validate(name: str, text: str, kind: Any) -> Any:
    """Convert an option's text to its field's type. `auto` stands for None, and `+` joins the values of a tuple."""
    if kind is str:  # a column's name, whose letter case matters
        return text
    word, kinds = text.lower(), (kind, *get_args(kind))
    optional, several = NoneType in kinds, any(get_origin(each) is tuple for each in kinds)
    if optional and word in ("auto", "none"):
        return None
    try:
        return TypeAdapter(kind).validate_python([part for part in word.split("+") if part] if several else word)
    except ValidationError as error:
        wanted = error.errors()[0]["msg"].removeprefix("Input ").partition(", unable to")[0]
        others = ", or several joined by +" * several + ", or auto" * optional
        raise ValueError(f"{name} is '{text}', but {wanted}{others}") from None
