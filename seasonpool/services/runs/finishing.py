"""The steps between a fit and its release that a run and the promotion of a candidate share."""

from dataclasses import replace
from pathlib import Path

from seasonpool.domain.errors import tolerated
from seasonpool.domain.release import Results, Tables
from seasonpool.domain.sales import Sales
from seasonpool.planning.accuracy import accuracy_table
from seasonpool.planning.track_record import track_record
from seasonpool.storage import store
from seasonpool.storage.seen import read_seen
from seasonpool.storage.store import Draft, Release
from seasonpool.storage.store.earlier import earlier_runs
from seasonpool.storage.store.release import REPORT, DamagedError


def comparable_release(home: Path, sample: bool | str | None) -> tuple[Release | None, list[str]]:
    """Return the release that the gate compares with, and any notes.

    That is the current release, unless it is damaged, or was made from a demo sample other than the new `sample`.
    """
    if store.current_id(home) is None:
        return None, []
    try:
        current = store.open_release(home)
        current.verify()
    except DamagedError:
        return None, [tolerated(f"Release {store.current_id(home)} is damaged, so this run was not compared with it.")]
    return (None if current.manifest.sample and current.manifest.sample != sample else current), []


def with_live_scores(results: Results, sales: Sales, home: Path) -> Results:
    """Add tables that score the earlier releases against the sales that have arrived since."""
    earlier = store.published_runs(home)
    record, accuracy = track_record(sales, earlier), accuracy_table(results, earlier)
    return results.with_tables({Tables.track_record: record, Tables.accuracy: accuracy})


def add_report(draft: Draft, results: Results, timings: dict[str, float]) -> list[str]:
    """Draw the report into the draft. If that fails, return a note that says so."""
    from seasonpool.reporting import render

    try:
        earlier = earlier_runs(draft.home, draft.manifest, results.summary)
        page = render(results, replace(draft.manifest, timings=timings), earlier, read_seen(draft.home))
    except Exception as error:  # a fault in a picture must not cost the week's forecasts
        return [tolerated(f"This release has no report, because drawing it failed: {error!r}")]
    draft.add_text(REPORT, page)
    return []
