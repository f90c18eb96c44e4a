"""What was really published against what then sold: seasonal naive, the model's baseline and the final number.

Forecast value added is the fall in error from each of these to the next.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby

import numpy as np
import polars as pl

from forecasting.core.arrays import Floats, Mask, mean
from forecasting.core.calendar import YEAR_DAYS
from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Readable, Tables
from seasonpool.domain.settings.lists import Names, split_names
from seasonpool.domain.wording import counted
from seasonpool.planning.aggregation.where import find_column
from seasonpool.planning.finance.classes import selectable_items
from seasonpool.planning.finance.measures import measured_like
from seasonpool.planning.overrides.baseline import MAX_AHEAD
from seasonpool.planning.overrides.reach import reaches
from seasonpool.storage.store import Release
from seasonpool.storage.store.release import DamagedError

STAGES = ("naive", "baseline", "final")
OF_OVERRIDES = ("author", "direction")  # a split by these scores only the numbers that overrides changed
CUTS = {"lag": pl.Int64, "release": pl.String} | dict.fromkeys(OF_OVERRIDES, pl.String)
SUMS = ["forecasts", "actual", "size", *(f"{stage}_{sum}" for stage in STAGES for sum in ("miss", "error"))]
RATIOS = [*(f"{stage}_{name}" for name in ("wape", "bias") for stage in STAGES), "baseline_fva", "override_fva"]
MEASURES = ["forecasts", "actual", *RATIOS]
RATIO_OF_SUM = {"miss": "wape", "error": "bias"}
MAX_RELEASES = 26  # in the table that each run stores
NAIVE_CYCLES = 3  # how far back seasonal naive looks for a period that has a record
JOINT = " + "  # between the names of authors who changed the same forecast
LEAST_GAIN = 0.0005  # a smaller change in WAPE rounds to nothing


@dataclass(frozen=True, eq=False)
class PublishedScores:
    table: pl.DataFrame  # the columns that it is split by, and then `MEASURES`
    overall: pl.DataFrame  # `MEASURES` of all the scored forecasts together: one row, or none if there are none

    @property
    def verdict(self) -> str | None:
        """The overall result in a sentence, or None if there are no sales to measure the errors by."""
        if not self.overall["final_wape"].count():
            return None
        row = self.overall.row(0, named=True)
        return (
            f"Over {counted(row['forecasts'], 'forecast')}, what was published missed by {row['final_wape']:.1%} of "
            f"sales, against {row['naive_wape']:.1%} for seasonal naive: the model {_effect(row['baseline_fva'])}, "
            f"and overrides {_effect(row['override_fva'])}."
        )


def _effect(value_added: float) -> str:
    if abs(value_added) < LEAST_GAIN:
        return "made no difference"
    return f"{'cut' if value_added > 0 else 'raised'} the error by {100 * abs(value_added):.1f} points"


def score_releases(
    now: Readable, releases: Sequence[Release], lag: int | None = None, by: Names = ()
) -> PublishedScores:
    """Score `releases` against the sales that `now` knows, with a row for each value of `by`, or for each lag."""
    keys, attributes = cuts(now, lag, by)
    sums = _sums(now, releases, list(keys.values()), attributes, lag)
    table = error_ratios(sums, list(keys.values())).rename({key: name for name, key in keys.items()})
    return PublishedScores(table, error_ratios(sums.with_columns(all=True), ["all"]).drop("all"))


def cuts(now: Readable, lag: int | None, by: Names) -> tuple[dict[str, str], pl.DataFrame]:
    """Check a question. Return the column among the cells for each name in `by`, and those that are attributes."""
    if lag is not None and not 1 <= lag <= MAX_AHEAD:
        raise InputError(f"[[lag]] counts periods ahead from 1, the first of each forecast, to {MAX_AHEAD:,}.")
    names = split_names(by, now.items.columns) or ["lag"]
    items = selectable_items(now, names)
    keys = dict(_key(items, name) for name in names)
    return keys, items.select(pl.col(name).alias(key) for name, key in keys.items() if key not in CUTS)


def accuracy_table(now: Readable, releases: Sequence[Release]) -> pl.DataFrame:
    """Return a release's table `accuracy`: the measures for each `key` of each cut `by`, and for `all`."""
    sums = _sums(now, releases[-MAX_RELEASES:], ["lag", *OF_OVERRIDES], pl.DataFrame(), None)
    sums = sums.with_columns(all=pl.lit("all"))
    tables = (
        error_ratios(sums, [by]).select(pl.lit(by).alias("by"), pl.col(by).cast(pl.String).alias("key"), *MEASURES)
        for by in ("all", "lag", *OF_OVERRIDES)
    )
    return pl.concat(tables)


def _key(items: pl.DataFrame, name: str) -> tuple[str, str]:
    """Return the name of a `by` column in the result, and among the cells. An attribute wins over one of `CUTS`."""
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
    schema = {key: CUTS.get(key, pl.String) for key in keys} | dict.fromkeys(SUMS, pl.Float64) | {"forecasts": pl.Int64}
    parts = [pl.DataFrame(schema=schema)]
    for cells in _scored_cells(now, releases, with_authors="author" in keys):
        cells = cells if lag is None else cells.filter(lag=lag)
        cells = cells.hstack(attributes[cells["item"]]) if attributes.width else cells
        parts.append(error_sums(cells, keys))
    return pl.concat(parts)


def error_sums(cells: pl.DataFrame, keys: list[str], rivals: Sequence[str] = ()) -> pl.DataFrame:
    """Return the `SUMS` for each value of `keys`, and the same sums for the columns `rivals`, such as a budget."""
    actual = pl.col("actual")
    totals = [pl.len().cast(pl.Int64).alias("forecasts"), actual.sum(), actual.abs().sum().alias("size")]
    for stage in (*STAGES, *rivals):
        error = pl.col(stage) - actual
        totals += [error.abs().sum().alias(f"{stage}_miss"), error.sum().alias(f"{stage}_error")]
    return cells.group_by(keys).agg(totals)


def error_ratios(sums: pl.DataFrame, keys: list[str], rivals: Sequence[str] = ()) -> pl.DataFrame:
    """Return the `MEASURES` from the rows of `error_sums`, and then the WAPE and bias of the `rivals`."""
    if of_overrides := [key for key in keys if key in OF_OVERRIDES]:
        sums = sums.drop_nulls(of_overrides)
    size = pl.when(pl.col("size") > 0).then("size")
    of_rivals = {f"{rival}_{sum}": f"{rival}_{ratio}" for rival in rivals for sum, ratio in RATIO_OF_SUM.items()}
    table = sums.group_by(keys).agg(pl.col(*SUMS, *of_rivals).sum()).sort(keys, nulls_last=True)
    table = table.with_columns(
        *((pl.col(f"{stage}_miss") / size).alias(f"{stage}_wape") for stage in STAGES),
        *((pl.col(f"{stage}_error") / size).alias(f"{stage}_bias") for stage in STAGES),
        baseline_fva=(pl.col("naive_miss") - pl.col("baseline_miss")) / size,
        override_fva=(pl.col("baseline_miss") - pl.col("final_miss")) / size,
    )
    return table.select(*keys, *MEASURES, **{ratio: pl.col(sum) / size for sum, ratio in of_rivals.items()})


def _scored_cells(now: Readable, releases: Sequence[Release], with_authors: bool) -> Iterator[pl.DataFrame]:
    """Yield, for each release that counts, a row for each of its forecasts whose sales are known."""
    scored = as_they_stood(now, releases)
    if not scored:
        return
    calendar, ids = now.summary.calendar, now.ids
    earliest = min(release.summary.last for release in scored)
    days = (NAIVE_CYCLES + 1) * calendar.frequency.cycle / calendar.frequency.year * YEAR_DAYS
    dates = calendar.dates(now.summary.periods)
    dates = dates[dates >= np.datetime64(earliest - timedelta(days))]
    y = _sales(now, ids, dates)
    for release in scored:
        with suppress(DamagedError):  # `releases --verify` names it
            if (known := np.flatnonzero(dates == np.datetime64(release.summary.last))).size:
                cells = _cells(measured_like(release, now), ids, y, known[0] + 1, calendar.frequency.cycle)
                cells = cells.with_columns(release=pl.lit(release.id))
                yield cells.join(_authors(release), on="row", how="left") if with_authors else cells


def as_they_stood(now: Readable, releases: Sequence[Release]) -> list[Release]:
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
        sales = sales.join(now.in_units.adjustments.drop_nulls("lost"), on=["unique_id", "ds"], how="anti")
    cells = sales.select(pl.col("unique_id").cast(pl.Enum(ids)).to_physical(), "ds", "y").collect()
    y = np.full((len(ids), len(dates)), np.nan)
    y[cells["unique_id"].to_numpy(), np.searchsorted(dates, cells["ds"].to_numpy())] = cells["y"].to_numpy()
    return y


def _cells(release: Readable, ids: pl.Series, y: Floats, known: int, cycle: float) -> pl.DataFrame:
    """Return a release's forecasts beside the sales `y`, of which it had seen the first `known` periods."""
    horizon, final = release.summary.horizon, release.final()
    places = release.ids.cast(pl.Enum(ids), strict=False).to_physical().cast(pl.Int64)
    items = places.fill_null(-1).to_numpy()
    actual = np.full((len(items), horizon), np.nan)
    steps = min(horizon, y.shape[1] - known)
    actual[items >= 0, :steps] = y[items[items >= 0], known : known + steps]
    row = np.flatnonzero(~np.isnan(actual + final))
    item, step = items[row // horizon], row % horizon
    naive = seasonal_naive(y[:, :known], steps, cycle)[item, step]
    cells = pl.DataFrame({"row": row, "item": item, "lag": step + 1, "actual": actual.ravel()[row], "naive": naive})
    cells = cells.with_columns(baseline=release.baseline().ravel()[row], final=final.ravel()[row])
    change = pl.col("final") - pl.col("baseline")
    direction = pl.when(change > 0).then(pl.lit("up")).when(change < 0).then(pl.lit("down"))
    return cells.with_columns(direction=direction)


def _authors(release: Release) -> pl.DataFrame:
    """Return `row, author` for each forecast that differs from its baseline. `row` is its cell number.

    The error of a forecast that several people changed cannot be divided among them, so it gets their joint names.
    """
    shape = len(release.ids), release.summary.horizon
    changed_by: dict[str, Mask] = {}
    for reach in reaches(release):
        if (author := reach.entry.author) not in changed_by:
            changed_by[author] = np.zeros(shape, bool)
        changed_by[author][reach.rows, reach.steps] |= reach.bears
    if not changed_by:
        return pl.DataFrame(schema={"row": pl.Int64, "author": pl.String})
    rows = release.cell_numbers(release.overridden.collect())
    names = [pl.when(pl.Series(changed_by[name].ravel()[rows])).then(pl.lit(name)) for name in sorted(changed_by)]
    joint = pl.concat_str(names, separator=JOINT, ignore_nulls=True)
    return pl.DataFrame({"row": rows}).with_columns(author=joint.replace("", None))


def seasonal_naive(y: Floats, steps: int, cycle: float) -> Floats:
    """Return the benchmark's point forecasts, (items, steps), without working out its intervals. A new item gets 0."""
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
