"""How long the commands of `seasonpool override` and the workbench's preview take, on simulated releases.

python -m benchmarks.overrides [--series 3331,100000] [--write]
"""

import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import polars as pl

from benchmarks.aggregation import run
from benchmarks.measure import REPEATS, measure
from benchmarks.tables import ManualTable, new_parser, parse
from seasonpool.domain.settings import load_settings
from seasonpool.ingestion.samples import simulated_sales
from seasonpool.planning.overrides.baseline import Baseline
from seasonpool.planning.overrides.log import Edit
from seasonpool.planning.overrides.preview import preview
from seasonpool.planning.overrides.recovery import whole_log
from seasonpool.storage.store import open_release, publish

TABLE = ManualTable("benchmarks.overrides", "speed", ("Change", "3,331 series", "100,000 series"))
CHANGED_CELLS = 1000


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--series", default="3331,100000")
    args, columns = parse(parser), {}
    for size in map(int, args.series.split(",")):
        with tempfile.TemporaryDirectory() as name:
            settings = load_settings(model="seasonal-naive", holdouts=1)
            publish(run(simulated_sales(size, 80), settings), name, settings)
            columns[f"{size:,} series"] = time_edits(Path(name))
    changes = next(iter(columns.values()))
    rows = ([change, *(column[change] for column in columns.values())] for change in changes)
    replace(TABLE, header=("Change", *columns)).show(rows, args.write)


def time_edits(home: Path) -> dict[str, str]:
    """Return the seconds that each change takes. Each is made on top of the ones before."""
    cells = {}

    def timed(*arguments: object, repeats: int = 1) -> str:
        cost = min(measure(sys.executable, "-m", "seasonpool", *arguments, "--home", home) for _ in range(repeats))
        return f"{cost.wall:.1f}"

    release = open_release(home)
    baseline, item = Baseline(release), release.items.row(0, named=True)
    add = ("override", "add", "--from", baseline.dates[0], "--to", baseline.dates[-1], "--reason", "timing")
    region = f"region = '{item['region']}'"
    cells["`add`, one item"] = timed(*add, "--ids", item["unique_id"], "--set", 5000, repeats=REPEATS)
    timed(*add, "--where", region, "--add", 5000, repeats=REPEATS)  # not reported: it gives the log a subset too
    cells["`add`, every item"] = timed(*add, "--where", "true", "--percent", 5, repeats=REPEATS)
    cells["`undo`, with every item still overridden"] = timed("override", "undo", 1)

    table = open_release(home).forecasts.collect()
    table.with_columns(pl.col("forecast") + (pl.int_range(pl.len()) < CHANGED_CELLS)).write_csv(home / "plan.csv")
    label = f"`import` of the whole export as CSV, with {CHANGED_CELLS:,} cells changed"
    cells[label] = timed("override", "import", home / "plan.csv")

    edits, seconds = [Edit(day, day, "set", 1e7) for day in baseline.dates], []
    for _ in range(REPEATS):
        started = time.process_time()
        preview(release, baseline, whole_log(home), edits)
        seconds.append(time.process_time() - started)
    return cells | {f"The workbench's preview of {len(edits)} edits, on top of those (CPU)": f"{min(seconds):.2f}"}


if __name__ == "__main__":
    main()
