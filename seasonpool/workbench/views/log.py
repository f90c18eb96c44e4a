"""The log of overrides, in a planner's words."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from typing import Any

import polars as pl

from forecasting.core.arrays import Ints
from seasonpool.domain.errors import InputError
from seasonpool.planning.overrides.applying import ACTIVE, AHEAD, ATTENTION, LAPSED, UNDONE
from seasonpool.planning.overrides.log import UNDO
from seasonpool.reporting.words import MINUS, day, period
from seasonpool.workbench.cache import CurrentRelease
from seasonpool.workbench.subset import Subset


@dataclass(frozen=True)
class LogRow:
    id: int
    change: int
    time: str
    author: str
    reason: str
    title: str
    subset: Subset | None  # those of its items that the release still has
    when: str
    what: str
    baseline: float | None
    status: str
    note: str
    at_stake: float

    @property
    def can_undo(self) -> bool:
        return self.status not in (UNDONE, LAPSED)

    @property
    def tone(self) -> str:
        return "good" if self.status in (ACTIVE, AHEAD) else "" if self.status in ATTENTION else "grey"


def overrides(now: CurrentRelease) -> pl.DataFrame:
    """Return the overrides, the latest change first. An undo shows in the status of what it undid."""
    return now.log.filter(pl.col("kind") != UNDO).sort("change", "id", descending=[True, False])


def entries(now: CurrentRelease, table: pl.DataFrame) -> list[LogRow]:
    return [_entry(now, row) for row in table.iter_rows(named=True)]


def by_change(found: list[LogRow]) -> list[list[LogRow]]:
    """Return the entries in the sets that were saved together, for one reason."""
    return [list(together) for _, together in groupby(found, lambda entry: (entry.change, entry.reason))]


def in_force(now: CurrentRelease, rows: Ints) -> pl.DataFrame:
    """Return the overrides that decide some forecast of these items, the latest change first."""
    results = now.view.results
    cells = results.overridden.filter(pl.col("unique_id").is_in(results.ids.gather(rows).implode()))
    ids = cells.select("override").unique().collect().to_series()
    return overrides(now).filter(pl.col("id").is_in(ids.cast(pl.Int64).implode()))


def _entry(now: CurrentRelease, row: dict[str, Any]) -> LogRow:
    ids, value = row["ids"] or (), row["value"]
    first, last = (period(row[side], now.view.frequency) for side in ("from", "to"))
    size = f"{abs(value):,.{0 if abs(value) >= 1000 else 2}f}".removesuffix(".00")
    signed = (MINUS if value < 0 else "+") + size
    moment = datetime.fromisoformat(row["time"]).astimezone()
    return LogRow(
        **{name: row[name] for name in ("id", "change", "author", "reason", "baseline", "status", "at_stake")},
        time=f"{day(moment.date())}, {moment:%H:%M}",
        title=Subset(item=ids, where=row["where"]).title(()),
        subset=_remaining(now, ids, row["where"]),
        when=first if first == last else f"{first} to {last}",
        what={"set": f"Set to {signed.removeprefix('+')}", "add": signed, "percent": f"{signed}%"}[row["kind"]],
        note=row["note"] or "",
    )


def _remaining(now: CurrentRelease, ids: Sequence[str], where: str | None) -> Subset | None:
    baseline = now.run.baseline
    known = tuple(each for each in ids if each in baseline.places)
    try:
        baseline.rows(where, known if ids else None)
    except InputError:
        return None
    return Subset(item=known, where=where)
