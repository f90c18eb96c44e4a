"""What MLflow is told of a backtest. It is kept apart from the logging, which is slow to import."""

from dataclasses import dataclass
from typing import Any

import polars as pl


@dataclass(frozen=True, eq=False)
class Experiment:
    source: str  # the name of the sales, with no password
    digest: str  # of the sales; a release of the same sales has it as its tag `data`
    values: int  # the number of sales figures
    settings: dict[str, Any]  # those that can change the numbers
    options: dict[str, list[str]]  # each model's options
    overall: pl.DataFrame  # the leaderboard
    table: pl.DataFrame  # the leaderboard as it was asked for, perhaps by attributes
    failures: dict[str, str]  # the cause for each model that failed
    notes: list[str]
