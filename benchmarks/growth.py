"""How the cost grows with the number of series, the length of history and the size of a group, on simulated sales.

python -m benchmarks.growth [run] [cores] [history] [million] [kernel]
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measure import measure
from flows.store import open_release
from forecasting.calendar import Calendar, Frequency
from forecasting.models.pooled.dynamics import REAL, Dynamics, Gains
from forecasting.models.pooled.inverse import invert
from forecasting.models.registry import MODELS
from forecasting.panel import Panel
from forecasting.simulation import simulate_retail

COMMAND = Path(sys.executable).with_name("seasonpool")


def seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    with threadpool_limits(1):
        work()
    return time.process_time() - started


def fit_seconds(name: str, panel: Panel) -> float:
    return seconds(lambda: MODELS[name].learn(panel).fit(panel).forecast(13))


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
    one, two = (measure(*call, workers).wall for workers in (1, 2))
    print(f"auto, 50,000 series: {one:.0f} s on one core, {two:.0f} s on two, {one / two:.2f} times")


def history(_: Path) -> None:
    rng, calendar = np.random.default_rng(0), Calendar(Frequency.DAILY, np.datetime64("2005-01-03"))
    daily = [Panel(rng.poisson(50 + 5 * (np.arange(days) % 7), (200, days)) * 1.0, calendar) for days in (400, 4000)]
    groups = [Panel(panel.y, panel.calendar) for panel in (simulate_retail(size, 156) for size in (300, 3000))]
    for label, panels, names in (
        ("200 series of 400 and 4,000 days", daily, ("pooled", "hw", "ts")),
        ("one group of 300 and 3,000 series", groups, ("ta", "gsi")),
    ):
        for name in names:
            small, large = (fit_seconds(name, panel) for panel in panels)
            print(f"{name}, {label}: {small:.2f} and {large:.2f} s of CPU, {large / small:.1f} times")


def million(folder: Path) -> None:
    cost = measure(
        COMMAND, "forecast", simulated(1_000_000, folder), "--model", "pooled", "--out", folder / "f.parquet"
    )
    print(f"pooled, 1,000,000 series: {cost.wall:.0f} s, {cost.cpu:.0f} s of CPU, {cost.memory:.1f} GB")


def kernel(_: Path) -> None:
    """The pooled model's two hot loops at their usual sizes, beside one large matrix product."""
    periods, series, width, repeats = 156, 150, 80, 20
    rng = np.random.default_rng(0)
    columns, square = rng.random((periods, series, width), REAL), rng.random((1500, 1500))
    precisions = (columns.transpose(1, 2, 0) @ columns.transpose(1, 0, 2)).astype(float)
    noise = np.ones((periods, series, 1), REAL)
    gains = Gains.of(Dynamics.grid(52).take(np.full((series, 1), 13)), noise, 0 * noise)
    for label, work, operations in (
        ("matrix product", lambda: square @ square, 2 * 1500**3),
        ("inverses", lambda: [invert(precisions.copy()) for _ in range(repeats)], repeats * series * 4 / 3 * width**3),
        ("Kalman pass", lambda: [gains.predict(columns) for _ in range(repeats)], repeats * 7 * columns.size),
    ):
        print(f"{label}: {operations / seconds(work) / 1e9:.1f} GFLOP/s on one core")


def main() -> None:
    parts = {part.__name__: part for part in (run, cores, history, million, kernel)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    for name in parser.parse_args().parts or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
