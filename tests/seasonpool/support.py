"""Runs with no Prefect, real processes, and waiting."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import FunctionType, SimpleNamespace

import numpy as np
import polars as pl
import psutil

from seasonpool.domain.settings import Settings
from seasonpool.ingestion.samples import simulated_sales
from seasonpool.orchestration.flows import load
from seasonpool.pipeline.stages.ingest import tidy_table
from seasonpool.services.runs.plans import plan_rerun, plan_retrain
from seasonpool.services.runs.state import PipelineRun
from seasonpool.tracking import Tracker

ROOT = Path(__file__).parents[2]
PROGRAMS = Path(sys.executable).parent
QUICK = {"model": "seasonal-naive", "horizon": 4, "holdouts": 2, "workers": 1}


@cache
def sales(weeks=120, series=24):
    """The first `weeks` of one simulated panel."""
    table = tidy_table(simulated_sales(series, 130, 1))
    return table.filter(pl.col("ds") <= table["ds"].unique().sort()[weeks - 1])


def priced_sales(series=30, weeks=80, horizon=4):
    """Sales that the price explains but for 5% of noise, with the price known `horizon` weeks ahead."""
    rng, days = np.random.default_rng(0), np.datetime64("2023-01-02") + 7 * np.arange(weeks + horizon)
    price = rng.uniform(5, 10, (series, len(days)))
    y = np.where(np.arange(len(days)) < weeks, 1000 / price * rng.normal(1, 0.05, price.shape), np.nan)
    ids = np.repeat([f"{row:03}" for row in range(series)], len(days))
    columns = {"unique_id": ids, "ds": np.tile(days, series), "y": y.ravel(), "price": price.ravel()}
    return pl.DataFrame(columns, nan_to_null=True).with_columns(shelf="shelf " + pl.col("unique_id").str.tail(1))


@cache
def plain_pipeline():
    """A copy of the flow's pipeline that calls each task's function, and so needs no server."""
    from seasonpool.orchestration import tasks

    pipeline = load("retrain").pipeline
    functions = {name: task.fn for name, task in vars(tasks).items() if hasattr(task, "fn")}
    return FunctionType(pipeline.__code__, pipeline.__globals__ | {"tasks": SimpleNamespace(**functions)})


class PlainRun(PipelineRun):
    def execute(self):
        return plain_pipeline()(self)


def retrain(home, table=None, force=False, tracked=False, candidate=False, **given):
    settings = Settings(home=home, **QUICK | given)
    source = sales() if table is None else table
    return PlainRun(
        settings,
        lambda: plan_retrain(source, settings, candidate),
        force=force,
        tracker=Tracker(settings) if tracked else None,
    )


def rerun(home, reason=None, force=True, **request):
    settings = Settings(home=home, workers=1)
    return PlainRun(settings, lambda: plan_rerun(settings, **request), reason, force)


def environment(**extra):
    return os.environ | {"PATH": f"{PROGRAMS}{os.pathsep}{os.environ['PATH']}"} | extra


def call(*command, **extra):
    return subprocess.run(
        list(map(str, command)), env=environment(**extra), capture_output=True, text=True, timeout=600
    )


@contextmanager
def process(*command, log, cwd=None, **extra):
    """Start a program, and at the end kill it and whatever it has started."""
    with log.open("w") as output:
        child = psutil.Popen(
            list(map(str, command)), env=environment(**extra), cwd=cwd, stdout=output, stderr=subprocess.STDOUT
        )
    try:
        yield child
    finally:
        with suppress(psutil.NoSuchProcess):
            for each in [child, *child.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    each.kill()
        child.wait()


def alive(processes):
    def runs(each):
        with suppress(psutil.NoSuchProcess):
            return each.is_running() and each.status() != psutil.STATUS_ZOMBIE

    return [each for each in processes if runs(each)]


def until(condition, what, seconds=400):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}"
        time.sleep(0.1)
    return value


def closed_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]
