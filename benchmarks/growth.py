"""How the cost grows with the number of series, the length of history and the size of a group, on simulated sales.

python -m benchmarks.growth [run] [cores] [history] [million] [kernel]
"""

import argparse
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from benchmarks.measure import REPEATS, measure
from forecasting.calendar import Calendar, Frequency
from forecasting.models.pooled.design import Design, Term
from forecasting.models.pooled.dynamics import MIDDLE, REAL, Dynamics, Gains
from forecasting.models.pooled.inverse import inverse
from forecasting.models.pooled.regression import BLOCK
from forecasting.models.pooled.whitening import STATES, STRETCH, moments
from forecasting.panel import Panel
from forecasting.simulation import simulate_retail
from seasonpool.core.sales import Sales
from seasonpool.fitting.memory import keep_freed_memory
from seasonpool.settings import Settings
from seasonpool.stages.cluster import cluster
from seasonpool.stages.fit import fit
from seasonpool.store import open_release

COMMAND = Path(sys.executable).with_name("seasonpool")


def seconds(work: Callable[[], object], repeats: int = REPEATS) -> float:
    with threadpool_limits(1):
        return min(timeit.repeat(work, timer=time.process_time, repeat=repeats, number=1))


def fit_seconds(y: np.ndarray, calendar: Calendar, model: str) -> float:
    """Time the fitting stage, chunks and all, with the series as one group. Options follow the model's name."""
    name, *options = model.split()
    settings = Settings(model=name, model_options=tuple(options), group_by="all", workers=1)
    items = pl.DataFrame({"unique_id": range(len(y)), "all": "all"})
    origin = cluster(Sales(items, Panel(y, calendar), {}), settings)
    return seconds(lambda: fit(origin, settings))


def simulated(series: int, folder: Path) -> Path:
    measure(COMMAND, "simulate", "--series", series, "--periods", 156, "--out", folder / "sales.parquet")
    return folder / "sales.parquet"


def run(folder: Path) -> None:
    for series in (1000, 10_000, 100_000):
        home = folder / str(series)
        cost = measure(COMMAND, "run", simulated(series, folder), "--home", home)
        stages = ", ".join(f"{stage} {spent:.1f}" for stage, spent in open_release(home).manifest["timings"].items())
        print(f"run, {series:,} series: {cost.wall:.0f} s, {cost.cpu:.0f} s of CPU, {cost.memory:.1f} GB ({stages})")


def cores(folder: Path) -> None:
    call = (COMMAND, "forecast", simulated(50_000, folder), "--out", folder / "f.parquet", "--workers")
    rounds = [[measure(*call, workers) for workers in (1, 2)] for _ in range(REPEATS)]
    one, two = map(min, zip(*rounds, strict=True))
    print(
        f"auto, 50,000 series: {one.wall:.0f} s on one core, {two.wall:.0f} s on two, {one.wall / two.wall:.2f} times"
    )
    print(f"The larger worker took {two.child:.2f} GB")


def history(_: Path) -> None:
    rng, days = np.random.default_rng(0), Calendar(Frequency.DAILY, np.datetime64("2005-01-03"))
    sales = rng.poisson(50 + 5 * (np.arange(4000) % 7), (900, 4000))
    daily, weekly = np.where(rng.random(sales.shape) < 0.01, np.nan, sales), simulate_retail(3000, 156)
    for label, sizes, calendar, models in (
        ("900 series of 400 and 4,000 days", (daily[:, :400], daily), days, ("pooled", "hw", "ts drift=false", "ts")),
        ("one group of 300 and 3,000 series", (weekly.y[:300], weekly.y), weekly.calendar, ("ta", "gsi")),
    ):
        for model in models:
            small, large = (fit_seconds(y, calendar, model) for y in sizes)
            print(f"{model}, {label}: {small:.2f} and {large:.2f} s of CPU, {large / small:.1f} times")


def million(folder: Path) -> None:
    sales = simulated(1_000_000, folder)
    cost = measure(COMMAND, "forecast", sales, "--model", "pooled", "--out", folder / "f.parquet")
    print(f"pooled, 1,000,000 series: {cost.wall:.0f} s, {cost.cpu:.0f} s of CPU, {cost.memory:.1f} GB")
    print(f"The larger worker took {cost.child:.2f} GB")


def kernel(_: Path) -> None:
    """The pooled model's two hot loops at their usual sizes, beside one large product, all in single precision."""
    periods, width, rng = 156, 80, np.random.default_rng(0)
    values, square = rng.random((periods, BLOCK), REAL), rng.random((1500, 1500), REAL)
    design, ones = Design((Term("season", 1, rng.normal(size=(periods, width))),)), np.ones_like(values)
    gains = Gains.of(Dynamics.grid(52).take(np.full(BLOCK, MIDDLE)), ones, 0 * ones)
    precisions = moments(gains, ones, design, values).precision
    filtering, squaring = 2 * (STATES + STRETCH) ** 2 / STRETCH * periods * width, periods * width**2
    for label, work, operations in (
        ("matrix product", lambda: square @ square, 2 * 1500**3),
        ("moments", lambda: moments(gains, ones, design, values), BLOCK * (filtering + squaring)),
        ("inverses", lambda: inverse(precisions, np.ones(width)), BLOCK * 4 / 3 * width**3),
    ):
        print(f"{label}: {operations / seconds(work, 20) / 1e9:.1f} GFLOP/s on one core")


def main() -> None:
    parts = {part.__name__: part for part in (run, cores, history, million, kernel)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    keep_freed_memory()  # as the command does
    for name in parser.parse_args().parts or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
