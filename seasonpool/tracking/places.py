"""Where MLflow is: as the settings name it, and as the releases remember it."""

import os
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

from seasonpool.domain.connections.redaction import redact
from seasonpool.domain.connections.urls import local_file, scheme, sqlite_url
from seasonpool.domain.settings import Settings
from seasonpool.storage import store
from seasonpool.storage.store import Release
from seasonpool.storage.store.history import resolve

DATABASE = "mlflow.db"


@dataclass(frozen=True)
class Place:
    uri: str | None  # None for the database in the home folder, wherever that has been moved
    registry: str | None  # if it is not with the runs
    experiment: str

    @classmethod
    def named(cls, settings: Settings) -> Self:
        uri = settings.mlflow_url or os.environ.get("MLFLOW_TRACKING_URI")
        return cls(_absolute(uri), _absolute(os.environ.get("MLFLOW_REGISTRY_URI")), settings.experiment)

    def stored(self) -> dict[str, Any]:
        """Return it as plain JSON, with no password."""
        return asdict(self) | {name: redact(url) for name in ("uri", "registry") if (url := getattr(self, name))}


def places_to_follow(settings: Settings) -> list[Place]:
    """Return every place whose alias may be on the wrong release: those of the current one and of all after it."""
    home, named = resolve(settings.home), Place.named(settings)
    if (current := store.current_id(home)) is None:
        return []
    releases = {release.id: release for release in store.list_releases(home)}
    since = releases[current].manifest.get("base") or current if current in releases else current
    found = [place for name, release in releases.items() if name >= since and (place := _logged_to(release, home))]
    # What the caller names has the password that a manifest lacks.
    whole = {redact(url): url for url in (named.uri, named.registry) if url}
    places = [
        replace(
            place, uri=whole.get(place.uri or "", place.uri), registry=whole.get(place.registry or "", place.registry)
        )
        for place in found
    ]
    if "experiment" in settings.model_fields_set:
        places.append(named)
    elif named.uri and all(place.uri != named.uri for place in places):
        places.append(replace(named, experiment=found[0].experiment) if found else named)
    return list(dict.fromkeys(places))


def _logged_to(release: Release, home: Path) -> Place | None:
    """Return where a release was sent, even if that could not be reached."""
    if "tracking" in release.manifest:
        return release.manifest["tracking"] and Place(**release.manifest["tracking"])
    # Format 1 names the home folder's own database by its path, and no place that could not be reached.
    uri = (release.manifest.get("mlflow") or {}).get("uri") or release.settings.get("mlflow_url")
    own = (f"{home}/{DATABASE}", f"/{Path(release.settings['home']).name}/{DATABASE}")
    if uri and not uri.endswith(own):
        return Place(uri, None, release.settings["experiment"])
    return Place(None, None, release.settings["experiment"]) if (home / DATABASE).exists() else None


def _absolute(uri: str | None) -> str | None:
    """A relative SQLite path would mean another file to each process: the server, a deployed run, a rollback."""
    if uri and scheme(uri) == "sqlite":
        return sqlite_url(local_file(uri)) + "".join(uri.partition("?")[1:])
    return uri or None
