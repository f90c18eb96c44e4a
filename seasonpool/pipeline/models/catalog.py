"""From the `model` settings to the models that run."""

import dataclasses
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from forecasting.core.calendar import Frequency
from forecasting.core.panel import Panel
from forecasting.ensemble.blending import Blend
from forecasting.models.base import Model
from forecasting.models.holt_winters.model import HoltWinters
from forecasting.models.registry import MODELS
from seasonpool.domain.errors import InputError
from seasonpool.domain.release import BENCHMARK
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.models.boosted.model import Boosted

AUTO = "auto"
RIVALS = (BENCHMARK, "ta", "ts", "gsi", "hw")  # tested beside `auto`, to show what pooling buys


@dataclasses.dataclass(frozen=True)
class Smoothing(HoltWinters):
    """`hw` as a member of `auto`."""

    def suits(self, panel: Panel) -> bool:
        """In daily data its only season is the week, and beside the trees it adds nothing but cost."""
        return panel.calendar.frequency is not Frequency.DAILY or not Boosted().suits(panel)


def choose_model(settings: Settings) -> Blend:
    """Return the model that the settings name, with its options set."""
    if settings.model == AUTO:
        if settings.model_options:
            raise InputError("auto has no options. Name a model with [[model]], or leave [[model_options]] out.")
        return Blend(AUTO, (MODELS["pooled"], Boosted(settings.horizon), Smoothing()), prior=(0.7, 0.2, 0.1))
    if settings.model not in MODELS:
        raise InputError(
            f"There is no model '{settings.model}'. [[model]] takes {', '.join([AUTO, *MODELS])}.",
            choices=[AUTO, *MODELS],
        )
    return Blend(settings.model, (_with_options(MODELS[settings.model], settings.model_options),))


def rivals(blend: Blend) -> list[Model]:
    """Return the models to test beside `blend`: the baseline, and pooled models with their unpooled twins."""
    names = RIVALS if blend.needs_evidence else (BENCHMARK, *(member.twin for member in blend.members))
    members = {member.name for member in blend.members}
    return [MODELS[name] for name in names if name in MODELS and name not in members]


def _with_options(model: Model, options: tuple[str, ...]) -> Model:
    hints = get_type_hints(type(model))
    known = [field.name for field in dataclasses.fields(model) if field.repr]
    values = {}
    try:
        for option in options:
            name, _, text = (part.strip() for part in option.partition("="))
            if (name := name.replace("-", "_")) not in known:
                raise ValueError(f"there is no option '{name}'; it has {', '.join(known) or 'none'}")
            try:
                values[name] = _parse(text, hints[name])
            except ValueError:
                raise ValueError(f"for {name}, '{text}' is not {_allowed(hints[name])}") from None
        return dataclasses.replace(model, **values)
    except ValueError as error:
        raise InputError(f"[[model_options]] of {model.name}: {error}. Write them as name=value,name=value.") from None


def _allowed(kind: Any) -> str:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return f"{_allowed(arguments[0])} or auto"
    if origin is tuple:
        return f"{_allowed(arguments[0])}, or several joined by +"
    if origin is Literal or kind is bool:
        return "one of " + ", ".join(str(choice).lower() for choice in arguments or (True, False))
    return "a whole number" if kind is int else "a number"


def _parse(text: str, kind: Any) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return None if text.lower() in ("none", "auto") else _parse(text, arguments[0])
    if origin is tuple:
        return tuple(_parse(part, arguments[0]) for part in text.split("+") if part)
    if origin is Literal or kind is bool:
        choices = {str(choice).lower(): choice for choice in arguments or (True, False)}
        if text.lower() not in choices:
            raise ValueError(text)
        return choices[text.lower()]
    return kind(text)
