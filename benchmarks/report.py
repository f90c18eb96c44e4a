"""The report's size, and the time to make and open it, on a large simulated panel.

    python -m benchmarks.report [--series 100000] [--model level]

Opening is timed in headless Chromium, from a file, until the first chart is drawn and the search is ready.
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

import seasonpool
from seasonpool.domain.settings import load_settings
from seasonpool.pipeline.one_shot import full_results
from seasonpool.pipeline.stages.ingest import ingest
from seasonpool.reporting import render
from seasonpool.storage.store import publish
from seasonpool.storage.store.earlier import EarlierRuns
from tests.browser import chromium

READY = "() => document.querySelector('#outlook svg') && document.querySelector('#item h3') && performance.now()"


def open_times(file: Path, repeats: int = 5) -> tuple[float, float]:
    """Return the median seconds until the page is ready: by the clock, and of the page's own thread."""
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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=100_000)
    parser.add_argument("--model", default="level")
    given = parser.parse_args()
    settings = load_settings(model=given.model)
    with tempfile.TemporaryDirectory() as folder:
        release = publish(full_results(ingest(seasonpool.simulate(given.series), settings), settings), folder, settings)
        start = time.process_time()
        page = render(release, release.manifest, EarlierRuns(release))
        making = time.process_time() - start
        file = Path(folder, "report.html")
        file.write_text(page, encoding="utf-8")
        wall, thread = open_times(file)
        print(f"{given.series:,} series, {given.model}: {file.stat().st_size / 1e6:.1f} MB, made in {making:.1f} CPU s")
        print(f"Opens in {wall:.2f} s by the clock, of which the page's thread worked {thread:.2f} s")


if __name__ == "__main__":
    main()
