"""From the `model` settings to the models that run.

A name is registered if it is built in or an adapter's, or if an installed package gives it through the entry point.
Any other model is written as `module:Name`. Importing it runs code, so `check_allowed` limits who may ask for it.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import entry_points

from forecasting.core.calendar import Frequency
from forecasting.core.panel import Panel
from forecasting.ensemble.blending import Blend
from forecasting.models.base import Model
from forecasting.models.holt_winters.model import HoltWinters
from forecasting.models.registry import MODELS
from seasonpool.domain.errors import InputError
from seasonpool.domain.release import BENCHMARK
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.models.adapters import chronos, statsforecast
from seasonpool.pipeline.models.boosted.model import Boosted
from seasonpool.pipeline.models.options import with_options
from seasonpool.pipeline.models.plugin import Plugin

AUTO = "auto"
BUILT_IN: dict[str, Model] = MODELS | {Boosted.name: Boosted()}
ENTRY_POINT = "seasonpool.models"
USUAL_MEMBERS = {"pooled": 0.7, "boosted": 0.2, "hw": 0.1}  # of `auto`, with their weights before any hold-out
LEAD_WEIGHT = 0.7  # of the first of any other `members`. The rest share the remainder equally
RIVALS = (BENCHMARK, "ta", "ts", "gsi", "hw")  # tested beside `auto`, to show what pooling buys


@dataclass(frozen=True)
class Smoothing(HoltWinters):
    """Holt-Winters as a member of the `auto` blend."""

    def suits(self, panel: Panel) -> bool:
        """Stay out where the boosted trees can forecast daily data: there, a weekly season alone adds only cost."""
        return panel.calendar.frequency is not Frequency.DAILY or not Boosted().suits(panel)


def choose_model(settings: Settings, setting: str = "model") -> Blend:
    """Return the model that the settings name, with its options set. An unknown name is blamed on `setting`."""
    if settings.model != AUTO:
        options = options_by_model(settings.model_options, [settings.model])[settings.model]
        return Blend(settings.model, (find_model(settings.model, options, settings.horizon, setting),))
    names = settings.members or tuple(USUAL_MEMBERS)
    if AUTO in names or len(set(names)) < len(names):
        raise InputError("[[members]] must name each model once, and cannot name auto itself.")
    options_of = options_by_model(settings.model_options, names, blended=True)
    members = [find_model(name, options_of[name], settings.horizon, "members") for name in names]
    if names == tuple(USUAL_MEMBERS):
        members[-1] = Smoothing(**vars(members[-1]))
        return Blend(AUTO, tuple(members), tuple(USUAL_MEMBERS.values()))
    others = [(1 - LEAD_WEIGHT) / (len(names) - 1) for _ in names[1:]]
    return Blend(AUTO, tuple(members), (LEAD_WEIGHT, *others), selective=False)


def find_model(name: str, options: tuple[str, ...] = (), horizon: int | None = None, setting: str = "model") -> Model:
    """Return one model, other than `auto`, by its name. `setting` is where the name came from, for the error."""
    if name in BUILT_IN:
        model = BUILT_IN[name]
        return with_options(replace(model, horizon=horizon) if isinstance(model, Boosted) else model, options)
    if name.startswith(statsforecast.PREFIX):
        return statsforecast.plugin(name, options)
    if name == chronos.NAME:
        return chronos.plugin(options)
    if name in _installed():
        return Plugin.imported(name, _installed()[name], options)
    if ":" in name:
        return Plugin.imported(name, name, options)
    known = [each for each in registered_names() if each != AUTO or setting != "members"]
    raise InputError(
        f"There is no model '{name}'. [[{setting}]] takes {', '.join(known)}, "
        "statsforecast:Name, or your own as module:Name.",
        choices=known,
    )


def options_by_model(options: Iterable[str], names: Iterable[str], blended: bool = False) -> dict[str, tuple[str, ...]]:
    """Share out options that are written as `model.option=value`. Unless `blended`, a bare option goes to all."""
    shared: dict[str, tuple[str, ...]] = dict.fromkeys(names, ())
    for option in options:
        owner = option.partition("=")[0].strip().rpartition(".")[0]
        if blended and not owner:
            raise InputError(
                "auto has no options of its own. Name a model with [[model]], or write a member's option in "
                "[[model_options]] as member.name=value."
            )
        if owner and owner not in shared:
            raise InputError(f"[[model_options]]: {option} is for {owner}, but the run uses {', '.join(shared)}.")
        for name in [owner] if owner else shared:
            shared[name] += (option.strip().removeprefix(f"{owner}."),)
    return shared


def registered_names() -> list[str]:
    """Return the names that may be offered to anyone, as on a page."""
    return list(dict.fromkeys([AUTO, *BUILT_IN, chronos.NAME, *_installed()]))


def models_used(settings: Settings) -> tuple[str, ...]:
    """Return the names of the models that a run with these settings would load."""
    return settings.members if settings.model == AUTO else (settings.model,)


def named_models(settings: Settings) -> tuple[str, ...]:
    """Return every model that the settings name. To name a plug-in is to allow it to be imported."""
    return (settings.model, *settings.members, *settings.models)


def check_allowed(names: Iterable[str], present: Settings | None, origin: str) -> None:
    """Refuse to import code that only a data file, a page, a flow parameter or a stored release asks for.

    Args:
        names: The models that are asked for. Nothing is imported here.
        present: The settings from the flags, the environment and the settings file of this call, if there are any.
        origin: What asks for the models, as the subject of a sentence, such as "The release".
    """
    named = named_models(present) if present else ()
    plugins = [name for name in dict.fromkeys(names) if ":" in name and not name.startswith(statsforecast.PREFIX)]
    if refused := [name for name in plugins if name not in named]:
        # `models` is the remedy, because it changes no forecast and a flag such as `model` does not replace it.
        raise InputError(
            f"{origin} names the model {refused[0]}, which is not registered, so it was not imported. If you trust "
            f"it, set SEASONPOOL_MODELS={','.join(plugins)}, or list it under `models` in the settings file."
        )


def rivals(blend: Blend) -> list[Model]:
    """Return the models to test beside `blend`: the benchmark, and pooled models with their unpooled versions."""
    names = RIVALS if blend.needs_evidence else (BENCHMARK, *(member.twin for member in blend.members))
    members = {member.name for member in blend.members}
    return [MODELS[name] for name in names if name in MODELS and name not in members]


@cache
def _installed() -> dict[str, str]:
    """Return the `module:Name` of each model that an installed package registers. Nothing is imported."""
    return {each.name: f"{each.module}:{each.attr}" for each in entry_points(group=ENTRY_POINT)}
