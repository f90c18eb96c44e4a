"""What the reproductions share: their arguments, reading a panel, and rolling forecasts."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.tables import new_parser, parse
from forecasting.core.arrays import Floats
from forecasting.core.panel import Panel
from forecasting.models.base import Model
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import load_settings
from seasonpool.pipeline.stages.ingest import ingest


def arguments(description: str | None) -> argparse.Namespace:
    parser = new_parser(description)
    parser.add_argument("data", type=Path, help="the folder that holds the data files")
    return parse(parser)


def read(folder: Path, name: str) -> Sales:
    return ingest(str(folder / f"{name}.parquet"), load_settings())


def first(panel: Panel, length: int) -> Panel:
    """Return a panel's first `length` periods. Its seasonal groups are kept, not learnt again."""
    return replace(panel, y=panel.y[:, :length])


def rolling(model: Model, panel: Panel, start: int, horizon: int) -> Floats:
    """Estimate on `start` periods, then forecast the rest from every origin: (horizon, n, later periods)."""
    fitted, later = model.fit(first(panel, start)), panel.length - start
    forecasts = np.full((horizon, panel.size, later), np.nan)
    for origin in range(later):
        steps = np.arange(min(horizon, later - origin))
        forecasts[steps, :, origin + steps] = fitted.update(first(panel, start + origin)).forecast(len(steps)).mean.T
    return forecasts
