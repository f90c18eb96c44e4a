"""The spreadsheet round trip: find the cells of an exported table that a planner has changed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from forecasting.core.arrays import Floats, Mask
from seasonpool.domain.errors import InputError
from seasonpool.ingestion.side_table import SideTable
from seasonpool.planning.overrides.log import Edit
from seasonpool.storage import store
from seasonpool.storage.store import Release

KEYS = ["unique_id", "ds"]
RELEASE_MARKS = ("std", "hi_95")  # columns that nobody edits, and that tell one release from another
MAX_CHANGES = 100_000
MAX_RELEASES = 200  # to search for the one that was exported
MIN_ROUNDED = 10  # cells that must agree before a sheet counts as saved with fewer decimals


@dataclass(frozen=True)
class Sheet:
    changes: pl.DataFrame  # `unique_id, ds`, the `current` number, the new `forecast`, and its `reason`
    notes: list[str]
    reason: str  # for the rows that give none

    @cached_property
    def edits(self) -> list[Edit]:
        rows = self.changes.select(*KEYS, "forecast", pl.col("reason").fill_null("")).iter_rows()
        return [Edit(day, day, "set", value, ids=(item,), reason=reason) for item, day, value, reason in rows]


def read_sheet(source: Any, home: str | Path) -> Sheet:
    """Return the cells that differ both from the release that was exported and from the current one.

    So a sheet from before a run, or before someone else's edit, does not put the old numbers back.
    """
    current = store.open_release(home)
    side = SideTable.read(source, "override import", current.items, current.summary.reading)
    cells = _cells(side, current)
    origin, exported = _origin(cells, side, current, home)
    notes = (
        [] if origin.id == current.id else [f"{side.name} was exported from release {origin.id}, and compared with it."]
    )
    same, decimals = _agreement(cells["forecast"].to_numpy(), exported["forecast"].to_numpy())
    if decimals is not None:
        notes.append(
            f"{side.name} has numbers rounded to {decimals} decimals. Rounding alone is not taken as a change."
        )

    now = exported["forecast"] if origin is current else _lookup(cells, current)["forecast"]
    cells = cells.with_columns(current=now, changed=~same & ~_close(cells["forecast"].to_numpy(), now.to_numpy()))
    past = cells["ds"] <= current.summary.last
    _check(side, cells, exported["forecast"].is_not_null(), past, current)
    if lapsed := (cells["changed"] & past).sum():
        notes.append(f"Left out {lapsed:,} of the changes, whose periods are over.")
    changes = cells.filter(cells["changed"] & ~past).unique(KEYS, maintain_order=True)
    if len(changes) > MAX_CHANGES:
        raise InputError(
            f"{side.name} changes {len(changes):,} numbers, and the limit is {MAX_CHANGES:,}. "
            "Change whole groups with [[seasonpool override add]] and [[where]]."
        )
    return Sheet(
        changes.select(*KEYS, "current", "forecast", "reason"),
        side.notes + notes,
        f"Imported from {Path(side.name).name}",
    )


def _cells(side: SideTable, current: Release) -> pl.DataFrame:
    day, number = side.require("ds", "date"), side.require("forecast")
    columns = {
        "unique_id": side.ids(unknown=True),
        "ds": side.dates(day),
        "forecast": side.numbers(number),
        "reason": side.text(side.find("reason", "comment", "note")),
    }
    cells = pl.DataFrame(columns | {name: side.numbers(name) for name in RELEASE_MARKS if side.find(name)})
    side.refuse(cells["ds"].is_null(), "has no date. Fill it in, or delete the row.")
    side.refuse(
        cells["forecast"].is_null(), "has no forecast. Type 0 for none, or delete the row to leave it as it is."
    )
    calendar, length = current.summary.calendar, current.summary.periods + current.summary.horizon
    if calendar.frequency.months:  # a spreadsheet that shows "Mar 2024" saves no day
        periods = calendar.locate(days := cells["ds"].to_numpy(), length)
        cells = cells.with_columns(ds=np.where(periods < 0, days, calendar.dates(length)[periods]))
    return cells


def _origin(cells: pl.DataFrame, side: SideTable, current: Release, home: str | Path) -> tuple[Release, pl.DataFrame]:
    """Return the release that the sheet was exported from, and its rows. With no marks, that is the current one."""
    marks = [name for name in RELEASE_MARKS if name in cells.columns and cells[name].is_not_null().any()]
    if not marks:
        return current, _lookup(cells, current)
    told, best = cells[marks[0]].is_not_null().to_numpy(), None
    for release in _candidates(current, home):
        rows = _lookup(cells, release)
        same = np.all([_agreement(cells[name].to_numpy(), rows[name].to_numpy())[0] for name in marks], axis=0)
        if best is None or same[told].mean() > best[0]:
            best = same[told].mean(), release, rows
        if same[told].all():
            break
    assert best
    if best[0] < 0.5:
        raise InputError(
            f"{side.name} was not exported from any release in {home}, so its changes cannot be told. Export again, "
            "in units; "
            "or keep only the columns unique_id, ds and forecast, and every number that differs is taken as a change."
        )
    return best[1], best[2]


def _candidates(current: Release, home: str | Path) -> Iterator[Release]:
    yield current
    yield from [release for release in reversed(store.list_releases(home)) if release.id != current.id][:MAX_RELEASES]


def _lookup(cells: pl.DataFrame, release: Release) -> pl.DataFrame:
    published = release.forecasts.select(*KEYS, "forecast", *RELEASE_MARKS)
    return cells.lazy().select(KEYS).join(published, on=KEYS, how="left", maintain_order="left").collect()


def _agreement(typed: Floats, exported: Floats) -> tuple[Mask, int | None]:
    """Return the cells that are as exported, and the decimals to which the sheet was rounded, if it was.

    A single rounded number was typed by a planner. If most numbers are rounded alike, the spreadsheet rounded them.
    """
    same = _close(typed, exported)
    for decimals in range(6):
        unit = 10.0**-decimals
        telling = np.isfinite(exported) & ~_close(exported.round(decimals), exported)
        rounded = (np.abs(typed - exported) <= 0.500001 * unit) & (np.abs(typed - typed.round(decimals)) < 1e-9)
        if (rounded & telling).sum() >= max(MIN_ROUNDED, telling.sum() / 2):
            return same | rounded, decimals
    return same, None


def _close(typed: Floats, exported: Floats) -> Mask:
    """Return where numbers agree to the ten or so digits that a spreadsheet's General format keeps."""
    return np.isclose(typed, exported, rtol=1e-8, atol=1e-6)


def _check(side: SideTable, cells: pl.DataFrame, exported: pl.Series, past: pl.Series, current: Release) -> None:
    ids, days, numbers = cells["unique_id"], cells["ds"], cells["forecast"]
    due = cells["changed"] & ~(past & exported)
    known = current.ids
    advice = f"Correct it, or delete the row. Series have ids such as '{known[0]}'."
    side.refuse(due & ~ids.is_in(known.implode()), f"names {{}}, which is not among the series. {advice}", ids)
    periods = current.summary.future_dates
    advice = f"Its periods are dated {periods[0]} to {periods[-1]}."
    side.refuse(due & cells["current"].is_null(), f"has the date {{}}, which the forecast lacks. {advice}", days)
    if not current.summary.signed:
        side.refuse(due & (numbers < 0), "has the forecast {}. It must be 0 or more.", numbers)
    differs = cells.select(pl.col("forecast") != pl.col("forecast").first().over(KEYS)).to_series()
    side.refuse(differs, "gives {} on {} a second number. Keep one row.", ids, days)
