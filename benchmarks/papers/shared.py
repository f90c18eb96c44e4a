"""What the reproductions share: their data folder, rolling forecasts and tables."""

import argparse
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from forecasting.core.arrays import Floats
from forecasting.core.panel import Panel
from forecasting.models.base import Model
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import load_settings
from seasonpool.pipeline.stages.ingest import ingest


def data_folder(description: str | None) -> Path:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder that holds the data files")
    return parser.parse_args().data


def read(folder: Path, name: str) -> Sales:
    return ingest(str(folder / f"{name}.parquet"), load_settings())


def first(panel: Panel, length: int) -> Panel:
    """Return the first periods of a panel whose groups are given, not learnt."""
    return replace(panel, y=panel.y[:, :length])


def rolling(model: Model, panel: Panel, start: int, horizon: int) -> Floats:
    """Estimate on `start` periods, then forecast the rest from every origin: (horizon, n, later periods)."""
    fitted, later = model.fit(first(panel, start)), panel.length - start
    forecasts = np.full((horizon, panel.size, later), np.nan)
    for origin in range(later):
        steps = np.arange(min(horizon, later - origin))
        forecasts[steps, :, origin + steps] = fitted.update(first(panel, start + origin)).forecast(len(steps)).mean.T
    return forecasts


def print_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    print("\n| " + " | ".join(map(str, header)) + " |\n" + "| --- " * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
