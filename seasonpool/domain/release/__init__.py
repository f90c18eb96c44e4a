"""What a release holds: its tables, the summary of its run, and the manifest that says how it was made.

All other code reads a release through the accessors of `Readable`, such as `release.forecasts` and
`release.summary.horizon`. How these are laid out on disk is known only to `seasonpool.storage.store`.
"""

from seasonpool.domain.release.manifest import Manifest, Verdict
from seasonpool.domain.release.readable import Readable, Results, Stored
from seasonpool.domain.release.summary import BENCHMARK, Summary
from seasonpool.domain.release.tables import Frame, ReleaseTable, Tables

__all__ = [
    "BENCHMARK",
    "Frame",
    "Manifest",
    "Readable",
    "ReleaseTable",
    "Results",
    "Stored",
    "Summary",
    "Tables",
    "Verdict",
]
