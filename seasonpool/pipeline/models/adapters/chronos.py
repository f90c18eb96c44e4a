"""Run Chronos-2, a pretrained model: Ansari and others, "Chronos-2: From Univariate to Universal Forecasting"."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from scipy.special import ndtri

from forecasting.core.arrays import Floats
from seasonpool.domain.connections.redaction import cause_of
from seasonpool.domain.environment import variables
from seasonpool.domain.errors import InputError
from seasonpool.pipeline.models.adapters.tidy import drivers_of, require_extra
from seasonpool.pipeline.models.interface import Model
from seasonpool.pipeline.models.plugin import Plugin

NAME, HUB_NAME = "chronos-2", "amazon/chronos-2"
# The hub's library reads these when it is first imported.
QUIET_HUB = {"HF_HUB_DISABLE_TELEMETRY": "1", "HF_HUB_DISABLE_PROGRESS_BARS": "1", "HF_HUB_VERBOSITY": "error"}


def plugin(options: tuple[str, ...]) -> Plugin:
    """Return the model with its options. Nothing is loaded or downloaded until it forecasts."""
    require_extra(NAME, "chronos", "chronos")
    model = Plugin.of(NAME, Chronos2, options)
    # The library would take the name of a folder that is not there for another model to download.
    if (folder := model.maker.open()().folder) and not (Path(folder).expanduser() / "config.json").is_file():
        raise InputError(
            f"[[model_options]] of {NAME}: {folder} has no config.json. Name a folder that holds a copy of {HUB_NAME}."
        )
    return model


class Chronos2(Model):
    """Forecast each series from its history and its drivers, with no training.

    Args:
        folder: A folder with the weights. By default they come from the Hugging Face hub, which caches them.
    """

    def __init__(self, folder: str = "") -> None:
        self.folder = folder

    def forecast(self, history: pl.DataFrame, horizon: int, future: pl.DataFrame) -> pl.DataFrame:
        pipeline, drivers = _pipeline(self.folder), drivers_of(future)
        # The model reads gaps as gaps, so the interpolated values are taken out again.
        history = history.with_columns(y=pl.when(~pl.col("y_filled")).then("y"))
        inputs = [
            {
                "target": past["y"].to_numpy(writable=True),
                "past_covariates": {name: past[name].to_numpy(writable=True) for name in drivers},
                "future_covariates": {name: later[name].to_numpy(writable=True) for name in drivers},
            }
            for past, later in zip(history.partition_by("unique_id"), future.partition_by("unique_id"), strict=True)
        ]
        quantiles = np.hstack([each[0].numpy() for each in pipeline.predict(inputs, horizon)]).astype(float)
        mean, std = moments(np.array(pipeline.quantiles), quantiles)
        return future.select("unique_id", "ds", forecast=mean, std=std)


def moments(shares: Floats, quantiles: Floats) -> tuple[Floats, Floats]:
    """Return the mean and std of distributions that are given by their `quantiles`, (shares, n).

    Each quantile stands for the probabilities nearest to its share. That cuts the tails short, so the std is divided
    by the std that the same sum gives for a standard Gaussian. The mean is used, and not the median, because only
    means add up to the forecast of a total.
    """
    weights = np.diff([0, *(shares[1:] + shares[:-1]) / 2, 1])
    mean = weights @ quantiles
    return mean, np.sqrt(weights @ (quantiles - mean) ** 2 / (weights @ ndtri(shares) ** 2))


@cache
def _pipeline(folder: str) -> Any:
    with variables(QUIET_HUB):
        from chronos import Chronos2Pipeline
        from huggingface_hub import constants

        constants.HF_HUB_DISABLE_TELEMETRY = True  # in case the user's program had imported the library before
        source = str(Path(folder).expanduser().resolve()) if folder else HUB_NAME
        try:
            return Chronos2Pipeline.from_pretrained(source)
        except OSError as error:
            raise InputError(
                f"the weights could not be loaded from {source} ({cause_of(error)}). "
                "To use a copy on this machine, give [[model_options=folder=PATH]]."
            ) from None
