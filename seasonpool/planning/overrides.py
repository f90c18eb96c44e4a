"""Overrides in the store. Each change goes to the log, and then the whole log is applied to the model's forecasts.

Where any override applies, a release has the model's tables as `baseline_forecasts` and so on, and two more:

- `overrides`: entry of the log, with its status in this release.
- `overridden`: changed row of `forecasts`. `row`, and the `override` that had the last word on it.
"""

import getpass
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import polars as pl

from seasonpool import store
from seasonpool.aggregation import stored
from seasonpool.core.errors import InputError
from seasonpool.core.results import Results
from seasonpool.planning.applying import WAITING, Applied, Status, amount, attention_notes, entry_table
from seasonpool.planning.baseline import Baseline
from seasonpool.planning.log import Entry, Log, read_log
from seasonpool.stages.totals import totals_table
from seasonpool.store import Draft, Release
from seasonpool.store.release import BASELINE

MAX_TEXT = 2000  # characters of a reason or a name


class StaleError(InputError):
    """An edit was made against a release that is no longer the current one."""


@dataclass(frozen=True)
class Saved:
    release: Release  # now current
    ids: list[int]  # of the new entries
    notes: list[str]
    effect: str = ""  # of a lone override, in words


def save_change(
    home: str | Path,
    enter: Callable[[Baseline, Log], list[Entry]],
    reason: str,
    author: str | None = None,
    expected: str | None = None,
) -> Saved:
    """Log the entries that `enter` makes, and publish one child of the current release, which must be `expected`.

    The child is written first and published last. So a refusal or a full disk changes nothing, and a process that is
    killed leaves at most an entry that waits for the next change or run.
    """
    store.open_release(home)  # refuse before a mistyped home folder is created
    with store.publishing(home) as folder:
        current, log = store.open_release(folder), read_log(folder)
        if expected not in (None, current.id):
            raise StaleError(f"Release {current.id} has taken the place of {expected}. Look at it, then save again.")
        if log.damage:
            raise InputError(log.damage)
        baseline = Baseline(current.without_overrides())
        entries = _signed(enter(baseline, log), reason, author, current.id)
        if not entries and last_applied(current) == log.last_id:
            return Saved(current, [], [])
        applied = Applied(baseline, [*log.entries, *entries])
        tables = _tables(applied)
        draft = Draft.child(folder, current, tables, _text(reason, "--reason") or None)
        if entries:
            log.append(entries)
        release = draft.commit()
        store.make_current(folder, release.id)
    known = _stored(current).select("id", "status")
    news = tables["overrides"].join(known, on=["id", "status"], how="anti")
    notes = _log_notes(current, log) + attention_notes(news)
    return Saved(
        release, [entry.id for entry in entries], notes, _effect(applied, current) if len(entries) == 1 else ""
    )


def catch_up(home: str | Path) -> Saved:
    """Publish the entries of the log that the current release lacks, if there are any."""
    return save_change(home, lambda *_: [], "Overrides that were waiting")


def with_overrides(results: Results, home: str | Path) -> tuple[Results, list[str]]:
    """Return a run's results with the log applied, and notes on the overrides that need a look."""
    log = read_log(home)
    notes = [f"{log.damage} What it holds was not applied."] if log.damage else []
    if not log.entries:
        return results, notes
    tables = _tables(Applied(Baseline(results), log.entries))
    kept = {BASELINE + name: results.tables[name] for name in tables if name in results.tables}
    return replace(results, tables=results.tables | kept | tables), notes + attention_notes(tables["overrides"])


def publish_run(home: Path, release: Release) -> list[str]:
    """Make a run's release current, and follow it at once with the overrides that came after it read the log."""
    with store.publishing(home):
        store.make_current(home, release.id)
        log = read_log(home)
        if log.damage or log.last_id <= last_applied(release):
            return []
        child = catch_up(home).release
    return [f"Overrides were made during the run. Release {child.id} adds them to it, and is now current."]


def override_table(home: str | Path) -> pl.DataFrame:
    """Return the log, oldest first, with each entry's status in the current release."""
    known = _stored(store.open_release(home))
    waiting = Status(WAITING, "It is not in the current release. `seasonpool override apply` publishes it.")
    last = known["id"][-1] if len(known) else 0
    return known.vstack(entry_table([(entry, waiting) for entry in read_log(home).entries if entry.id > last]))


def waiting_notes(home: str | Path) -> list[str]:
    """Say so if the current release lacks entries of the log, as after a rollback."""
    first, last = last_applied(store.open_release(home)) + 1, read_log(home).last_id
    if last < first:
        return []
    return [
        f"This release lacks {_span(first, last)} of the log of overrides, which the next edit or run will apply. "
        "`seasonpool override apply` does so now, and `seasonpool override undo` takes an override back for good."
    ]


def last_applied(release: Release) -> int:
    if "overrides" not in release.tables:
        return 0
    return release.scan("overrides").select(pl.col("id").max()).collect().item() or 0


def _stored(release: Release) -> pl.DataFrame:
    return release.table("overrides") if "overrides" in release.tables else entry_table([])


def _effect(applied: Applied, before: Release) -> str:
    """Say what the last entry covers, since a span is taken in whole periods, and what it did there."""
    entry, baseline = applied.entries[-1], applied.baseline
    if not (edit := entry.edit):
        return ""
    unit = baseline.calendar.frequency.unit
    span = f"the {unit} of {edit.start}" if edit.start == edit.end else f"the {unit}s of {edit.start} to {edit.end}"
    count = len(baseline.rows(edit.where, edit.ids))
    text = f"{count:,} item{'s' * (count > 1)}, {span}."
    if not applied.live or applied.live[-1] is not entry:
        return f"{text} It applies once the forecast reaches those dates."
    cells = applied.spread.changes[-1].cells
    was = before.scan("forecasts").select("forecast").collect().to_numpy().reshape(baseline.mean.shape)
    totals = [amount(values[cells].sum()) for values in (was, applied.spread.final, baseline.mean)]
    reach = f" up to {baseline.dates[-1]}, where the forecast ends," * (edit.end > baseline.dates[-1])
    return f"{text} The total{reach} goes from {totals[0]} to {totals[1]}; the baseline is {totals[2]}."


def _log_notes(before: Release, log: Log) -> list[str]:
    applied = last_applied(before)
    if applied > log.last_id:
        return [f"{log.path} has lost {_span(log.last_id + 1, applied)}. Those overrides no longer apply."]
    return [f"The log's waiting {_span(applied + 1, log.last_id)} took effect."] * (applied < log.last_id)


def _span(first: int, last: int) -> str:
    return f"entry {last}" if first == last else f"entries {first} to {last}"


def _tables(applied: Applied) -> dict[str, pl.DataFrame]:
    """Return the tables that a release has because of the log, and those that the log changes."""
    tables = {"overrides": applied.table()}
    if not applied.live:
        return tables
    baseline, final = applied.baseline, np.ascontiguousarray(applied.spread.final)
    model, everything = baseline.release, np.arange(len(final))
    tables |= stored.moved(model, final)
    tables["forecasts"] = tables["forecasts"].with_columns(baseline=baseline.mean.ravel())
    forecast = stored.item_forecasts(Results(model.summary, dict(tables)), everything)
    dates, correlation = np.array(baseline.dates, "M8[D]"), stored.item_correlation(model, everything)
    tables["totals"] = totals_table(model.table("items"), dates, forecast, correlation)
    ids, changed = np.array([entry.id for entry in applied.live]), np.flatnonzero(final != baseline.mean)
    tables["overridden"] = pl.DataFrame({"row": changed, "override": ids[applied.spread.owner.ravel()[changed]]})
    return tables


def _signed(entries: Sequence[Entry], reason: str, author: str | None, release: str) -> list[Entry]:
    time, author = datetime.now(UTC).isoformat(timespec="seconds"), _text(author or "", "--author") or _user()
    signed = []
    for entry in entries:
        why = _text(entry.reason or reason, "--reason")
        if entry.edit and not why:
            raise InputError("An override needs a --reason, so that others can tell later whether it still holds.")
        signed.append(replace(entry, time=time, author=author, reason=why, release=release, change=entries[0].id))
    return signed


def _text(text: str, flag: str) -> str:
    if len(text) > MAX_TEXT:
        raise InputError(f"{flag} has {len(text):,} characters, and the limit is {MAX_TEXT:,}. Shorten it.")
    return text.encode(errors="replace").decode().strip()  # a shell may pass bytes that are not text


def _user() -> str:
    with suppress(KeyError, OSError):  # a container's user may have no name
        return getpass.getuser()
    return "unknown"
