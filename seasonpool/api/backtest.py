"""The Python interface to `backtest`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

import polars as pl

from seasonpool.api.frames import Source
from seasonpool.api.keywords import BacktestKeywords
from seasonpool.api.notes import unwrap
from seasonpool.domain.settings import load_settings
from seasonpool.services.workspace import Workspace


def backtest(
    source: Source,
    horizon: int | None = None,
    *,
    by: Sequence[str] = (),
    against: "Source | None" = None,
    out: str | Path | None = None,
    **settings: Unpack[BacktestKeywords],
) -> pl.DataFrame:
    """Run the `backtest` flow, and return a row for each model, the best first. Nothing is published.

    Args:
        source: A pandas or polars frame, a file, a folder, a glob or a database URL.
        horizon: Periods to forecast. Default: 28 days, 13 weeks, 12 months or 4 quarters.
        by: Rank the models within each value of these attributes.
        against: Your own past forecasts, to score beside the models: `unique_id, ds, forecast` and perhaps `cutoff`.
        out: A file to write the table to as well: .parquet, .csv or .xlsx.
        **settings: `models`, which takes names, functions and classes, and the other flags of `seasonpool backtest`.

    Raises:
        InputError: For a fault in the source or the settings, such as an unknown model.
        RuntimeError: If every model fails. If only some do, each is named in a warning and has no row.

    Example:
        >>> table = seasonpool.backtest("sales.xlsx", models=["auto", "hw"])  # doctest: +SKIP
    """
    from seasonpool.orchestration.launch import launch_backtest

    workspace = Workspace(load_settings(horizon=horizon, **settings))
    return unwrap(launch_backtest(workspace, source, by=by, against=against, out=out).answer()).table
