"""Make a user's class or function into a model like the built-in ones."""

import inspect
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import polars as pl

from forecasting.core.arrays import Floats, Mask
from forecasting.core.distribution import Forecast
from forecasting.core.panel import Panel
from forecasting.ensemble.spread import stand_in_std
from forecasting.models.base import Fitted, Model
from seasonpool.domain.errors import InputError, RunError, SeasonpoolError
from seasonpool.pipeline.models import interface
from seasonpool.pipeline.models.frames import KEYS, AnswerError, future_frame, history_frame, read_answer
from seasonpool.pipeline.models.options import plugin_options
from seasonpool.pipeline.models.user_code import Parcel, load, version_of

REMEDY = "Mend the model, or choose another with [[model]]."


@dataclass(frozen=True)
class Plugin(Model):
    """A model that reads and returns tidy frames.

    Attributes:
        name: The name by which the user chose it.
        learns_effects: Whether it is given the drivers' future values.
        version: A digest of its code and options. Kept fits and checkpoints are filed under it.
        maker: A callable that returns a new `interface.Model`.
    """

    reads_names: ClassVar[bool] = True
    may_lack_std: ClassVar[bool] = True

    name: str  # type: ignore[misc]
    learns_effects: bool  # type: ignore[misc]
    version: str = ""
    maker: Parcel = field(repr=False, compare=False, kw_only=True)

    @classmethod
    def imported(cls, name: str, reference: str, options: tuple[str, ...] = ()) -> Self:
        """Return the model that `reference`, written as `module:Name`, refers to."""
        try:
            target = load(reference)
        except (Exception, SystemExit) as error:
            raise InputError(
                f"The model {name} cannot be imported: {_described(error, reference.partition(':')[0])}. Write it as "
                "module:Name, where the module is installed or lies in the working folder."
            ) from error
        return cls.of(name, target, options, reference.partition(":")[0])

    @classmethod
    def of(cls, name: str, target: Any, options: tuple[str, ...] = (), module: str | None = None) -> Self:
        """Return the model for a subclass of `seasonpool.Model`, an instance of one, or a function."""
        module, takes_future = module or target.__module__, True
        maker: Callable[[], interface.Model]
        if isinstance(target, interface.Model):
            values = plugin_options(name, options, [])
            maker = partial(deepcopy, target)
        elif isinstance(target, type) and issubclass(target, interface.Model):
            values = plugin_options(name, options, list(inspect.signature(target).parameters.values()))
            maker = partial(target, **values)
        elif callable(target) and not isinstance(target, type) and len(inspect.signature(target).parameters) >= 2:
            _history, _horizon, *rest = inspect.signature(target).parameters.values()
            takes_future = any(each.name == "future" for each in rest)
            values = plugin_options(name, options, [each for each in rest if each.name != "future"])
            maker = partial(_Function, partial(target, **values), takes_future)
        else:
            raise InputError(
                f"{name} is not a model. Name a subclass of seasonpool.Model, or a function of (history, horizon)."
            )
        return cls(name, takes_future, version_of(module, values), maker=Parcel(module, maker))

    def refusals(self, panel: Panel) -> dict[str, Mask]:
        ids = panel.names["unique_id"]
        with self._naming_faults():
            model = self.maker.open()()
            if type(model).refusals is interface.Model.refusals:
                return {}  # which saves building the history twice
            refused = {cause: set(series) for cause, series in model.refusals(history_frame(panel)).items()}
            for cause, series in refused.items():
                if not (cause and isinstance(cause, str)):
                    raise AnswerError("refused series without giving the cause as text")
                if unknown := series - set(ids):
                    raise AnswerError(f"refused '{unknown.pop()}', which is not an id that it was given")
        return {cause: np.array([each in series for each in ids], dtype=bool) for cause, series in refused.items()}

    def fit(self, panel: Panel) -> "FittedPlugin":
        return FittedPlugin(panel, self)

    def ask(self, panel: Panel, horizon: int) -> dict[str, Floats]:
        """Call the user's code. Return its `forecast`, and its `std` if it gives one, each (n, horizon)."""
        history, future = history_frame(panel), future_frame(panel, horizon)
        with self._naming_faults():
            columns = read_answer(self.maker.open()().forecast(history, horizon, future.sort(KEYS)), future)
        return {name: values.reshape(panel.size, horizon) for name, values in columns.items()}

    @contextmanager
    def _naming_faults(self) -> Iterator[None]:
        try:
            yield
        except AnswerError as error:
            raise RunError(f"The model {self.name} {error}. {REMEDY}") from None
        except (Exception, SystemExit, pl.exceptions.PanicException) as error:
            raise RunError(f"The model {self.name} failed: {_described(error, self.maker.module)}. {REMEDY}") from error


@dataclass(frozen=True, eq=False)
class FittedPlugin(Fitted):
    """A plug-in with its history. The user's code fits and forecasts in one call, so it runs only in `forecast`."""

    plugin: Plugin
    _lacked_std: set[bool] = field(default_factory=set)

    def forecast(self, horizon: int) -> Forecast:
        answer = self.plugin.ask(self.panel, horizon)
        self._lacked_std.add("std" not in answer)
        return Forecast(answer["forecast"], answer["std"] if "std" in answer else stand_in_std(self.panel, horizon))

    def lacks_std(self) -> bool:
        return any(self._lacked_std)

    def one_step(self) -> Floats:
        """Return NaN, since predicting every past period would take a call for each."""
        return np.full(self.panel.y.shape, np.nan)

    def update(self, panel: Panel) -> "FittedPlugin":
        return replace(self, panel=panel)


@dataclass(frozen=True)
class _Function(interface.Model):
    function: Callable[..., pl.DataFrame]
    takes_future: bool

    def forecast(self, history: pl.DataFrame, horizon: int, future: pl.DataFrame) -> pl.DataFrame:
        return self.function(history, horizon, **{"future": future} if self.takes_future else {})


def _described(error: BaseException, module: str) -> str:
    """Return an exception in one line, with the last place in the user's own package that it passed through."""
    package, place = module.partition(".")[0], ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if package != "seasonpool" and frame.f_globals.get("__name__", "").partition(".")[0] == package:
            place = f" ({frame.f_code.co_filename}, line {line})"
    if isinstance(error, SeasonpoolError):
        return error.cause.rstrip(".") + place
    text = str(error).strip().partition("\n")[0].rstrip(".")
    return type(error).__name__ + (f": {text}" if text else "") + place
