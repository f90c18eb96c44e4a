"""List the releases of a home folder, and go back to an earlier one."""

from pathlib import Path
from typing import Any

import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.domain.settings import Settings
from seasonpool.domain.settings.quantiles import Quantiles
from seasonpool.planning.overrides.publishing import waiting_notes
from seasonpool.planning.overrides.recovery import Audit
from seasonpool.services.overrides import changing, follow_up
from seasonpool.storage import store
from seasonpool.storage.delivery.updating import check_targets
from seasonpool.storage.distributions import published_table
from seasonpool.storage.export import check_output, write_table
from seasonpool.storage.store import Release
from seasonpool.storage.store.history import one_back, release_ids, run_id
from seasonpool.storage.store.release import DamagedError

COLUMNS = dict.fromkeys(("release", "status", "last", "model"), pl.String) | {"series": pl.Int64, "wape": pl.Float64}
COLUMNS |= dict.fromkeys(("parent", "reason", "mlflow_run"), pl.String)


def export_forecasts(
    release: Release, out: str | Path, exact: bool = False, quantiles: Quantiles = None
) -> pl.DataFrame:
    """Write a release's forecasts to a file that is neither their source nor part of the store, and return them."""
    check_output(out, release)
    table = published_table(release, quantiles)
    write_table(table, out, exact=exact)
    return table


def release_table(home: Path, verify: bool = False) -> pl.DataFrame:
    """Return a row for each release, newest first. With `verify`, every file is checked against its checksum."""
    published = store.published_ids(home)
    rows = []
    for name in reversed(release_ids(home)):
        try:
            rows.append(_row(store.open_release(home, name), published, verify))
        except InputError as error:
            rows.append({"release": name, "status": "damaged" if isinstance(error, DamagedError) else "newer format"})
    return pl.DataFrame(rows, schema=COLUMNS)


def log_faults(home: Path) -> list[str]:
    """Return what is wrong with the log of overrides, if anything."""
    try:
        fault = Audit(home).fault
    except InputError as error:
        fault = str(error)
    return [fault] if fault else []


def roll_back(settings: Settings, to: str | None = None) -> tuple[Release, list[str]]:
    """Make the release before this one current, or the release `to`. Return it, and what its users should know."""
    wanted = store.open_release(settings.home, to or one_back(settings.home))  # before a mistyped home is created
    check_targets(settings, wanted)
    with changing(settings), store.locked(settings.home) as home, store.publishing(home):
        left = None if to else store.current_id(home)
        release = store.open_release(home, to or one_back(home))
        release.verify()
        notes = waiting_notes(home, release)
        notes += store.make_current(home, release.id)
    if left and run_id(home, left) == release.run:
        notes.append(
            "That took back one edit of this run. [[seasonpool rollback]] with [[to=previous]] leaves the run itself."
        )
    return release, notes + follow_up(settings, wait=True)


def _row(release: Release, published: list[str], verify: bool) -> dict[str, Any]:
    if verify:
        release.verify()
    manifest, summary = release.manifest, release.summary
    if release.id in published:
        status = "current" if release.id == published[-1] else "earlier"
    else:
        status = "held" if release.held else "withdrawn"
    return {
        "release": release.id,
        "status": status,
        "last": str(summary.last),
        "series": summary.series,
        "model": summary.model_name,
        "wape": summary.own_scores.wape,
        "parent": manifest.parent,
        "reason": manifest.reason,
        "mlflow_run": release.mlflow_run,
    }
