"""Where MLflow is: as the settings name it, and as the releases remember it."""

import os
from dataclasses import replace

from seasonpool.domain.connections.redaction import redact
from seasonpool.domain.connections.urls import local_file, scheme, sqlite_url
from seasonpool.domain.release.manifest import MlflowPlace
from seasonpool.domain.settings import Settings
from seasonpool.storage import store
from seasonpool.storage.store.history import resolve


def named_place(settings: Settings) -> MlflowPlace:
    """Return the place that the settings, or MLflow's own environment variables, name."""
    uri = settings.mlflow_url or os.environ.get("MLFLOW_TRACKING_URI")
    return MlflowPlace(_absolute(uri), _absolute(os.environ.get("MLFLOW_REGISTRY_URI")), settings.experiment)


def without_passwords(place: MlflowPlace) -> MlflowPlace:
    """Return the place as a manifest records it."""
    return replace(place, uri=place.uri and redact(place.uri), registry=place.registry and redact(place.registry))


def places_to_follow(settings: Settings) -> list[MlflowPlace]:
    """Return every MLflow whose `champion` may be out of date: where the current run and any later one were sent."""
    home, named = resolve(settings.home), named_place(settings)
    if (current := store.current_id(home)) is None:
        return []
    releases = {release.id: release for release in store.list_releases(home)}
    since = releases[current].run if current in releases else current
    found = [place for name, release in releases.items() if name >= since and (place := release.manifest.tracking)]
    # A manifest holds no password, so take it from the settings if they name the same URL.
    with_password = {redact(url): url for url in (named.uri, named.registry) if url}
    places = [
        replace(
            place,
            uri=with_password.get(place.uri or "", place.uri),
            registry=with_password.get(place.registry or "", place.registry),
        )
        for place in found
    ]
    if "experiment" in settings.model_fields_set:
        places.append(named)
    elif named.uri and all(place.uri != named.uri for place in places):
        places.append(replace(named, experiment=found[0].experiment) if found else named)
    return list(dict.fromkeys(places))


def _absolute(uri: str | None) -> str | None:
    """Make a SQLite URL absolute, since the server, a deployed run and a rollback may each start in another folder."""
    if uri and scheme(uri) == "sqlite":
        return sqlite_url(local_file(uri)) + "".join(uri.partition("?")[1:])
    return uri or None
