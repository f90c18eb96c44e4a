"""Time and memory of reading large sources, at sizes that show how they grow.

    python -m benchmarks.reading SCRATCH [--rows 1000000 10000000] [--series 100000 1000000] [--write]

Each file is written to SCRATCH, read in a process of its own, checked against its known total, and deleted.
"""

import resource
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import polars as pl

from benchmarks.tables import ManualTable, Row, new_parser, parse
from seasonpool.domain.settings import load_settings
from seasonpool.pipeline.stages.ingest import ingest

TABLE = ManualTable("benchmarks.reading", "sources", ("Source", "Rows", "CPU, s", "Peak memory, GB"))
WEEKS = 260
CYCLE = 1000  # row k sells (k mod CYCLE) / 4, so the total is known


def write(path: Path, rows: int, kind: str) -> None:
    """Write weekly sales with one attribute: as a tidy table, or as a German shop system would export them."""
    row, item = pl.col("row"), pl.col("row") // WEEKS
    pieces = (pl.LazyFrame().select(row=pl.int_range(k, min(k + 10**6, rows))) for k in range(0, rows, 10**6))
    table = pl.concat(pieces).select(
        unique_id=pl.format("item-{}", item),
        ds=date(2020, 1, 6) + pl.duration(weeks=row % WEEKS),
        y=row % CYCLE / 4,
        family=pl.format("family-{}", item % 50),
    )
    if kind == "Tidy Parquet":
        table.sink_parquet(path)
    elif kind == "Tidy CSV":
        table.sink_csv(path)
    else:
        export = table.rename({"unique_id": "Artikel", "ds": "Datum", "y": "Umsatz", "family": "Gruppe"})
        export.sink_csv(path, separator=";", decimal_comma=True, date_format="%d.%m.%Y")


def measure(path: Path) -> tuple[float, float, float]:
    """Return the total that was read, the CPU seconds, and the process's peak memory in GB."""
    start = time.process_time()
    total = ingest(path, load_settings()).reading["total"]
    return total, time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a fresh process, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def measured(kind: str, rows: int, scratch: Path) -> Row:
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        path = Path(folder, "sales")
        apart(write, path, rows, kind)
        total, seconds, memory = apart(measure, path)
        size = f"{rows // WEEKS:,} series" if kind == "Tidy Parquet" else f"{path.stat().st_size / 1e6:,.0f} MB"
    expected = (rows // CYCLE * sum(range(CYCLE)) + sum(range(rows % CYCLE))) / 4
    if total != expected:
        raise SystemExit(f"{kind}: read a total of {total}, not {expected}")
    return f"{kind}, {size}", f"{rows:,}", f"{seconds:.1f}", f"{memory:.1f}"


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("scratch", type=Path, help="a folder with 1 GB free")
    parser.add_argument("--rows", type=int, nargs="*", default=[1_000_000, 10_000_000], help="rows of CSV")
    parser.add_argument("--series", type=int, nargs="*", default=[100_000, 1_000_000], help="series of Parquet")
    options = parse(parser)
    cases = [(kind, rows) for kind in ("Tidy CSV", "Export CSV") for rows in options.rows]
    cases += [("Tidy Parquet", series * WEEKS) for series in options.series]
    TABLE.show((measured(kind, rows, options.scratch) for kind, rows in cases), options.write)


if __name__ == "__main__":
    main()
