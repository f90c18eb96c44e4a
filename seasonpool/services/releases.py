"""Export a release, list the releases of a home folder, and go back to an earlier one."""

from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Tables
from seasonpool.domain.settings.quantiles import Quantiles
from seasonpool.planning.finance.classes import class_names, selectable_items
from seasonpool.planning.finance.measures import left_out, measured
from seasonpool.planning.overrides.publishing import waiting_notes
from seasonpool.services.delivery import behind, deliver_published_change, naming_disk_faults
from seasonpool.services.overrides import log_faults
from seasonpool.services.workspace import Answer, Workspace
from seasonpool.storage import store
from seasonpool.storage.delivery.updating import check_targets
from seasonpool.storage.distributions import published_table
from seasonpool.storage.export import check_output, write_table
from seasonpool.storage.store import Release
from seasonpool.storage.store.history import one_back, promoted_ids, release_ids, run_id
from seasonpool.storage.store.release import DamagedError

COLUMNS = dict.fromkeys(("release", "status", "last", "model"), pl.String) | {"series": pl.Int64, "wape": pl.Float64}
COLUMNS |= dict.fromkeys(("parent", "reason", "mlflow_run"), pl.String)


class ReleaseList(NamedTuple):
    table: pl.DataFrame  # a row for each release, newest first
    faults: list[str]  # the damage that verifying found, in the releases and in the log of overrides


def export(
    workspace: Workspace,
    release: str | Release | None = None,
    *,
    measure: str = "units",
    details: bool = False,
    quantiles: Quantiles = None,
    out: str | Path | None = None,
    exact: bool = False,
) -> Answer[pl.DataFrame]:
    """Return a release's published forecasts, and write them to `out` if that is given.

    With `details`, each item's description, attributes and classes follow the usual columns.
    """
    opened = workspace.open(release)
    if out is not None:
        check_output(out, opened)
    view = measured(opened, measure)
    table = published_table(view, quantiles)
    if details:
        table = table.join(_details(opened), on="unique_id", how="left", maintain_order="left", suffix="_attribute")
    if out is not None:
        write_table(table, out, exact=exact)
    return Answer(table, warnings=left_out(view))


def _details(release: Release) -> pl.DataFrame:
    described = release.business.series.select("unique_id", *["description"] * release.has(Tables.item_list))
    items = selectable_items(release).select(*release.items.columns, *class_names(release))
    return described.join(items, on="unique_id", suffix="_attribute")


def list_releases(workspace: Workspace, verify: bool = False) -> Answer[ReleaseList]:
    """List the releases. With `verify`, check every file against its checksum, and the log of overrides too.

    The warnings name each target that does not hold the current release.
    """
    home, rows, faults = workspace.home, [], []
    published, promoted = store.published_ids(home), promoted_ids(home)
    for name in reversed(release_ids(home)):
        try:
            rows.append(_row(workspace.open(name), published, promoted, verify))
        except InputError as error:
            rows.append({"release": name, "status": "damaged" if isinstance(error, DamagedError) else "newer format"})
    table = pl.DataFrame(rows, schema=COLUMNS)
    if verify:
        if damaged := ", ".join(table.filter(status="damaged")["release"]):
            faults.append(f"Damaged: {damaged}. Restore each from a backup, or delete its folder.")
        faults += log_faults(home)
    return Answer(ReleaseList(table, faults), warnings=behind(home) if rows else [])


def roll_back(workspace: Workspace, to: str | None = None) -> Answer[Release]:
    """Make release `to` current, or by default the release that was current before this one. Return that release."""
    settings = workspace.settings
    wanted = workspace.open(to or one_back(settings.home))  # refuse before locking, which would create a mistyped home
    if wanted.manifest.candidate:
        raise InputError(
            f"Release {wanted.id} is a candidate, so it has yet to pass the gate. [[seasonpool promote]] publishes it."
        )
    check_targets(settings, wanted)
    with naming_disk_faults(settings.home), store.locked(settings.home) as home, store.publishing(home):
        left = None if to else store.current_id(home)
        release = store.open_release(home, to or one_back(home))
        release.verify()
        notes = waiting_notes(home, release)
        notes += store.make_current(home, release.id)
    if left and run_id(home, left) == release.run:
        notes.append(
            "That took back one edit of this run. [[seasonpool rollback]] with [[to=previous]] leaves the run itself."
        )
    return Answer(release, warnings=notes + deliver_published_change(settings, wait=True))


def _row(release: Release, published: list[str], promoted: set[str], verify: bool) -> dict[str, Any]:
    if verify:
        release.verify()
    manifest, summary = release.manifest, release.summary
    if release.id in published:
        status = "current" if release.id == published[-1] else "earlier"
    elif manifest.candidate:
        status = "promoted" if release.id in promoted else "candidate"
    else:
        status = "held" if release.held else "withdrawn"
    return {
        "release": release.id,
        "status": status,
        "last": str(summary.last),
        "series": summary.series,
        "model": summary.model_name,
        "wape": summary.own_scores.wape,
        "parent": manifest.parent if manifest.base else manifest.promotes or manifest.parent,
        "reason": manifest.reason,
        "mlflow_run": release.mlflow_run,
    }
