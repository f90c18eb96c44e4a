"""Run any model of the statsforecast library, which the user names as `statsforecast:AutoETS`."""

import inspect
import warnings
from functools import partial
from typing import Any

import numpy as np
import polars as pl
from scipy.special import ndtri

from forecasting.core.calendar import Frequency
from seasonpool.domain.errors import InputError
from seasonpool.pipeline.models.adapters.tidy import drivers_of, frequency_of, require_extra
from seasonpool.pipeline.models.interface import Model
from seasonpool.pipeline.models.options import plugin_options
from seasonpool.pipeline.models.plugin import Plugin
from seasonpool.pipeline.models.user_code import Parcel, version_of

PREFIX = "statsforecast:"
LEVEL = 80  # the prediction interval, in percent, from whose width the std is taken
MIN_PERIODS = 8  # with fewer, the library's automatic models raise


def plugin(name: str, options: tuple[str, ...]) -> Plugin:
    """Return the model that `statsforecast:Name` means. Only the library's own list of models is consulted."""
    require_extra(name, "statsforecast", "statsforecast")
    from statsforecast import models

    if (short := name.removeprefix(PREFIX)) not in models.__all__:
        raise InputError(f"statsforecast has no model '{short}'. It has {', '.join(models.__all__)}.")
    kind = getattr(models, short)
    parameters = dict(inspect.signature(kind).parameters)
    if "season_length" in parameters:  # it follows from the data, so the user need not give it
        parameters["season_length"] = parameters["season_length"].replace(default=None)
    values = plugin_options(name, options, list(parameters.values()))
    maker = Parcel(__name__, partial(StatsForecastModel, kind, **values))
    return Plugin(name, getattr(kind, "uses_exog", False), version_of(__name__, values), maker=maker)


class StatsForecastModel(Model):
    """One of the library's models, fitted to each series alone.

    `season_length` is the data's season unless it is given. A model that takes regressors gets the drivers.
    """

    def __init__(self, kind: type, **options: Any) -> None:
        self.kind, self.options = kind, options

    def refusals(self, history: pl.DataFrame) -> dict[str, pl.Series]:
        """Refuse a series that is too short. A model with no default for its season needs two whole cycles."""
        lengths = history.group_by("unique_id").len()
        season = inspect.signature(self.kind).parameters.get("season_length")
        needed = MIN_PERIODS
        if season and season.default is season.empty and history["ds"].n_unique() > 1:
            cycles = 1 if self.kind.__name__ == "SeasonalNaive" else 2
            needed = max(needed, cycles * np.max(self._options(frequency_of(history))["season_length"]))
        return {f"fewer than {needed} periods of history": lengths.filter(pl.col("len") < needed)["unique_id"]}

    def forecast(self, history: pl.DataFrame, horizon: int, future: pl.DataFrame) -> pl.DataFrame:
        options = self._options(frequency_of(history))
        drivers = drivers_of(future) if getattr(self.kind, "uses_exog", False) else []
        series = zip(history.partition_by("unique_id"), future.partition_by("unique_id"), strict=True)
        with warnings.catch_warnings(action="ignore"):  # the library warns of each candidate fit that it discards
            answers = [self._one(options, past, later, drivers) for past, later in series]
        answer = pl.concat(answers, how="diagonal")
        has_intervals = "std" in answer.columns and answer["std"].is_finite().fill_null(False).all()
        return answer if has_intervals else answer.drop("std", strict=False)

    def _options(self, frequency: Frequency) -> dict[str, Any]:
        is_seasonal = "season_length" in inspect.signature(self.kind).parameters
        return ({"season_length": frequency.season} if is_seasonal else {}) | self.options

    def _one(
        self, options: dict[str, Any], past: pl.DataFrame, later: pl.DataFrame, drivers: list[str]
    ) -> pl.DataFrame:
        arguments = {"y": past["y"].to_numpy(writable=True), "h": len(later)} | _regressors(past, later, drivers)
        try:
            found = self.kind(**options).forecast(**arguments, level=[LEVEL])
        except Exception:  # some models have no intervals of their own; any other fault is raised again here
            found = self.kind(**options).forecast(**arguments)
        columns = {"forecast": found["mean"]}
        if f"hi-{LEVEL}" in found:
            columns["std"] = np.abs(found[f"hi-{LEVEL}"] - found[f"lo-{LEVEL}"]) / (2 * ndtri(0.5 + LEVEL / 200))
        return later.select("unique_id", "ds", **{name: np.asarray(each, float) for name, each in columns.items()})


def _regressors(past: pl.DataFrame, later: pl.DataFrame, drivers: list[str]) -> dict[str, np.ndarray]:
    """Return the drivers that have varied in this series. An unknown value is the last known one."""
    varied = [name for name in drivers if past[name].drop_nulls().n_unique() > 1]
    if not varied:
        return {}
    values = pl.concat([past[varied], later[varied]]).select(pl.all().forward_fill().backward_fill())
    return {"X": values[: len(past)].to_numpy(writable=True), "X_future": values[len(past) :].to_numpy(writable=True)}
