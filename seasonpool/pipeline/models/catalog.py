"""From the `model` settings to the models that run."""

import dataclasses
from types import NoneType
from typing import Any, get_args, get_origin, get_type_hints

from pydantic import TypeAdapter, ValidationError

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
    """Holt-Winters as a member of the `auto` blend."""

    def suits(self, panel: Panel) -> bool:
        """Stay out where the boosted trees can forecast daily data: there, a weekly season alone adds only cost."""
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
    """Return the models to test beside `blend`: the benchmark, and pooled models with their unpooled versions."""
    names = RIVALS if blend.needs_evidence else (BENCHMARK, *(member.twin for member in blend.members))
    members = {member.name for member in blend.members}
    return [MODELS[name] for name in names if name in MODELS and name not in members]


def _with_options(model: Model, options: tuple[str, ...]) -> Model:
    """Return `model` with its fields set from `options`, each written as name=value."""
    hints = get_type_hints(type(model))
    known = [field.name for field in dataclasses.fields(model) if field.repr]
    values = {}
    try:
        for option in options:
            name, _, text = (part.strip() for part in option.partition("="))
            if (name := name.replace("-", "_")) not in known:
                raise ValueError(f"there is no option '{name}'; it has {', '.join(known) or 'none'}")
            values[name] = _validate(name, text, hints[name])
        return dataclasses.replace(model, **values)
    except ValueError as error:
        raise InputError(f"[[model_options]] of {model.name}: {error}. Write them as name=value,name=value.") from None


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
