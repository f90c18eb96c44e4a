"""Releases on disk. A release is written aside, renamed into place whole, and never changed again.

    HOME/releases/ID/    manifest.json, summary.json, one Parquet file for each table, report.html, SHA256SUMS
    HOME/published.json  the releases that have been current, in order; the last one is

Readers take no lock. Writers hold `locked(home)`.
"""

from seasonpool.store.history import current_id, list_releases, open_release, published_ids
from seasonpool.store.release import FORMAT, Release
from seasonpool.store.writing import Draft, locked, make_current, prune, publish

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
]
