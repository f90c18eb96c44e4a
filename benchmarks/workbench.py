"""How long a planner waits in the workbench, on a large simulated panel.

    python -m benchmarks.workbench FOLDER [--series 100000] [--model level] [--write]

FOLDER is a home folder. If it is empty, it first gets two runs, a week apart. Nothing else in it changes, because the
workbench runs on a copy, in a process of its own. Each request is timed once, since a planner seldom asks twice.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx
import polars as pl
import psutil

import seasonpool
from benchmarks.tables import ManualTable, new_parser, parse
from seasonpool.domain.settings import load_settings
from seasonpool.pipeline.one_shot import full_results
from seasonpool.pipeline.stages.ingest import ingest
from seasonpool.storage.store import current_id, open_release, publish

TABLE = ManualTable("benchmarks.workbench", "speed", ("Step", "Seconds"))
ROWS = {  # the timed steps that each row of the table shows
    "Start": ["Start"],
    "First page, asked for at once": ["First page"],
    "Attention, later": ["Attention, after the save"],
    "Plan of all items: the first time; later": ["Plan of all items", "Plan of all items, after the save"],
    "Plan of a category; of an item": ["Plan of one category", "Plan of one item"],
    "`/api/v1/forecast` of nearly all items": ["/api/v1/forecast of a subset"],
    "Preview": ["Preview of +10% on all items"],
    "Save": ["Save of that row"],
    "Why; Changes; Accuracy": ["Why", "Changes", "Accuracy"],
}


def fill(home: Path, series: int, model: str) -> None:
    sales, settings = seasonpool.simulate(series), load_settings(model=model)
    for table in (sales.filter(pl.col("ds") < pl.col("ds").max()), sales):
        publish(full_results(ingest(table, settings), settings), home, settings)


def plan_a_week(server: psutil.Popen, home: Path) -> dict[str, float]:
    """Make the requests of a planner's week, and return the wall seconds of each."""
    seconds = {}

    @contextmanager
    def timed(what: str) -> Iterator[None]:
        wall, cpu = time.perf_counter(), sum(server.cpu_times()[:2])
        yield
        seconds[what] = time.perf_counter() - wall
        print(f"{what:<44}{seconds[what]:>8.2f}{sum(server.cpu_times()[:2]) - cpu:>8.2f}", flush=True)

    print(f"{'Seconds':<44}{'wall':>8}{'CPU':>8}")
    with timed("Start"):  # until it prints its address
        address = server.stdout.readline().split()[-1]
    client, sizes = httpx.Client(base_url=address, timeout=600, trust_env=False), []

    def ask(what: str, path: str, body: dict | None = None, **query: object) -> httpx.Response:
        with timed(what):
            response = client.request("POST" if body else "GET", path, params=query, json=body).raise_for_status()
        sizes.append(len(response.content))
        return response

    items = open_release(home).items
    item, (first, second) = items["unique_id"][len(items) // 2], items.columns[1:3]
    group = {"is": f"{first}:{items[first][0]}"}
    ask("First page", "/")
    ask("Plan of all items", "/plan")
    ask("Plan of all items, by month and item", "/plan", every="month", by="unique_id")
    ask("Plan of one category", "/plan", **group)
    ask("Plan of one item", "/plan", item=item)
    ask("/api/v1/forecast of a subset", "/api/v1/forecast", where=f"{second} <> '{items[second][0]}'")
    ask("Search", "/api/v1/search", text=item[:-1])
    ask("Why", "/why", item=item)

    grid = client.get("/api/v1/grid").json()
    total, *periods = ({"start": column["start"], "end": column["end"]} for column in grid["columns"])
    pasted = [span | {"subset": {"is": [group["is"]]}, "kind": "add", "value": 1000} for span in periods]
    ask("Preview of +10% on all items", "/api/v1/preview", {"edits": [total | {"kind": "percent", "value": 10}]})
    ask("Preview of a row pasted on one category", "/api/v1/preview", {"edits": pasted}, **group)
    ask("Save of that row", "/api/v1/overrides", {"edits": pasted, "reason": "A test", "release": grid["release"]})
    ask("Plan of all items, after the save", "/plan")
    ask("Attention, after the save", "/")
    ask("Changes", "/changes")
    ask("Accuracy", "/accuracy")
    print(f"Largest answer {max(sizes) / 1e3:.0f} kB; memory {server.memory_info().rss / 1e9:.1f} GB")
    return seconds


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--series", type=int, default=100_000)
    parser.add_argument("--model", default="level")
    given = parse(parser)
    if current_id(given.folder) is None:
        fill(given.folder, given.series, given.model)
    series = open_release(given.folder).items.height
    if given.write and series != given.series:
        parser.error(f"--write needs {given.series:,} series, but this folder has {series:,}. Give an empty one.")
    print(f"{series:,} series")
    with tempfile.TemporaryDirectory() as folder:
        home = shutil.copytree(given.folder, Path(folder, "home"))
        command = [sys.executable, "-m", "seasonpool", "workbench", "--no-open", "--port", "0", "--home", home]
        environment = {name: value for name, value in os.environ.items() if not name.startswith("SEASONPOOL_")}
        with psutil.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
            try:
                seconds = plan_a_week(server, home)
            finally:
                server.terminate()
    rows = ((label, "; ".join(f"{seconds[step]:.1f}" for step in steps)) for label, steps in ROWS.items())
    TABLE.show(rows, given.write)


if __name__ == "__main__":
    main()
