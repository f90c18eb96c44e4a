"""Bring MLflow's runs and model registry into line with the store. Doing it twice changes nothing."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Run
from mlflow.exceptions import MlflowException

from seasonpool.storage import store
from seasonpool.storage.store.history import promoted_ids
from seasonpool.storage.store.release import DamagedError
from seasonpool.tracking.runs import MODEL, finish_run, log_release

ALIAS, CHALLENGER = "champion", "challenger"


def settle(client: MlflowClient, experiment: str, name: str, work: Path, locked: bool) -> None:
    """End the runs of stored releases, mark those of lost drafts as killed, log what is missing, and move the aliases.

    Args:
        client: The connection to MLflow.
        experiment: The id of the experiment.
        name: The name of the registered model.
        work: An empty folder directly inside the home folder, for putting artifacts together.
        locked: Whether the caller has locked the store. If not, a run with no release may be another process's draft.
    """
    home = work.parent
    releases = {release.id: release for release in store.list_releases(home)}
    current, logged = store.current_id(home), {}
    for run in list(_runs(client, experiment, "tags.release != ''")):
        tags, running = run.data.tags, run.info.status == "RUNNING"
        ours = tags.get("home") == str(home)
        release = releases.get(tags["release"])
        # A draft that was lost may have had the id of a later release, so the id alone proves nothing.
        if release and (release.mlflow_run == run.info.run_id or (ours and tags.get("logged") == "release")):
            logged[release.id] = run.info.run_id
            if running:
                _register(client, name, release.id, run.info.run_id)
                finish_run(client, run.info.run_id, release)
        elif ours and running and locked:
            for child in _runs(client, experiment, f"tags.mlflow.parentRunId = '{run.info.run_id}'"):
                client.set_terminated(child.info.run_id, "KILLED")
            client.set_terminated(run.info.run_id, "KILLED")

    for release in releases.values():
        # A run that could not reach MLflow is logged now. A release made by an override is logged only if current.
        missed = not (release.mlflow_run or release.manifest.base)
        if release.id not in logged and (release.id == current or missed):
            with suppress(DamagedError):
                logged[release.id] = log_release(client, experiment, release, work)
                _register(client, name, release.id, logged[release.id])
                finish_run(client, logged[release.id], release)
    if current in logged:
        client.set_registered_model_alias(name, ALIAS, _register(client, name, current, logged[current]))
    newest = max((each for each in logged if releases[each].manifest.candidate), default=None)
    if newest and newest not in promoted_ids(home):
        client.set_registered_model_alias(name, CHALLENGER, _register(client, name, newest, logged[newest]))
    elif current in logged and CHALLENGER in client.get_registered_model(name).aliases:
        client.delete_registered_model_alias(name, CHALLENGER)


def _runs(client: MlflowClient, experiment: str, condition: str) -> Iterator[Run]:
    yield from (page := client.search_runs([experiment], condition))
    while page.token:
        yield from (page := client.search_runs([experiment], condition, page_token=page.token))


def _register(client: MlflowClient, name: str, release: str, run: str) -> str:
    """Return the model version of a run, making it if there is none."""
    if found := client.search_model_versions(f"name = '{name}' and run_id = '{run}'"):
        return found[0].version
    try:
        client.create_registered_model(name, description="Published forecasts. Each version is one release.")
    except MlflowException as error:
        if error.error_code != "RESOURCE_ALREADY_EXISTS":
            raise
    source = f"{client.get_run(run).info.artifact_uri}/{MODEL}"
    return client.create_model_version(name, source, run, tags={"release": release}).version
