"""The log of overrides, in a planner's words."""

from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import groupby
from typing import Any

import numpy as np
import polars as pl

from forecasting.core.arrays import Ints
from seasonpool.domain.errors import InputError
from seasonpool.planning.overrides import applying
from seasonpool.planning.overrides.applying import ACTIVE, ADJUSTED, AHEAD, ATTENTION, LAPSED, UNDONE
from seasonpool.planning.overrides.log import UNDO
from seasonpool.reporting.words import MINUS, day, in_measure, period
from seasonpool.workbench.cache import CurrentRelease
from seasonpool.workbench.subset import Subset
from seasonpool.workbench.views.columns import span_name

BEYOND_UNDOING = (UNDONE, LAPSED)


@dataclass(frozen=True)
class LogRow:
    id: int
    change: int
    time: str
    author: str
    reason: str
    title: str
    subset: Subset | None  # the override's items that the release still has; None if it has none
    when: str
    what: str
    baseline: float | None
    status: str
    note: str
    at_stake: float
    overtaker: str  # the author and reason of the later override that replaced or adjusted it, if one did

    @property
    def words(self) -> str:
        return f"{self.title}, {self.when}: {self.what}"

    @property
    def can_undo(self) -> bool:
        return self.status not in BEYOND_UNDOING

    @property
    def tone(self) -> str:
        return "good" if self.status in (ACTIVE, AHEAD, ADJUSTED) else "" if self.status in ATTENTION else "grey"


@dataclass(frozen=True)
class SavedTogether:
    """The overrides of one save that have one reason."""

    rows: list[LogRow]  # those that the page lists
    undoable: list[int]  # the ids of all that can be undone, listed or not
    unlisted: int  # how many of those ids the page does not list
    reaches_further: bool  # whether undoing them changes items that the page is not about


def overrides(now: CurrentRelease) -> pl.DataFrame:
    """Return the overrides, the latest save first. An undo shows only in the status of what it undid."""
    return now.log.filter(pl.col("kind") != UNDO).sort("change", "id", descending=[True, False])


def entries(now: CurrentRelease, table: pl.DataFrame) -> list[LogRow]:
    """Return rows of the log in words."""
    later = now.log.select(overtaken_by="id", overtaker=pl.format("{}: {}", "author", "reason"))
    rows = table.join(later, on="overtaken_by", how="left", maintain_order="left")
    return [_log_row(now, row) for row in rows.iter_rows(named=True)]


def by_save(now: CurrentRelease, listed: pl.DataFrame, items: Ints | None = None) -> list[SavedTogether]:
    """Group the `listed` overrides by their save. `items` are the rows of the items that the page is about."""
    can_undo, saves = overrides(now).filter(~pl.col("status").is_in(BEYOND_UNDOING)), []
    others = np.setdiff1d(np.arange(now.run.items.height), items) if items is not None else np.arange(0)
    for (change, reason), together in groupby(entries(now, listed), lambda row: (row.change, row.reason)):
        rows, whole = list(together), can_undo.filter(change=change, reason=reason)
        unlisted = whole.height - sum(row.can_undo for row in rows)
        saves.append(SavedTogether(rows, whole["id"].to_list(), unlisted, not _covering(now, whole, others).is_empty()))
    return saves


def in_force(now: CurrentRelease, rows: Ints) -> pl.DataFrame:
    """Return the overrides in force on these items, the latest save first."""
    standing = applying.in_force(overrides(now))
    return standing if len(rows) == now.run.items.height else _covering(now, standing, rows)


def overtaken(now: CurrentRelease, own: Sequence[int], after: int) -> pl.DataFrame:
    """Return a planner's `own` overrides that someone else's, with an id above `after`, have replaced or adjusted."""
    later = now.log.select(overtaken_by="id", other="author")
    by_someone_else = ~pl.col("overtaken_by").is_in(own) | (pl.col("other") != pl.col("author"))
    met = overrides(now).join(later, on="overtaken_by", maintain_order="left")
    return met.filter(pl.col("id").is_in(own), pl.col("overtaken_by") > after, by_someone_else)


def _covering(now: CurrentRelease, table: pl.DataFrame, rows: Ints) -> pl.DataFrame:
    """Return the overrides that select any of these items."""
    if table.is_empty() or not len(rows):
        return table.clear()
    # Most overrides name their items, and there may be very many. Conditions are few, and are evaluated one by one.
    named = table.filter(pl.col("where").is_null()).select("id", "ids").explode("ids")
    is_wanted = pl.col("ids").is_null() | pl.col("ids").is_in(now.run.items["unique_id"].gather(rows).implode())
    found = named.filter(is_wanted)["id"].to_list()
    for where, ids, numbers in table.drop_nulls("where").group_by("where", "ids").agg("id").iter_rows():
        subset = _remaining(now, ids or (), where)
        if subset and np.isin(now.run.baseline.rows(where, subset.item or None), rows).any():
            found += numbers
    return table.filter(pl.col("id").is_in(found))


def _log_row(now: CurrentRelease, row: dict[str, Any]) -> LogRow:
    ids, value = row["ids"] or (), row["value"]
    first, last = (period(row[side], now.view.frequency) for side in ("from", "to"))
    size = f"{abs(value):,.{2 if abs(value) >= 1000 else 4}f}".rstrip("0").removesuffix(".")
    signed = (MINUS if value < 0 else "+") + size
    moment = datetime.fromisoformat(row["time"]).astimezone()
    return LogRow(
        **{name: row[name] for name in ("id", "change", "author", "reason", "baseline", "status", "at_stake")},
        time=f"{day(moment.date())}, {moment:%H:%M}",
        title=Subset(item=ids, where=row["where"]).title(()),
        subset=_remaining(now, ids, row["where"]),
        when=_days(row["from"], row["to"]) if row["by_days"] else first if first == last else f"{first} to {last}",
        what={"set": f"Set to {signed.removeprefix('+')}", "add": signed, "percent": f"{signed}%"}[row["kind"]]
        + in_measure(row["measure"], now.measure),
        note=row["note"] or "",
        overtaker=row["overtaker"] or "",
    )


def _days(first: date, last: date) -> str:
    """Name a span of days as the grid names its column: "Nov 2026", or "Nov 2026 (from 9 Nov)" for a part of it."""
    begins, ends = first.day == 1, last.day == monthrange(last.year, last.month)[1]
    if (month := span_name(first, "month")) == span_name(last, "month"):
        name = month
    elif (name := span_name(first, "quarter")) == span_name(last, "quarter"):
        begins, ends = begins and first.month % 3 == 1, ends and last.month % 3 == 0
    if not (begins or ends) or span_name(first, "quarter") != span_name(last, "quarter"):
        return f"{day(first)} to {day(last)}"
    return name + f" (from {first.day} {first:%b})" * (not begins) + f" (to {last.day} {last:%b})" * (not ends)


def _remaining(now: CurrentRelease, ids: Sequence[str], where: str | None) -> Subset | None:
    baseline = now.run.baseline
    known = tuple(each for each in ids if each in baseline.places)
    try:
        baseline.rows(where, known if ids else None)
    except InputError:
        return None
    return Subset(item=known, where=where)
