"""Releases on disk. A release is written in a scratch folder, renamed into place, and never changed again.

    HOME/releases/ID/    manifest.json, summary.json, one Parquet file for each table, report.html, SHA256SUMS
    HOME/published.json  the releases that have been current, in order; the last one is current now
    HOME/overrides.jsonl the log of overrides, which `seasonpool.planning` keeps

An override publishes a child of the current release, which shares its parent's unchanged files by hard links.

Readers take no lock. A run holds `locked(home)` from start to end. Whatever changes the list of releases holds
`publishing(home)` only during that change, so that an override never waits for a whole run.
"""

from seasonpool.storage.store.formats import FORMAT
from seasonpool.storage.store.history import current_id, list_releases, open_release, published_ids, published_runs
from seasonpool.storage.store.release import Release
from seasonpool.storage.store.writing import Draft, locked, make_current, prune, publish, publishing

__all__ = [
    "FORMAT",
    "Draft",
    "Release",
    "current_id",
    "list_releases",
    "locked",
    "make_current",
    "open_release",
    "prune",
    "publish",
    "published_ids",
    "published_runs",
    "publishing",
]
