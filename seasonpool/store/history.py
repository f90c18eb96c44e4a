"""Which releases a home folder holds, and which of them is current."""

import json
import re
from pathlib import Path

from seasonpool.core.errors import InputError
from seasonpool.store.release import DamagedError, Release, check_format

RELEASES, PUBLISHED = "releases", "published.json"
ID = re.compile(r"\d{8}-\d{6}")  # the time of creation in UTC, so that ids sort by age


def resolve(home: str | Path) -> Path:
    return Path(home).expanduser().resolve()


def release_ids(home: str | Path) -> list[str]:
    """Return every stored release, oldest first."""
    return sorted(path.name for path in (resolve(home) / RELEASES).glob("*") if ID.fullmatch(path.name))


def published_ids(home: str | Path) -> list[str]:
    """Return the releases that led up to the current one, which is last. A rollback takes the later ones off."""
    path = resolve(home) / PUBLISHED
    try:
        state = json.loads(path.read_bytes())
        check_format(state["format"], f"The home folder {path.parent}")
        return [ID.fullmatch(name)[0] for name in state["releases"]]  # type: ignore[index]
    except (FileNotFoundError, NotADirectoryError):
        return []
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError):
        raise DamagedError(
            f"{path} cannot be read. Delete it, then choose the current release with `seasonpool rollback --to ID`."
        ) from None


def current_id(home: str | Path) -> str | None:
    return next(reversed(published_ids(home)), None)


def open_release(home: str | Path, release_id: str | None = None) -> Release:
    """Return a release by its id, or by the name `current` (the default), `previous` or `latest`."""
    return Release(resolve(home) / RELEASES / find_id(home, release_id or "current"))


def find_id(home: str | Path, name: str) -> str:
    stored = release_ids(home)
    if name in stored:
        return name
    published = published_ids(home)
    earlier = [each for each in published[:-1] if each in stored]
    if found := {"current": published, "previous": earlier, "latest": stored}.get(name):
        return found[-1]
    if not stored:
        raise InputError(
            f"There is no release in {resolve(home)}. Publish one with `seasonpool run`, or name another --home."
        )
    missing = f"{name} release" if name in ("current", "previous") else f"release '{name}'"
    raise InputError(f"There is no {missing} in {resolve(home)}. `seasonpool releases` lists those that there are.")


def list_releases(home: str | Path) -> list[Release]:
    """Return the releases that can be opened, oldest first."""
    releases = []
    for name in release_ids(home):
        try:
            releases.append(open_release(home, name))
        except InputError:
            continue
    return releases
