"""Which releases a home folder holds, and which of them is current."""

import json
import re
from pathlib import Path

from seasonpool.domain.errors import InputError
from seasonpool.storage.store.formats import check_format
from seasonpool.storage.store.release import DamagedError, Release

RELEASES, PUBLISHED = "releases", "published.json"
ID = re.compile(r"\d{8}-\d{6}")  # the time of creation in UTC, so that ids sort by age


def resolve(home: str | Path) -> Path:
    return Path(home).expanduser().resolve()


def release_ids(home: str | Path) -> list[str]:
    """Return every stored release, oldest first."""
    return sorted(path.name for path in (resolve(home) / RELEASES).glob("*") if ID.fullmatch(path.name))


def published_ids(home: str | Path) -> list[str]:
    """Return the releases that led up to the current one, which is last. A rollback shortens this list."""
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
            f"{path} cannot be read. Delete it. "
            "Then choose the current release with [[seasonpool rollback]] and [[to=ID]]."
        ) from None


def current_id(home: str | Path) -> str | None:
    return next(reversed(published_ids(home)), None)


def open_release(home: str | Path, release_id: str | None = None) -> Release:
    """Return a release by its id, or by the name `current` (the default), `previous` or `latest`."""
    return Release(resolve(home) / RELEASES / find_id(home, release_id or "current"))


def find_id(home: str | Path, name: str) -> str:
    """Return the id of the release that `name` means: an id, `current`, `previous` or `latest`."""
    stored = release_ids(home)
    if name in stored:
        return name
    published = published_ids(home)
    if name == "previous" and (earlier := [each for each in published[:-1] if each in stored]):
        # `previous` means the run before, whatever overrides came since. With only one run, it is the release before.
        run = run_id(home, published[-1])
        return next((each for each in reversed(earlier) if run_id(home, each) != run), earlier[-1])
    if found := {"current": published, "latest": stored}.get(name):
        return found[-1]
    if not stored:
        raise InputError(
            f"There is no release in {resolve(home)}. Publish one with [[seasonpool run]], or name another [[home]]."
        )
    missing = f"{name} release" if name in ("current", "previous") else f"release '{name}'"
    raise InputError(f"There is no {missing} in {resolve(home)}. [[seasonpool releases]] lists those that there are.")


def one_back(home: str | Path) -> str:
    """Return the release that was current before this one, whether a run or an override replaced it."""
    stored = release_ids(home)
    earlier = [each for each in published_ids(home)[:-1] if each in stored]
    return earlier[-1] if earlier else find_id(home, "previous")


def run_id(home: str | Path, release_id: str) -> str:
    """Return the id of the run behind a release. A release that cannot be read counts as a run of its own."""
    try:
        return Release(resolve(home) / RELEASES / release_id).run
    except InputError:
        return release_id


def candidate_ids(home: str | Path) -> set[str]:
    return {release.id for release in list_releases(home) if release.manifest.candidate}


def promoted_ids(home: str | Path) -> set[str]:
    """Return the candidates whose promotion is published, and has not been rolled back."""
    return {name for release in published_runs(home) if (name := release.manifest.promotes)}


def published_runs(home: str | Path) -> list[Release]:
    """Return each published run as it stood after its last override, in the order of publication."""
    stored = {release.id: release for release in list_releases(home)}
    return list({stored[each].run: stored[each] for each in published_ids(home) if each in stored}.values())


def list_releases(home: str | Path) -> list[Release]:
    """Return the releases that can be opened, oldest first."""
    releases = []
    for name in release_ids(home):
        try:
            releases.append(open_release(home, name))
        except InputError:
            continue
    return releases
