"""How the cost grows with the number of series, the length of history and the size of a group, on simulated sales.

python -m benchmarks.growth [run] [daily] [weekly] [profile] [cores] [history] [stages] [million] [kernel] [--series N]

`--series` replaces the usual size of each part but `history`, `stages` and `kernel`.
"""

import argparse
import signal
import sys
import tempfile
import time
import timeit
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from types import FrameType
from typing import TypeVar

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from benchmarks.measure import REPEATS, Cost, measure
from forecasting.core.calendar import Calendar, Frequency
from forecasting.core.panel import Panel
from forecasting.models.pooled.design import Design, Term
from forecasting.models.pooled.dynamics import MIDDLE, REAL, Dynamics, Gains
from forecasting.models.pooled.inverse import inverse
from forecasting.models.pooled.regression import BLOCK
from forecasting.models.pooled.whitening import STATES, STRETCH, moments
from forecasting.simulation.retail import simulate_retail
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.one_shot import combine, forecast_only
from seasonpool.pipeline.stages.cluster import cluster
from seasonpool.pipeline.stages.evaluate import evaluate
from seasonpool.pipeline.stages.fit import fit
from seasonpool.pipeline.stages.ingest import ingest
from seasonpool.pipeline.stages.reconcile import reconcile
from seasonpool.pipeline.tables.tabulate import tabulate
from seasonpool.pipeline.workers.memory import tune_memory
from seasonpool.storage.store import open_release

T = TypeVar("T")
COMMAND = Path(sys.executable).with_name("seasonpool")
# A moment counts for the first of these whose words are in the path or name of a function that is running.
SHARES = {
    "Imports": "importlib",
    "Reading": "ingest.py",
    "Screening": "screening.py",
    "Choice of reconciliation": "reconcile.py",
    "`boosted`: features": "boosted/features.py",
    "`boosted`: trees": "boosted/model.py",
    "`hw`": "holt_winters/",
    "`pooled`: indices and prior": "Pooled.learn",
    "`pooled`: moments": "whitening.py",
    "`pooled`: coefficients": "hierarchy.py",
    "`pooled`: dynamics": "_find_dynamics",
    "`pooled`: columns and forecasts": "pooled/model.py",
    "Groups": "grouping/",
}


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


def simulated(series: int, folder: Path, periods: int = 156) -> Path:
    measure(COMMAND, "simulate", "--series", series, "--periods", periods, "--out", folder / "sales.parquet")
    return folder / "sales.parquet"


def simulated_days(series: int, folder: Path, years: int) -> Path:
    """Spread the simulated weeks' sales over their days, at a rate that leaves most items with many zeros."""
    weeks, rng = simulate_retail(series, 1 + 365 * years // 7), np.random.default_rng(0)
    rates = np.kron(weeks.y, np.array([3, 3, 3, 3, 4, 5, 4]) / 125)
    rows, days = np.nonzero(~np.isnan(rates))
    items = pl.DataFrame({"unique_id": np.arange(series), **weeks.attributes}).cast(pl.String).cast(pl.Categorical)
    sales = items[rows].with_columns(ds=weeks.calendar.dates(1)[0] + days, y=rng.poisson(rates[rows, days]))
    sales.write_parquet(folder / "days.parquet")
    return folder / "days.parquet"


def timed(label: str, home: Path, *command: object) -> Cost:
    """Run a command that publishes a release, and print its cost with the wall seconds of its stages."""
    cost = measure(COMMAND, *command, "--force", "--home", home)
    stages = ", ".join(f"{stage} {spent:.1f}" for stage, spent in open_release(home).manifest["timings"].items())
    print(f"{label}: {cost.wall:.0f} s, {cost.cpu:.0f} s of CPU, {cost.memory:.1f} GB ({stages})", flush=True)
    return cost


def run(folder: Path, *sizes: int) -> None:
    for series in sizes or (1000, 10_000, 100_000):
        timed(f"run, {series:,} series", folder / str(series), "run", simulated(series, folder))


def daily(folder: Path, series: int = 30_000) -> None:
    timed(f"run, {series:,} daily items of five years", folder / "home", "run", simulated_days(series, folder, 5))


def weekly(folder: Path, series: int = 30_000) -> None:
    """What follows a first run: the next week's, and a rerun of one group."""
    home, later, earlier = folder / "home", simulated(series, folder, 157), folder / "earlier.parquet"
    pl.read_parquet(later).filter(pl.col("ds") < pl.col("ds").max()).write_parquet(earlier)
    first = timed(f"run, {series:,} series", home, "run", earlier)
    second = timed("next week's run", home, "run", later)
    groups = open_release(home).table("series")["group"].value_counts().sort("count", "group")
    group, count = groups.row(len(groups) // 2)
    partial = timed(f"rerun of the median group, {count:,} series", home, "rerun", "--groups", group)
    print(f"Over the first run's CPU: next week's {second.cpu / first.cpu:.2f}, rerun {partial.cpu / first.cpu:.2f}")


def profile(folder: Path, series: int = 3000) -> None:
    """Sample the stack as `forecast` uses CPU time. A tracing profiler would inflate the loops over periods."""
    spent: Counter[str] = Counter()

    def note(_: int, frame: FrameType | None) -> None:
        nonlocal last
        stack = ""
        while frame:
            stack, frame = f"{stack} {frame.f_code.co_filename} {frame.f_code.co_qualname}", frame.f_back
        part = next((name for name, words in SHARES.items() if words in stack), "The rest")
        spent[part] += time.process_time() - last
        last = time.process_time()

    settings = Settings(workers=1)
    signal.signal(signal.SIGPROF, note)
    for label, sales in (("weekly", simulated(series, folder)), ("daily", simulated_days(series, folder, 3))):
        spent.clear()
        last = time.process_time()
        signal.setitimer(signal.ITIMER_PROF, 0.01, 0.01)
        forecast_only(ingest(sales, settings), settings)
        signal.setitimer(signal.ITIMER_PROF, 0)
        shares = ", ".join(f"{name} {seconds / spent.total():.0%}" for name, seconds in spent.most_common())
        print(f"auto, {series:,} {label} series of three years: {spent.total():.0f} s of CPU ({shares})", flush=True)


def cores(folder: Path, series: int = 50_000) -> None:
    call = (COMMAND, "forecast", simulated(series, folder), "--out", folder / "f.parquet", "--workers")
    rounds = [[measure(*call, workers) for workers in (1, 2)] for _ in range(REPEATS)]
    one, two = map(min, zip(*rounds, strict=True))
    print(f"auto, {series:,}: {one.wall:.0f} s on one core, {two.wall:.0f} s on two, {one.wall / two.wall:.2f} times")
    print(f"The larger worker took {two.child:.2f} GB")


def history(*_: object) -> None:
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


def stage_seconds(source: Path) -> dict[str, float]:
    """Time each stage of a run with `auto`, in this process."""
    settings, spent = Settings(workers=1), {}

    def stage(work: Callable[..., T], *inputs: object) -> T:
        started = time.process_time()
        with threadpool_limits(1):
            done = work(*inputs, settings)
        spent[work.__name__] = time.process_time() - started
        return done

    sales = stage(ingest, source)
    origin = stage(cluster, sales)
    fits, windows = stage(fit, origin), stage(evaluate, sales)
    prediction = stage(combine, origin, fits, windows)
    stage(tabulate, sales, origin, prediction, windows, stage(reconcile, sales, origin, prediction, windows))
    return spent


def stages(folder: Path, *_: object) -> None:
    stage_seconds(simulated(100, folder))  # which bears the imports
    for label, sources in (
        ("2,000 and 20,000 series of 156 weeks", (simulated(series, folder) for series in (2000, 20_000))),
        ("300 items of 1 and 10 years of days", (simulated_days(300, folder, years) for years in (1, 10))),
    ):
        small, large = map(stage_seconds, sources)
        ratios = ", ".join(f"{name} {large[name] / small[name]:.1f}" for name in small)
        print(f"{label}: {ratios}; all {sum(large.values()) / sum(small.values()):.1f} times", flush=True)


def million(folder: Path, series: int = 1_000_000) -> None:
    sales = simulated(series, folder)
    cost = measure(COMMAND, "forecast", sales, "--model", "pooled", "--out", folder / "f.parquet")
    print(f"pooled, {series:,} series: {cost.wall:.0f} s, {cost.cpu:.0f} s of CPU, {cost.memory:.1f} GB")
    print(f"The larger worker took {cost.child:.2f} GB")


def kernel(*_: object) -> None:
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
    every: list[Callable[..., None]] = [run, daily, weekly, profile, cores, history, stages, million, kernel]
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--series", type=int, nargs=1, default=[])
    args = parser.parse_args()
    tune_memory()  # as the command does
    for name in args.parts or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder), *args.series)


if __name__ == "__main__":
    main()
