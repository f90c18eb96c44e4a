"""The Python twins of the commands that use a home folder."""

from pathlib import Path
from typing import Unpack

import polars as pl

from seasonpool.api.frames import Source
from seasonpool.api.keywords import DeliveryKeywords, HomeKeywords, RunKeywords
from seasonpool.api.notes import warn
from seasonpool.domain.settings import load_settings
from seasonpool.domain.settings.quantiles import Quantiles
from seasonpool.services.releases import export_forecasts, log_faults, release_table, roll_back
from seasonpool.storage.distributions import published_table
from seasonpool.storage.store import open_release


def run(
    source: Source,
    horizon: int | None = None,
    *,
    reason: str | None = None,
    force: bool = False,
    **settings: Unpack[RunKeywords],
) -> str:
    """Run the `retrain` flow on `source`, publish a release, and return its id.

    Args:
        source: A pandas or polars frame, a file, a folder, a glob or a database URL.
        horizon: Periods to forecast. Default: 28 days, 13 weeks, 12 months or 4 quarters.
        reason: Why this run was started. The release keeps it.
        force: Publish even if the gate objects.
        **settings: Those of `forecast`, with `home` and the other flags of `seasonpool run`.

    Raises:
        InputError: For a fault in the source or the settings.
        HeldError: If the gate holds the release back. The current one stays.
        RuntimeError: If the run cannot finish, or a `publish` target cannot be written. The message says which.

    Example:
        >>> release = seasonpool.run("sales.xlsx", 13, keep=8)  # doctest: +SKIP
    """
    from seasonpool.orchestration.launch import launch_retrain

    release, notes, _, fault = launch_retrain(source, load_settings(horizon=horizon, **settings), reason, force)
    warn([*release.summary.warnings, *release.manifest.verdict.warnings, *notes])
    if fault:
        raise fault
    return release.id


def export(
    out: str | Path | None = None,
    *,
    release: str | None = None,
    quantiles: Quantiles = None,
    **settings: Unpack[HomeKeywords],
) -> pl.DataFrame:
    """Return a release's forecasts.

    Args:
        out: A file to write them to as well: .parquet, .csv or .xlsx.
        release: An id, `previous` or `latest`. Default: the current release.
        quantiles: Add a column for each: `[0.1, 0.975]` gives `q_10` and `q_97.5`.
        **settings: `home` and `config`.

    Example:
        >>> seasonpool.export("forecasts.xlsx").columns[:3]
        ['unique_id', 'ds', 'forecast']
    """
    found = open_release(load_settings(**settings).home, release)
    return published_table(found, quantiles) if out is None else export_forecasts(found, out, quantiles=quantiles)


def releases(*, verify: bool = False, **settings: Unpack[HomeKeywords]) -> pl.DataFrame:
    """Return a row for each release, newest first.

    Args:
        verify: Check every file against its checksum. A release that fails has the status `damaged`. A log of
            overrides that lacks entries of the releases gives a warning.
        **settings: `home` and `config`.

    Example:
        >>> seasonpool.releases(verify=True)["status"][0]
        'current'
    """
    home = load_settings(**settings).home
    if verify:
        warn(log_faults(home))
    return release_table(home, verify)


def rollback(to: str | None = None, **settings: Unpack[DeliveryKeywords]) -> str:
    """Make an earlier release current, in MLflow and the `publish` targets too, and return its id. Nothing is deleted.

    Args:
        to: Any stored release. Default: the one that was current before this one. `previous` is the run before.
        **settings: `home` and the other flags of `seasonpool rollback`.

    Example:
        >>> release = seasonpool.rollback()  # doctest: +SKIP
    """
    release, notes = roll_back(load_settings(**settings), to)
    warn(notes)
    return release.id
