"""The Python interface to the commands that use a home folder."""

from pathlib import Path
from typing import Unpack

import polars as pl

from seasonpool.api.frames import Source
from seasonpool.api.keywords import DeliveryKeywords, HomeKeywords, RunKeywords
from seasonpool.api.notes import unwrap
from seasonpool.domain.settings import load_settings
from seasonpool.domain.settings.quantiles import Quantiles
from seasonpool.services import releases as service
from seasonpool.services.workspace import Workspace


def run(
    source: Source,
    horizon: int | None = None,
    *,
    reason: str | None = None,
    force: bool = False,
    candidate: bool = False,
    **settings: Unpack[RunKeywords],
) -> str:
    """Run the `retrain` flow on `source`, publish a release, and return its id.

    Args:
        source: A pandas or polars frame, a file, a folder, a glob or a database URL.
        horizon: Periods to forecast. Default: 28 days, 13 weeks, 12 months or 4 quarters.
        reason: Why this run was started. This is stored with the release.
        force: Publish the release even if its checks would hold it back.
        candidate: Store the release for trial, without making it current or delivering it.
        **settings: The settings of `forecast`, with `home` and the other flags of `seasonpool run`.

    Raises:
        InputError: For a fault in the source or the settings.
        HeldError: If the gate holds the release back. The current one stays.
        RuntimeError: If the run cannot finish, or a `publish` target cannot be written. The message says which.

    Example:
        >>> release = seasonpool.run("sales.xlsx", 13, keep=8)  # doctest: +SKIP
    """
    from seasonpool.orchestration.launch import launch_retrain

    outcome = launch_retrain(Workspace(load_settings(horizon=horizon, **settings)), source, reason, force, candidate)
    release = unwrap(outcome.answer())
    if outcome.fault:
        raise outcome.fault
    return release


def export(
    out: str | Path | None = None,
    *,
    release: str | None = None,
    quantiles: Quantiles = None,
    measure: str = "units",
    details: bool = False,
    **settings: Unpack[HomeKeywords],
) -> pl.DataFrame:
    """Return a release's forecasts.

    Args:
        out: A file to write them to as well: .parquet, .csv or .xlsx.
        release: An id, `previous` or `latest`. Default: the current release.
        quantiles: Add a column for each: `[0.1, 0.975]` gives `q_10` and `q_97.5`.
        measure: `units`, `revenue`, `cost` or `margin`.
        details: Add each item's description, attributes and ABC and XYZ classes.
        **settings: `home` and `config`.

    Example:
        >>> seasonpool.export("forecasts.xlsx").columns[:3]
        ['unique_id', 'ds', 'forecast']
    """
    workspace = Workspace(load_settings(**settings))
    return unwrap(service.export(workspace, release, measure=measure, details=details, quantiles=quantiles, out=out))


def releases(*, verify: bool = False, **settings: Unpack[HomeKeywords]) -> pl.DataFrame:
    """Return a row for each release, newest first.

    Args:
        verify: Check every file against its checksum. A release that fails has the status `damaged`. Damaged
            releases, and a damaged log of overrides, also give a warning.
        **settings: `home` and `config`.

    Example:
        >>> seasonpool.releases(verify=True)["status"][0]
        'current'
    """
    answer = service.list_releases(Workspace(load_settings(**settings)), verify)
    return unwrap(answer, *answer.value.faults).table


def promote(release: str, *, force: bool = False, **settings: Unpack[DeliveryKeywords]) -> str:
    """Publish a candidate with the overrides as they stand now, and return the id of the new current release.

    Args:
        release: The id of a release that was stored with `candidate=True`.
        force: Publish it even if the gate would hold it back.
        **settings: `home` and the other flags of `seasonpool promote`.

    Raises:
        HeldError: If the gate holds the candidate back. The current release stays.

    Example:
        >>> release = seasonpool.promote(seasonpool.run("sales.xlsx", candidate=True))  # doctest: +SKIP
    """
    from seasonpool.services import candidates

    return unwrap(candidates.promote(Workspace(load_settings(**settings)), release, force)).id


def rollback(to: str | None = None, **settings: Unpack[DeliveryKeywords]) -> str:
    """Make an earlier release current, in MLflow and the `publish` targets too, and return its id. Nothing is deleted.

    Args:
        to: Any release but a candidate. Default: the one that was current before. `previous` is the run before.
        **settings: `home` and the other flags of `seasonpool rollback`.

    Example:
        >>> release = seasonpool.rollback()  # doctest: +SKIP
    """
    return unwrap(service.roll_back(Workspace(load_settings(**settings)), to)).id
