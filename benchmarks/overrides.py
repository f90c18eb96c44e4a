"""The time of an override, from the command line, on simulated releases, and of a preview.

python -m benchmarks.overrides [--series 3331,100000]
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import polars as pl

from benchmarks.aggregation import run
from benchmarks.measure import REPEATS, measure
from seasonpool.domain.settings import load_settings
from seasonpool.ingestion.samples import simulated_sales
from seasonpool.planning.overrides.baseline import Baseline
from seasonpool.planning.overrides.entering import preview
from seasonpool.planning.overrides.log import Edit
from seasonpool.storage.store import open_release, publish

CHANGED_CELLS = 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", default="3331,100000")
    for size in map(int, parser.parse_args().series.split(",")):
        with tempfile.TemporaryDirectory() as name:
            settings = load_settings(model="seasonal-naive", holdouts=1)
            publish(run(simulated_sales(size, 80), settings), name, settings)
            print(f"{size:,} series")
            time_edits(Path(name))


def time_edits(home: Path) -> None:
    def timed(what: str, *arguments: object, repeats: int = 1) -> None:
        cost = min(measure(sys.executable, "-m", "seasonpool", *arguments, "--home", home) for _ in range(repeats))
        print(f"  {what}: {cost.wall:.1f} s, {cost.cpu:.1f} CPU s, {cost.memory:.1f} GB", flush=True)

    release = open_release(home)
    baseline, item = Baseline(release), release.table("items").row(0, named=True)
    add = ("override", "add", "--from", baseline.dates[0], "--to", baseline.dates[-1], "--reason", "timing")
    region = f"region = '{item['region']}'"
    timed("one item", *add, "--ids", item["unique_id"], "--set", 5000, repeats=REPEATS)
    timed("a region", *add, "--where", region, "--add", 5000, repeats=REPEATS)
    timed("every item", *add, "--where", "true", "--percent", 5, repeats=REPEATS)
    timed("undo", "override", "undo", 1)

    table = open_release(home).table("forecasts")
    table.with_columns(pl.col("forecast") + (pl.int_range(pl.len()) < CHANGED_CELLS)).write_csv(home / "plan.csv")
    timed(f"import of the whole export, {CHANGED_CELLS:,} cells changed", "override", "import", home / "plan.csv")

    edits, seconds = [Edit(day, day, "set", 1e7) for day in baseline.dates], []
    for _ in range(REPEATS):
        started = time.process_time()
        preview(baseline, home, edits)
        seconds.append(time.process_time() - started)
    print(f"  preview of {len(edits)} edits of every item, on top of all those: {min(seconds):.2f} CPU s")


if __name__ == "__main__":
    main()
