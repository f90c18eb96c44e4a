"""The Python twins of the commands that use a home folder."""

import warnings
from pathlib import Path
from typing import Any

import polars as pl

from seasonpool.operations.releases import export_forecasts, release_table, roll_back
from seasonpool.settings import load_settings
from seasonpool.store import open_release


def run(
    source: Any, horizon: int | None = None, *, reason: str | None = None, force: bool = False, **settings: Any
) -> str:
    """Run the `retrain` flow on `source`, publish a release, and return its id.

    `source` and the keywords are those of `forecast`, with `home` and the other flags of `seasonpool run`. A fault in
    the input raises `InputError`, and a release that the gate holds back raises `HeldError`.
    """
    from seasonpool.operations.run import refuse_if_held
    from seasonpool.servers.launch import launch_retrain

    release, notes = launch_retrain(source, load_settings(horizon=horizon, **settings), reason, force)
    _warn([*release.summary["reading"].get("warnings", []), *release.manifest["gate"]["warnings"], *notes])
    refuse_if_held(release)
    return release.id


def export(out: str | Path | None = None, *, release: str | None = None, **settings: Any) -> pl.DataFrame:
    """Return the forecasts of the current release in `home`, or of `release`, and write them to `out` if given."""
    found = open_release(load_settings(**settings).home, release)
    return found.table("forecasts") if out is None else export_forecasts(found, out)


def releases(*, verify: bool = False, **settings: Any) -> pl.DataFrame:
    """Return the releases in `home`, newest first. With `verify`, every file is checked against its checksum."""
    return release_table(load_settings(**settings).home, verify)


def rollback(to: str | None = None, **settings: Any) -> str:
    """Make the previous release in `home` current, or the release `to`, move MLflow's alias, and return its id."""
    release, notes = roll_back(load_settings(**settings), to)
    _warn(notes)
    return release.id


def _warn(notes: list[str]) -> None:
    for note in notes:
        warnings.warn(note, stacklevel=3)
