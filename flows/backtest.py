"""The `backtest` flow: test several models on the same hold-outs, rank them and log them. It publishes nothing."""

from datetime import date
from pathlib import Path
from typing import Annotated

from prefect import flow
from pydantic import Field

from seasonpool.domain.errors import InputError
from seasonpool.orchestration import backtest_tasks as tasks
from seasonpool.orchestration.client import summarised
from seasonpool.orchestration.deployed import ModelName, deployed_settings, deployed_source
from seasonpool.services.backtest import BacktestRequest, BacktestRun
from seasonpool.tracking import Tracker


def pipeline(run: BacktestRun) -> str | None:
    """Run the stages, and return the id of the parent run in MLflow, or None if MLflow could not be reached."""
    for model in tasks.ingest(run).models:
        with run.even_if_it_fails(model):
            tasks.test(run, model)
    tasks.rank(run)
    with run.even_without_mlflow():
        tasks.log(run)
    return run.logged.run if run.logged else None


@flow(persist_result=False, retries=0)  # each task retries its own transient faults
def backtest(
    source: str | None = None,
    models: list[ModelName] | None = None,
    by: list[str] | None = None,
    against: str | None = None,
    out: str | None = None,
    horizon: Annotated[int, Field(ge=1, le=1100)] | None = None,
    holdouts: Annotated[int, Field(ge=1, le=24)] | None = None,
    as_of: date | None = None,
    home: str | None = None,
    config: str | None = None,
) -> str | None:
    """Compare models on the same hold-outs, and publish nothing. Empty parameters come from the settings.

    Args:
        source: A file, folder, glob or database URL. Put a URL with a password in the worker's SEASONPOOL_SOURCE.
        models: The models to compare.
        by: Rank the models within each value of these attributes.
        against: A file of your own past forecasts to score beside them, as an absolute path.
        out: A file to write the leaderboard to, as an absolute path.
        horizon: Periods to forecast.
        holdouts: The largest number of hold-outs to test on.
        as_of: Test as if this were the last day with sales.
        home: The home folder, as an absolute path.
        config: A TOML file of settings, as an absolute path.
    """
    if out and not Path(out).expanduser().is_absolute():
        raise InputError("A deployment needs `out` as an absolute path, since a worker runs in a temporary folder.")
    given = {"models": models or None, "horizon": horizon, "holdouts": holdouts, "as_of": as_of}
    settings = deployed_settings(config, home=home, **given)
    request = BacktestRequest(deployed_source(source), by or (), against or None, out or None)
    run = BacktestRun(settings, request, Tracker(settings))
    with summarised(run):
        return pipeline(run)
