"""Which earlier runs a run is compared with. The report and the workbench both ask here."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from seasonpool.domain.release import Manifest, Summary, Tables
from seasonpool.storage.store.history import published_runs
from seasonpool.storage.store.release import SUMMARY, DamagedError, Release

COMPARED = (Tables.items, Tables.forecasts, Tables.events)  # the tables that a comparison reads


@dataclass(frozen=True)
class EarlierRuns:
    """The runs to compare with, each as it stood after its last override."""

    last: Release | None = None  # the run that was published just before
    before_new_sales: Release | None = None  # the latest one that had not seen the newest sales

    @property
    def reference(self) -> Release | None:
        """The run that changes are flagged against. A second run on the same sales has the same reference."""
        return self.before_new_sales or self.last


def earlier_runs(home: str | Path, manifest: Manifest, summary: Summary) -> EarlierRuns:
    """Return the runs to compare a release or a draft with. Damaged runs, and runs of the demo, are skipped."""
    own, runs = manifest.run, published_runs(home)
    ids = [release.run for release in runs]
    before = runs[: ids.index(own)] if own in ids else [release for release in runs if release.run < own]
    last = None
    for release in reversed(before):
        if release.manifest.sample and not manifest.sample:
            break
        with suppress(DamagedError):  # `releases --verify` reports the damage
            _check_compared_files(release)
            last = last or release
            if release.summary.frequency != summary.frequency:
                break
            if release.summary.last < summary.last:
                return EarlierRuns(last, release)
    return EarlierRuns(last)


def _check_compared_files(release: Release) -> None:
    release.file(SUMMARY)
    for table in COMPARED:
        release.table_file(table)
