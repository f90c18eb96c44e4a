"""What was really published against what then sold: seasonal naive, the model's baseline and the final number.

Forecast value added is the fall in error from each of these to the next.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta
from itertools import groupby

import numpy as np
import polars as pl

from forecasting.core.arrays import Floats, mean
from forecasting.core.calendar import YEAR_DAYS
from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Readable, Tables
from seasonpool.domain.settings.lists import Names, split_names
from seasonpool.planning.aggregation.where import find_column
from seasonpool.storage.store import Release
from seasonpool.storage.store.release import DamagedError

STAGES = ("naive", "baseline", "final")
OF_OVERRIDES = ("author", "direction")  # these cuts hold only the numbers that overrides changed
CUTS = {"lag": pl.Int64, "release": pl.String} | dict.fromkeys(OF_OVERRIDES, pl.String)
SUMS = ["forecasts", "actual", "size", *(f"{stage}_{sum}" for stage in STAGES for sum in ("miss", "error"))]
RATIOS = [*(f"{stage}_{name}" for name in ("wape", "bias") for stage in STAGES), "baseline_fva", "override_fva"]
MEASURES = ["forecasts", "actual", *RATIOS]
MAX_RELEASES = 26  # in the table that each run stores
NAIVE_CYCLES = 3  # how far back seasonal naive looks for a period that has a record


def score_releases(now: Readable, releases: Sequence[Release], lag: int | None = None, by: Names = ()) -> pl.DataFrame:
    """Score `releases` against the sales that `now` knows, with a row for each value of `by`, or for each lag."""
    if lag is not None and lag < 1:
        raise InputError("[[lag]] counts periods ahead from 1, which is the first period of each forecast.")
    items = now.grouped_items
    keys = dict(_key(items, name) for name in split_names(by, items.columns) or ["lag"])
    attributes = items.select(pl.col(name).alias(key) for name, key in keys.items() if key not in CUTS)
    sums = _sums(now, releases, list(keys.values()), attributes, lag)
    return _measures(sums, list(keys.values())).rename({key: name for name, key in keys.items()})


def accuracy_table(now: Readable, releases: Sequence[Release]) -> pl.DataFrame:
    """Return a release's table `accuracy`: the measures for each `key` of each cut `by`, and for `all`."""
    sums = _sums(now, releases[-MAX_RELEASES:], ["lag", *OF_OVERRIDES], pl.DataFrame(), None)
    sums = sums.with_columns(all=pl.lit("all"))
    cuts = (
        _measures(sums, [by]).select(pl.lit(by).alias("by"), pl.col(by).cast(pl.String).alias("key"), *MEASURES)
        for by in ("all", "lag", *OF_OVERRIDES)
    )
    return pl.concat(cuts)


def _key(items: pl.DataFrame, name: str) -> tuple[str, str]:
    """Return a cut's name in the result and among the cells. An attribute of the same name comes first."""
    cut = name.casefold().removeprefix("override_")
    if cut in CUTS and name.casefold() not in (column.casefold() for column in items.columns):
        return name.casefold(), cut
    column = find_column(items, name, "[[by]]", f" There are also {', '.join(CUTS)}.")
    if column in MEASURES:
        raise InputError(f"[[by]]: the result has its own column '{column}'. Rename the attribute in the source.")
    return column, f"item {column}"


def _sums(
    now: Readable, releases: Sequence[Release], keys: list[str], attributes: pl.DataFrame, lag: int | None
) -> pl.DataFrame:
    """Add up one release at a time, so that memory does not grow with their number."""
    actual = pl.col("actual")
    totals = [pl.len().cast(pl.Int64).alias("forecasts"), actual.sum(), actual.abs().sum().alias("size")]
    for stage in STAGES:
        error = pl.col(stage) - actual
        totals += [error.abs().sum().alias(f"{stage}_miss"), error.sum().alias(f"{stage}_error")]
    schema = {key: CUTS.get(key, pl.String) for key in keys} | dict.fromkeys(SUMS, pl.Float64) | {"forecasts": pl.Int64}
    parts = [pl.DataFrame(schema=schema)]
    for cells in _scored_cells(now, releases):
        cells = cells if lag is None else cells.filter(lag=lag)
        cells = cells.hstack(attributes[cells["item"]]) if attributes.width else cells
        parts.append(cells.group_by(keys).agg(totals))
    return pl.concat(parts)


def _measures(sums: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    if of_overrides := [key for key in keys if key in OF_OVERRIDES]:
        sums = sums.drop_nulls(of_overrides)
    size = pl.when(pl.col("size") > 0).then("size")
    table = sums.group_by(keys).agg(pl.col(SUMS).sum()).sort(keys, nulls_last=True)
    table = table.with_columns(
        *((pl.col(f"{stage}_miss") / size).alias(f"{stage}_wape") for stage in STAGES),
        *((pl.col(f"{stage}_error") / size).alias(f"{stage}_bias") for stage in STAGES),
        baseline_fva=(pl.col("naive_miss") - pl.col("baseline_miss")) / size,
        override_fva=(pl.col("baseline_miss") - pl.col("final_miss")) / size,
    )
    return table.select(*keys, *MEASURES)


def _scored_cells(now: Readable, releases: Sequence[Release]) -> Iterator[pl.DataFrame]:
    """Yield, for each release that counts, a row for each of its forecasts whose sales are known."""
    counted = _as_they_stood(now, releases)
    if not counted:
        return
    calendar, ids = now.summary.calendar, now.ids
    earliest = min(release.summary.last for release in counted)
    days = (NAIVE_CYCLES + 1) * calendar.frequency.cycle / calendar.frequency.year * YEAR_DAYS
    dates = calendar.dates(now.summary.periods)
    dates = dates[dates >= np.datetime64(earliest - timedelta(days))]
    y = _sales(now, ids, dates)
    for release in counted:
        with suppress(DamagedError):  # `releases --verify` names it
            if (known := np.flatnonzero(dates == np.datetime64(release.summary.last))).size:
                yield _cells(release, ids, y, known[0] + 1, calendar.frequency.cycle)


def _as_they_stood(now: Readable, releases: Sequence[Release]) -> list[Release]:
    """Return for each last period of sales the release that was current when newer sales came.

    One that was made later from the same sales, with hindsight, does not take its place.
    """
    sound = []
    for release in releases:
        with suppress(DamagedError):
            if release.summary.frequency == now.summary.frequency:
                sound.append(release)
    stood: dict[date, Release] = {}
    for last, together in groupby(sound, lambda release: release.summary.last):
        stood.setdefault(last, list(together)[-1])
    return [release for last, release in stood.items() if last < now.summary.last]


def _sales(now: Readable, ids: pl.Series, dates: np.ndarray) -> Floats:
    """Return (items, dates), NaN where there is no record. Where stock is known to have run out, sales are no test."""
    sales = now.recorded_sales.filter(pl.col("ds").is_between(dates[0].item(), dates[-1].item()))
    if now.has(Tables.adjustments):
        sales = sales.join(now.adjustments.drop_nulls("lost"), on=["unique_id", "ds"], how="anti")
    cells = sales.select(pl.col("unique_id").cast(pl.Enum(ids)).to_physical(), "ds", "y").collect()
    y = np.full((len(ids), len(dates)), np.nan)
    y[cells["unique_id"].to_numpy(), np.searchsorted(dates, cells["ds"].to_numpy())] = cells["y"].to_numpy()
    return y


def _cells(release: Release, ids: pl.Series, y: Floats, known: int, cycle: float) -> pl.DataFrame:
    horizon = release.summary.horizon
    places = release.ids.cast(pl.Enum(ids), strict=False).to_physical().cast(pl.Int64)
    items = places.fill_null(-1).to_numpy()
    actual = np.full((len(items), horizon), np.nan)
    steps = min(horizon, y.shape[1] - known)
    actual[items >= 0, :steps] = y[items[items >= 0], known : known + steps]
    row = np.flatnonzero(~np.isnan(actual))
    item, step = items[row // horizon], row % horizon
    naive = seasonal_naive(y[:, :known], steps, cycle)[item, step]
    cells = pl.DataFrame({"row": row, "item": item, "lag": step + 1, "actual": actual.ravel()[row], "naive": naive})
    cells = cells.with_columns(baseline=release.baseline().ravel()[row], final=release.final().ravel()[row])
    authors = release.overridden.join(release.overrides, left_on="override", right_on="id").collect()
    cells = cells.join(authors.select("author", row=pl.Series(release.cell_numbers(authors))), on="row", how="left")
    change = pl.col("final") - pl.col("baseline")
    direction = pl.when(change > 0).then(pl.lit("up")).when(change < 0).then(pl.lit("down"))
    return cells.with_columns(direction=direction, release=pl.lit(release.id))


def seasonal_naive(y: Floats, steps: int, cycle: float) -> Floats:
    """Return the means of the model of that name, without the cost of its residuals. A new item's are 0."""
    naive = np.full((len(y), steps), np.nan)
    for step in range(steps):
        lags = [
            lag for cycles in range(1, int(step / cycle) + NAIVE_CYCLES + 2) if (lag := round(cycles * cycle)) > step
        ]
        for lag in lags[:NAIVE_CYCLES]:
            if lag - step <= y.shape[1]:
                np.copyto(naive[:, step], y[:, step - lag], where=np.isnan(naive[:, step]))
    lacking = np.isnan(naive).any(1)
    naive[lacking] = np.where(np.isnan(naive[lacking]), np.nan_to_num(mean(y[lacking]))[:, None], naive[lacking])
    return naive
