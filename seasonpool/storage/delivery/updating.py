"""Keep the `--publish` targets on the current release.

The home folder remembers them, with no password, so that a rollback or an override that names none still reaches them.
"""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl
from filelock import FileLock

from seasonpool.domain.connections.redaction import HIDDEN, redact
from seasonpool.domain.connections.urls import is_url, without_hidden
from seasonpool.domain.errors import DeliveryError, InputError
from seasonpool.domain.settings import Settings
from seasonpool.storage import store
from seasonpool.storage.delivery.target import Target
from seasonpool.storage.distributions import published_table
from seasonpool.storage.export import replacing
from seasonpool.storage.store.history import resolve

TARGETS, LOCK = "targets.json", ".seasonpool-targets-lock"
NONE = ("none",)


def check_targets(settings: Settings, *inputs: object) -> None:
    """Refuse, before anything changes, a target that would destroy one of the `inputs` or can never work."""
    named = _named(settings)
    files = [target for target in remembered(settings.home) if not is_url(target.address)]
    for target in named if settings.publish else files:
        target.check(settings, *inputs)


def update_targets(settings: Settings, only_named: bool = False) -> list[Target]:
    """Write the current release to every target, and return them. With `only_named`, forget those no longer named.

    A target that fails does not stop the others. One `DeliveryError` at the end names all the targets that failed.
    """
    home = resolve(settings.home)
    if not (settings.publish or (home / TARGETS).exists()) or store.current_id(home) is None:
        return []
    with FileLock(home / LOCK):  # so the last writer has read the newest current release
        forget = settings.publish == NONE or (only_named and settings.publish)
        known = remembered(home)
        targets = {str(target): target for target in [*([] if forget else known), *_named(settings)]}
        delivered = {str(target): entry["release"] for target, entry in known.items()}
        entries = {name: _entry(target, delivered.get(name)) for name, target in targets.items()}
        _remember(home, entries)  # before writing, so that a target shows as behind if this is killed
        release, faults = store.open_release(home), []
        frame = published_table(release).with_columns(release=pl.lit(release.id))
        for name, target in targets.items():
            try:
                replace(target, address=without_hidden(target.address)).write(frame)
                entries[name]["release"] = release.id
            except DeliveryError as error:
                faults.append((target, error))
        _remember(home, entries)
    if faults:
        raise DeliveryError(
            f"Release {release.id} is current, but {' '.join(_explain(*fault) for fault in faults)} "
            "[[seasonpool publish]] or the next run will catch up.",
            transient=any(error.transient for _, error in faults),
        )
    return list(targets.values())


def targets_behind(home: Path) -> Iterator[str]:
    """Yield a sentence for each target that does not hold the current release."""
    current = store.current_id(home)
    for target, entry in remembered(home).items():
        if entry["release"] != current:
            holds = f"holds release {entry['release']}" if entry["release"] else "has never been written"
            yield f"{target} {holds}. [[seasonpool publish]] brings it up to date."


def _named(settings: Settings) -> list[Target]:
    return [] if settings.publish == NONE else [Target.of(name, settings.publish_table) for name in settings.publish]


def remembered(home: Path) -> dict[Target, dict[str, Any]]:
    """Return the home folder's targets. A copied home folder has none, so it cannot overwrite the original's."""
    home = resolve(home)
    try:
        state = json.loads((home / TARGETS).read_bytes())
        entries = state["targets"] if state["home"] == str(home) else []
        return {Target(entry["address"], entry["table"]): entry for entry in entries}
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{home / TARGETS} cannot be read. Delete it, and give [[publish]] again.") from None


def _remember(home: Path, entries: dict[str, dict[str, Any]]) -> None:
    with replacing(home / TARGETS) as draft:
        draft.write_text(json.dumps({"home": str(home), "targets": list(entries.values())}, indent=1) + "\n")


def _entry(target: Target, release: str | None) -> dict[str, Any]:
    address = redact(target.address) if is_url(target.address) else target.address
    return {"address": address, "table": target.table, "release": release}


def _explain(target: Target, error: DeliveryError) -> str:
    advice = " Its password is not stored: give the URL again in [[publish]] or SEASONPOOL_PUBLISH."
    return f"{target} was not updated ({error.cause})." + advice * (HIDDEN in target.address)
