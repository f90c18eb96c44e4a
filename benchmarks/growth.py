"""How time and memory grow with the number of series, the length of history and the size of a seasonal group.

python -m benchmarks.growth [run] [daily] [weekly] [profile] [cores] [history] [stages] [million] [kernel] [--write]

All sales are simulated. `--series N` sets the size of every part except `history`, `stages` and `kernel`.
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
from benchmarks.tables import ManualTable, Row, figure, new_parser, parse, print_table
from forecasting.core.calendar import Calendar, Frequency
from forecasting.core.panel import Panel
from forecasting.models.pooled.design import Design, Term
from forecasting.models.pooled.dynamics import MIDDLE, REAL, Dynamics, Gains
from forecasting.models.pooled.inverse import inverse
from forecasting.models.pooled.regression import BLOCK
from forecasting.models.pooled.whitening import STATES, STRETCH, moments
from forecasting.simulation.retail import simulate_retail
from seasonpool.domain.memory import tune_memory
from seasonpool.domain.sales import Sales
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.one_shot import forecast_only
from seasonpool.pipeline.stages.cluster import cluster
from seasonpool.pipeline.stages.evaluate import evaluate
from seasonpool.pipeline.stages.fit import combine, fit
from seasonpool.pipeline.stages.ingest import ingest
from seasonpool.pipeline.stages.reconcile import reconcile
from seasonpool.pipeline.tables.tabulate import tabulate
from seasonpool.storage.store import open_release

T = TypeVar("T")
COMMAND = Path(sys.executable).with_name("seasonpool")
RUN_COLUMNS = (
    "Run",
    "Cluster",
    "Fit",
    "Evaluate",
    "Reconcile",
    "Report",
    "Prefect and MLflow",
    "Whole",
    "CPU, s",
    "GB",
)
RUN_STAGES = (["cluster"], ["fit", "refit"], ["evaluate"], ["reconcile"], ["report"], ["prefect", "mlflow"])
WEEKLY = ManualTable("benchmarks.growth", "weekly", RUN_COLUMNS)
DAILY = ManualTable("benchmarks.growth", "daily", RUN_COLUMNS)
PROFILE = ManualTable("benchmarks.growth", "profile", ("Part", "Weekly", "Daily"))
KERNEL = ManualTable("benchmarks.growth", "kernel", ("Loop", "GFLOP/s"))
HISTORY = ManualTable("benchmarks.growth", "history", ("Ten times the", "Multiplies the CPU time of fitting by"))
STAGES = ManualTable(
    "benchmarks.growth", "stages", ("Ten times the", "Ingest", "Cluster", "Fit", "Evaluate", "Reconcile", "Tables")
)
REST = "Reading, seasonal groups and the rest"
# A sample of the stack counts for the first part whose text is in the path or name of any function on that stack.
SHARES = {
    "Imports": "importlib",
    REST: "ingest.py",
    "Screening": "screening.py",
    "Choice of reconciliation": "reconcile.py",
    "`boosted`: features": "boosted/features.py",
    "`boosted`: trees": "boosted/model.py",
    "`hw`": "holt_winters/",
    "`pooled`: the peers' indices and the prior": "Pooled.learn",
    "`pooled`: each series' moments": "whitening.py",
    "`pooled`: its coefficients": "pooled/hierarchy.py",
    "`pooled`: its dynamics": "_find_dynamics",
    "`pooled`: its columns and forecasts": "pooled/model.py",
}


def seconds(work: Callable[[], object], repeats: int = REPEATS) -> float:
    with threadpool_limits(1):
        return min(timeit.repeat(work, timer=time.process_time, repeat=repeats, number=1))


def fit_seconds(y: np.ndarray, calendar: Calendar, model: str) -> float:
    """Time the fitting stage, with all series in one seasonal group. `model` is such as `ts` or `ts drift=false`."""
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


def timed(label: str, home: Path, *command: object) -> tuple[Row, Cost]:
    """Run a command that publishes a release. Return its row, with the wall seconds of its stages, and its cost."""
    cost = measure(COMMAND, *command, "--force", "--home", home)
    timings = open_release(home).manifest.timings
    stages = (sum(timings.get(name, 0) for name in names) for names in RUN_STAGES)
    cells = [figure(spent) if spent else "" for spent in (*stages, cost.wall, cost.cpu)]
    return [label, *cells, f"{cost.memory:.1f}"], cost


def run(folder: Path, args: argparse.Namespace) -> None:
    sizes = [args.series] if args.series else [1000, 10_000, 100_000]
    runs = (timed(f"{size:,} series", folder / str(size), "run", simulated(size, folder)) for size in sizes)
    print_table(RUN_COLUMNS, (row for row, _ in runs))


def daily(folder: Path, args: argparse.Namespace) -> None:
    series = args.series or 30_000
    row, _ = timed(f"{series:,} items of five years of days", folder / "home", "run", simulated_days(series, folder, 5))
    DAILY.show([row], args.write)


def weekly(folder: Path, args: argparse.Namespace) -> None:
    """Time a first run, the next week's run, and a rerun of the seasonal group of median size."""
    series = args.series or 30_000
    home, later, earlier = folder / "home", simulated(series, folder, 157), folder / "earlier.parquet"
    pl.read_parquet(later).filter(pl.col("ds") < pl.col("ds").max()).write_parquet(earlier)
    runs = [timed(f"{series:,} series of 156 weeks", home, "run", earlier)]
    runs.append(timed("The same, a week later", home, "run", later))
    groups = open_release(home).series["group"].value_counts().sort("count", "group")
    group, count = groups.row(len(groups) // 2)
    runs.append(timed(f"`rerun --groups` of {count:,} of them", home, "rerun", "--groups", group))
    WEEKLY.show((row for row, _ in runs), args.write)
    first, second, rerun = (cost.cpu for _, cost in runs)
    print(f"\nOver the first run's CPU time: next week's run {second / first:.2f}, the rerun {rerun / first:.2f}")


def profile(folder: Path, args: argparse.Namespace) -> None:
    """Sample the stack while `forecast` runs. A tracing profiler would inflate the loops over periods."""
    series, columns = args.series or 3000, []
    spent: Counter[str] = Counter()

    def note(_: int, frame: FrameType | None) -> None:
        nonlocal last
        stack = ""
        while frame:
            stack, frame = f"{stack} {frame.f_code.co_filename} {frame.f_code.co_qualname}", frame.f_back
        part = next((name for name, words in SHARES.items() if words in stack), REST)
        spent[part] += time.process_time() - last
        last = time.process_time()

    settings = Settings(workers=1)
    signal.signal(signal.SIGPROF, note)
    for sales in (simulated(series, folder), simulated_days(series, folder, 3)):
        spent.clear()
        last = time.process_time()
        signal.setitimer(signal.ITIMER_PROF, 0.01, 0.01)
        forecast_only(ingest(sales, settings), settings)
        signal.setitimer(signal.ITIMER_PROF, 0)
        columns.append({part: f"{seconds / spent.total():.0%}" for part, seconds in spent.items()})
    PROFILE.show(([part, *(column.get(part, "") for column in columns)] for part in SHARES), args.write)


def cores(folder: Path, args: argparse.Namespace) -> None:
    series = args.series or 50_000
    call = (COMMAND, "forecast", simulated(series, folder), "--out", folder / "f.parquet", "--workers")
    rounds = [[measure(*call, workers) for workers in (1, 2)] for _ in range(REPEATS)]
    one, two = map(min, zip(*rounds, strict=True))
    print(f"auto, {series:,}: {one.wall:.0f} s on one core, {two.wall:.0f} s on two, {one.wall / two.wall:.2f} times")
    print(f"The larger worker took {two.child:.2f} GB")


def history(_: Path, args: argparse.Namespace) -> None:
    rng, days = np.random.default_rng(0), Calendar(Frequency.DAILY, np.datetime64("2005-01-03"))
    sales = rng.poisson(50 + 5 * (np.arange(4000) % 7), (900, 4000))
    daily, weekly = np.where(rng.random(sales.shape) < 0.01, np.nan, sales), simulate_retail(3000, 156)

    def growth(model: str, sizes: tuple[np.ndarray, np.ndarray], calendar: Calendar) -> str:
        small, large = (fit_seconds(y, calendar, model) for y in sizes)
        return " with ".join(f"`{word}`" for word in model.split()) + f" {large / small:.1f}"

    longer = (growth(model, (daily[:, :400], daily), days) for model in ("pooled", "hw", "ts drift=false", "ts"))
    larger = (growth(model, (weekly.y[:300], weekly.y), weekly.calendar) for model in ("ta", "gsi"))
    rows = [
        ("History: 900 series of 400 and 4,000 days", ", ".join(longer)),
        ("Seasonal group: 300 and 3,000 series", ", ".join(larger)),
    ]
    HISTORY.show(rows, args.write)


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


def stages(folder: Path, args: argparse.Namespace) -> None:
    stage_seconds(simulated(100, folder))  # a warm-up, so that no timed run pays for the imports
    rows = []
    for label, sources in (
        ("Series: 2,000 and 20,000, of 156 weeks", (simulated(series, folder) for series in (2000, 20_000))),
        ("History: 300 items, of 1 and 10 years of days", (simulated_days(300, folder, years) for years in (1, 10))),
    ):
        small, large = map(stage_seconds, sources)
        names = ("ingest", "cluster", "fit", "evaluate", "reconcile", "tabulate")
        rows.append([label, *(f"{large[name] / small[name]:.1f}" for name in names)])
    STAGES.show(rows, args.write)


def million(folder: Path, args: argparse.Namespace) -> None:
    series = args.series or 1_000_000
    sales = simulated(series, folder)
    cost = measure(COMMAND, "forecast", sales, "--model", "pooled", "--out", folder / "f.parquet")
    print(f"pooled, {series:,} series: {cost.wall:.0f} s, {cost.cpu:.0f} s of CPU, {cost.memory:.1f} GB")
    print(f"The larger worker took {cost.child:.2f} GB")


def kernel(_: Path, args: argparse.Namespace) -> None:
    """Time the two costliest loops of `pooled` beside a large matrix product, all in single precision."""
    periods, width, rng = 156, 80, np.random.default_rng(0)
    values, square = rng.random((periods, BLOCK), REAL), rng.random((1500, 1500), REAL)
    design, ones = Design((Term("season", 1, rng.normal(size=(periods, width))),)), np.ones_like(values)
    gains = Gains.of(Dynamics.grid(52).take(np.full(BLOCK, MIDDLE)), ones, 0 * ones)
    precisions = moments(gains, ones, design, values).precision
    filtering, squaring = 2 * (STATES + STRETCH) ** 2 / STRETCH * periods * width, periods * width**2
    loops = (
        ("A large matrix product", lambda: square @ square, 2 * 1500**3),
        (
            "`pooled`'s Kalman pass and moments, 156 periods x 80 columns",
            lambda: moments(gains, ones, design, values),
            BLOCK * (filtering + squaring),
        ),
        ("`pooled`'s inverses, 80 x 80", lambda: inverse(precisions, np.ones(width)), BLOCK * 4 / 3 * width**3),
    )
    rows = ((label, f"{operations / seconds(work, 20) / 1e9:.0f}") for label, work, operations in loops)
    KERNEL.show(rows, args.write)


def main() -> None:
    every: list[Callable[..., None]] = [run, daily, weekly, profile, cores, history, stages, million, kernel]
    parts = {part.__name__: part for part in every}
    parser = new_parser(__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--series", type=int)
    args = parse(parser)
    tune_memory()  # as the command does
    for name in args.parts or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder), args)


if __name__ == "__main__":
    main()
