"""Overrides in the store. Each change goes to the log, and then the whole log is applied to the model's forecasts."""

import getpass
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import polars as pl

from seasonpool.domain.errors import InputError, RunError
from seasonpool.domain.release import ReleaseTable, Results, Tables
from seasonpool.pipeline.tables.totals import totals_table
from seasonpool.planning.aggregation import stored
from seasonpool.planning.overrides.applying import (
    WAITING,
    Applied,
    OverrideStatus,
    amount,
    attention_notes,
    entry_table,
)
from seasonpool.planning.overrides.baseline import Baseline
from seasonpool.planning.overrides.log import REBUILD, Entry, Log, read_log, to_table
from seasonpool.planning.overrides.recovery import Audit, named, whole_log
from seasonpool.storage import store
from seasonpool.storage.store import Draft, Release

MAX_TEXT = 2000  # characters of a reason or a name


class StaleError(InputError):
    """An edit was made against a release that is no longer the current one."""


@dataclass(frozen=True)
class Saved:
    release: Release  # now current
    ids: list[int]  # of the new entries
    notes: list[str]
    effect: str = ""  # what the change did, in words, if it was a single override


def save_change(
    home: str | Path,
    enter: Callable[[Baseline, Log], list[Entry]],
    reason: str,
    author: str | None = None,
    expected: str | None = None,
    keys: Collection[str] = (),
) -> Saved:
    """Log the entries that `enter` makes, and publish one child of the current release, which must be `expected`.

    Every check comes first, and publishing last. So if this raises, nothing has changed, and a process that is
    killed leaves at most an entry that waits for the next change or run.

    `keys` name the parts of the request. If the log has them all, the request was sent before, and succeeds again.
    """
    store.open_release(home)  # refuse before a mistyped home folder is created
    with store.publishing(home) as folder:
        current = store.open_release(folder)
        log, baseline = whole_log(folder), Baseline(current.without_overrides())
        logged = [entry.id for entry in log.entries if entry.key and entry.key in keys]
        is_repeat = bool(keys) and all(key in log.ids_by_key for key in keys)
        if expected not in (None, current.id) and not is_repeat:
            raise StaleError(f"Release {current.id} has taken the place of {expected}. Look at it, then save again.")
        entries = _signed(enter(baseline, log), reason, author, current.id)
        if not entries and last_applied(current) == log.last_id:
            return Saved(current, logged, [])
        applied = Applied(baseline, [*log.entries, *entries])
        tables = _tables(applied)
        news = tables[Tables.overrides].join(
            current.overrides.collect().select("id", "status"), on=["id", "status"], how="anti"
        )
        waiting = _waiting(current, log)
        notes = [f"The log's waiting {named(waiting)} took effect."] if waiting else []
        notes += attention_notes(news)
        unpriced = (applied.unpriced[entry.id] for entry in entries if entry.id in applied.unpriced)
        notes += [f"{sentence} Only the other items were changed." for sentence in dict.fromkeys(unpriced)]
        effect = _effect(applied, current) if len(entries) == 1 else ""
        draft = Draft.child(folder, current, tables, _text(reason, "[[reason]]") or None)
        with _all_or_nothing(draft, log):
            if entries:
                log.append(entries)
            release = draft.commit()
            notes += store.make_current(folder, release.id)
    return Saved(release, [*logged, *(entry.id for entry in entries)], notes, effect)


@contextmanager
def _all_or_nothing(draft: Draft, log: Log) -> Iterator[None]:
    """Take a failed change out of the log. Otherwise it would be applied later, on top of a second try."""
    try:
        yield
    except Exception:
        try:
            draft.discard()
            log.take_back()
        except OSError:
            raise RunError(
                f"The disk failed, and the change may be waiting in {log.path}. "
                "Look at [[seasonpool override list]] before you make it again."
            ) from None
        raise


def catch_up(home: str | Path) -> Saved:
    """Publish the entries of the log that the current release lacks, if there are any."""
    return save_change(home, lambda *_: [], "Overrides that were waiting")


def rebuild_log(home: str | Path) -> tuple[str, list[str]]:
    """Make the log whole from the releases, and publish nothing. Return what was done, and any warnings."""
    store.open_release(home, "latest")  # refuse before a mistyped home folder is created
    with store.publishing(home) as folder:
        audit = Audit(folder)
        if not audit.fault:
            return "The log has every entry that the releases have, so nothing was changed.", []
        entries, notes = audit.rebuilt()
        aside = audit.log.rewrite(entries)
    with suppress(InputError):  # the log is whole even if the current release is not
        notes += waiting_notes(folder, store.open_release(folder))
    back = [entry.id for entry in entries if audit.was_lost(entry)]
    done = f"The log is whole again{f', with {named(back)} from the releases' if back else ''}."
    return done + f" The file as it was is {aside}." * bool(aside), notes


def with_overrides(results: Results, home: str | Path, force: bool = False) -> tuple[Results, list[str]]:
    """Return a run's results with the log applied, and notes on the overrides that need a look.

    If the log has lost entries, the gate holds the run. It then gets the releases' copy of the log, so that the copy
    outlives `--keep`. With `force`, the lost overrides are given up instead.
    """
    with store.publishing(home):
        audit = Audit(home)
        entries, notes = audit.log.entries, list[str]()
        if audit.loss:
            entries, notes = _give_up_lost(audit) if force else (audit.released()[0], [])
        elif audit.log.damage:
            notes = [f"{audit.log.damage} What it holds was not applied. {REBUILD}"]
    if not entries:
        return results, notes
    tables = _tables(Applied(Baseline(results), entries))
    replaced = {table: results.frames[table] for table in tables if results.has(table)}
    return replace(results.with_tables(tables), before_overrides=replaced), notes + attention_notes(
        tables[Tables.overrides]
    )


def publish_run(home: Path, release: Release) -> list[str]:
    """Make a run's release current, and follow it at once with the overrides that came after it read the log."""
    with store.publishing(home):
        notes = store.make_current(home, release.id)
        try:
            log = read_log(home)
            if log.damage or log.last_id <= last_applied(release):
                return notes
            child = catch_up(home).release
        except InputError as error:  # the run itself is published
            return [*notes, f"Any overrides that were made during the run are still waiting. {error.cause}"]
    return [*notes, f"Overrides were made during the run. Release {child.id} adds them to it, and is now current."]


def override_table(home: str | Path) -> pl.DataFrame:
    """Return the log, oldest first, with each entry's status in the current release."""
    known = store.open_release(home).overrides.sort("id").collect()
    waiting = OverrideStatus(WAITING, "It is not in the current release. `seasonpool override apply` publishes it.")
    last = known["id"][-1] if len(known) else 0
    return known.vstack(entry_table([(entry, waiting) for entry in read_log(home).entries if entry.id > last]))


def waiting_notes(home: str | Path, release: Release) -> list[str]:
    """Say so if a release lacks entries of the log, as after a rollback, or if the log itself is at fault."""
    audit = Audit(home)
    if audit.fault:
        return [audit.fault]
    if not (waiting := _waiting(release, audit.log)):
        return []
    return [
        f"This release lacks {named(waiting)} of the log of overrides, which the next edit or run will apply. "
        "[[seasonpool override apply]] does so now, and [[seasonpool override undo]] takes an override back for good."
    ]


def last_applied(release: Release) -> int:
    """Return the id of the last entry of the log that a release has, or 0."""
    return release.overrides.select(pl.col("id").max()).collect().item() or 0


def _effect(applied: Applied, before: Release) -> str:
    """Say which items and periods the last entry covers, and how their total has changed."""
    entry, baseline = applied.entries[-1], applied.baseline
    if not (edit := entry.edit):
        return ""
    unit = baseline.calendar.frequency.unit
    span = f"the {unit} of {edit.start}" if edit.start == edit.end else f"the {unit}s of {edit.start} to {edit.end}"
    span = f"the days from {edit.start} to {edit.end}" if edit.by_days else span
    count = len(baseline.rows(edit.where, edit.ids))
    text = f"{count:,} item{'s' * (count > 1)}, {span}."
    if not applied.live or applied.live[-1] is not entry:
        return f"{text} It applies once the forecast reaches those dates."
    change = applied.spread.changes[-1]
    totals = [amount(change.total(values)) for values in (before.final(), applied.spread.final, baseline.mean)]
    reach = f" up to {baseline.dates[-1]}, where the forecast ends," * (
        edit.end > (baseline.days[1] if edit.by_days else baseline.dates[-1])
    )
    total = "total" if change.weights is None else edit.measure
    return f"{text} The {total}{reach} goes from {totals[0]} to {totals[1]}; the baseline is {totals[2]}."


def _waiting(release: Release, log: Log) -> list[int]:
    applied = last_applied(release)
    return [entry.id for entry in log.entries if entry.id > applied]


def _give_up_lost(audit: Audit) -> tuple[list[Entry], list[str]]:
    """Rebuild the log with an undo for each lost override. So it stays on record, and its id is never used again."""
    entries, notes = audit.rebuilt()
    undone = {entry.undoes for entry in entries}
    if lost := [entry.id for entry in entries if entry.edit and audit.was_lost(entry) and entry.id not in undone]:
        undos = [Entry(new, undoes=each) for new, each in enumerate(lost, start=entries[-1].id + 1)]
        current = store.current_id(audit.home) or ""
        entries += _signed(undos, "Lost from the log, and given up with [[force]]", None, current)
    audit.log.rewrite(entries)
    done = f", and the lost {named(lost)} undone. To have one back, add it anew" if lost else ""
    return entries, [f"As [[force]] was given, the log was rebuilt from the releases{done}.", *notes]


def _tables(applied: Applied) -> dict[ReleaseTable, pl.DataFrame]:
    """Return the tables that a release has because of the log, and those that the log changes."""
    tables = {Tables.overrides: applied.table(), Tables.logged: to_table(applied.entries)}
    if not applied.live:
        return tables
    baseline, final = applied.baseline, np.ascontiguousarray(applied.spread.final)
    model, everything = baseline.release, np.arange(len(final))
    tables |= stored.moved(model, final)
    tables[Tables.forecasts] = tables[Tables.forecasts].with_columns(baseline=baseline.mean.ravel())
    forecast = stored.item_forecasts(model.overlaid(tables), everything)
    dates, correlation = model.summary.future_dates, stored.item_correlation(model, everything)
    tables[Tables.totals] = totals_table(model.items, dates, forecast, correlation)
    ids, changed = np.array([entry.id for entry in applied.live]), np.flatnonzero(final != baseline.mean)
    tables[Tables.overridden] = model.cell_keys(changed).with_columns(
        override=ids[applied.spread.owner.ravel()[changed]]
    )
    return tables


def _signed(entries: Sequence[Entry], reason: str, author: str | None, release: str) -> list[Entry]:
    time, author = datetime.now(UTC).isoformat(timespec="seconds"), _text(author or "", "[[author]]") or login_name()
    signed = []
    for entry in entries:
        why = _text(entry.reason or reason, "[[reason]]")
        if entry.edit and not why:
            raise InputError("An override needs [[reason]], so that others can tell later whether it still holds.")
        signed.append(replace(entry, time=time, author=author, reason=why, release=release, change=entries[0].id))
    return signed


def _text(text: str, flag: str) -> str:
    if len(text) > MAX_TEXT:
        raise InputError(f"{flag} has {len(text):,} characters, and the limit is {MAX_TEXT:,}. Shorten it.")
    return text.encode(errors="replace").decode().strip()  # a shell may pass bytes that are not text


def login_name() -> str:
    with suppress(KeyError, OSError):  # a container's user may have no name
        return getpass.getuser()
    return "unknown"
