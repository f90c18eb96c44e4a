"""The Python twin of `seasonpool aggregate`."""

import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import polars as pl

from seasonpool.aggregation import query
from seasonpool.settings import load_settings
from seasonpool.store import open_release


def aggregate(
    where: str | None = None,
    *,
    ids: Iterable[str] | None = None,
    by: str | Sequence[str] = (),
    statistic: str = "total",
    every: str | None = None,
    history: bool = False,
    variance: str = "covariance",
    limits: str = "auto",
    release: str | None = None,
    home: str | Path | None = None,
    config: str | Path | None = None,
) -> pl.DataFrame:
    """Forecast any subset of a release's items: `aggregate("dept = 'D92'", by="store", every="month")`.

    Each keyword is a flag of `seasonpool aggregate`. The result has the `by` columns, then `ds, forecast, std, lo_80,
    hi_80, lo_95, hi_95`, and with `history` also `y`. A month or quarter that is covered only in part is named in a
    warning, and a fault in the question raises `InputError`.
    """
    notes: list[str] = []
    opened = open_release(load_settings(config, home=home).home, release)
    table = query.aggregate(
        opened,
        where,
        ids,
        by,
        history,
        statistic=statistic,
        every=every,
        variance=variance,
        limits=limits,
        note=notes.append,
    )
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return table
