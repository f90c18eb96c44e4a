"""The report's size, and the time to make and open it, on a large simulated panel.

    python -m benchmarks.report [--series 100000] [--model level] [--write]

Opening is timed in headless Chromium, from a file, until the first chart is drawn and the search is ready.
"""

import statistics
import tempfile
import time
from pathlib import Path

import seasonpool
from benchmarks.tables import ManualTable, figure, new_parser, parse
from seasonpool.domain.settings import load_settings
from seasonpool.pipeline.one_shot import full_results
from seasonpool.pipeline.stages.ingest import ingest
from seasonpool.reporting import render
from seasonpool.storage.store import publish
from seasonpool.storage.store.earlier import EarlierRuns
from tests.browser import chromium

TABLE = ManualTable("benchmarks.report", "size", ("Size", "Time to make", "Opens in", "Of which the page's own CPU"))
READY = "() => document.querySelector('#outlook svg') && document.querySelector('#item h3') && performance.now()"


def open_times(file: Path, repeats: int = 5) -> tuple[float, float]:
    """Return the median seconds until the page is ready: in wall time, and in CPU time of the page's own thread."""
    walls, threads = [], []
    with chromium() as browser:
        for _ in range(repeats):
            page = browser.new_page()
            session = page.context.new_cdp_session(page)
            session.send("Performance.enable")
            page.goto(file.as_uri(), wait_until="commit")
            walls.append(page.wait_for_function(READY).json_value() / 1000)
            metrics = session.send("Performance.getMetrics")["metrics"]
            threads.append(next(metric["value"] for metric in metrics if metric["name"] == "ThreadTime"))
            page.close()
    return statistics.median(walls), statistics.median(threads)


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--series", type=int, default=100_000)
    parser.add_argument("--model", default="level")
    given = parse(parser)
    settings = load_settings(model=given.model)
    with tempfile.TemporaryDirectory() as folder:
        release = publish(full_results(ingest(seasonpool.simulate(given.series), settings), settings), folder, settings)
        start = time.process_time()
        page = render(release, release.manifest, EarlierRuns(release))
        making = time.process_time() - start
        file = Path(folder, "report.html")
        file.write_text(page, encoding="utf-8")
        wall, thread = open_times(file)
        row = f"{file.stat().st_size / 1e6:.1f} MB", f"{figure(making)} CPU s", f"{wall:.1f} s", f"{thread:.1f} s"
    TABLE.show([row], given.write)


if __name__ == "__main__":
    main()
