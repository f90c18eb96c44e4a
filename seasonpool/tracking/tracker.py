"""The connection to MLflow. MLflow itself, which takes seconds to import, is loaded on first use."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock

from seasonpool.domain.connections.redaction import HIDDEN, cause_of, redact
from seasonpool.domain.connections.urls import WEB, escaped, scheme, split_login, sqlite_url, without_hidden
from seasonpool.domain.environment import loading, quiet, variables
from seasonpool.domain.errors import InputError, RunError
from seasonpool.domain.release.manifest import MlflowPlace, MlflowRun
from seasonpool.domain.settings import Settings
from seasonpool.storage.store import Release
from seasonpool.storage.store.formats import MLFLOW_DATABASE
from seasonpool.storage.store.history import resolve
from seasonpool.tracking.places import named_place

if TYPE_CHECKING:
    from seasonpool.tracking.experiment import Experiment
    from seasonpool.tracking.runs import LoggedRun

ARTIFACTS = "mlartifacts"
LOCK, WORK = ".seasonpool-mlflow-lock", ".seasonpool-mlflow-work"


class TrackingError(RunError):
    transient = True


class Tracker:
    def __init__(self, settings: Settings, place: MlflowPlace | None = None) -> None:
        self.home, self.place = resolve(settings.home), place or named_place(settings)
        self.uri = self.place.uri or sqlite_url(self.home / MLFLOW_DATABASE)
        self.registry = self.place.registry or self.uri
        self.remote = self.uri.startswith(("http", "databricks"))  # a server, which keeps the artifacts too
        self._page = settings.mlflow_ui or (None if self.place.uri else f"http://127.0.0.1:{settings.mlflow_port}")
        self._lock = FileLock(self.home / LOCK)
        self._client: Any = None
        self._experiment = ""

    def connect(self) -> None:
        with self._session():
            pass

    def log(self, release: Release) -> MlflowRun:
        """Log a release, which may still be a draft, and return where it went. `settle` ends its run."""
        with self._session(), self._working() as folder:
            from seasonpool.tracking.runs import log_release

            return self._located(log_release(self._client, self._experiment, release, folder))

    def log_backtest(self, backtest: "Experiment") -> MlflowRun:
        """Log a backtest, and return where it went. The registry is not touched."""
        with self._session(), self._working() as folder:
            from seasonpool.tracking.backtests import log_backtest

            return self._located(log_backtest(self._client, self._experiment, backtest, folder))

    def _located(self, run: str) -> MlflowRun:
        page = self._page or (self.uri if scheme(self.uri) in WEB else None)
        url = page and f"{redact(split_login(page)[0]).rstrip('/')}/#/experiments/{self._experiment}/runs/{run}"
        return MlflowRun(redact(self.uri), self.place.experiment, run, url)

    def settle(self, locked: bool = True) -> None:
        """Make MLflow agree with the store, whatever was killed or unreachable before.

        Pass `locked` only if the store is locked. Otherwise a run with no release may be another process's draft, and
        must not be marked as killed.
        """
        with self._session(), self._working() as folder:
            from seasonpool.tracking.registry import settle

            settle(self._client, self._experiment, self.place.experiment, folder, locked)

    def fetch(self, run: str, folder: Path) -> "LoggedRun":
        """Download a logged run into `folder`."""
        if self.place.uri or (self.home / MLFLOW_DATABASE).exists():
            with self._session(restore=False):
                from seasonpool.tracking.runs import fetch_run

                if found := fetch_run(self._client, run, folder):
                    return found
        raise InputError(
            f"MLflow at {redact(self.uri)} has no run {run} of a release. Check the id, and [[mlflow_url]]."
        )

    @contextmanager
    def _session(self, restore: bool = True) -> Iterator[None]:
        try:
            with variables(quiet() | _login(self.registry) | _login(self.uri)), loading():
                if self._client is None:
                    self._open(restore)
                yield
        except Exception as error:
            urls = dict.fromkeys((self.uri, self.registry))
            cause = "no connection" if "Max retries exceeded" in str(error) else cause_of(error, *urls)
            advice = " Its password is not stored: give the URL again in [[mlflow_url]]." * (HIDDEN in self.uri)
            raise TrackingError(f"MLflow at {' and '.join(map(redact, urls))} failed ({cause}).{advice}") from None

    @contextmanager
    def _working(self) -> Iterator[Path]:
        """Lock out the home folder's other writers to MLflow, and yield an empty folder for artifacts."""
        with self._lock:
            shutil.rmtree(folder := self.home / WORK, ignore_errors=True)
            folder.mkdir()
            try:
                yield folder
            finally:
                shutil.rmtree(folder, ignore_errors=True)

    def _open(self, restore: bool) -> None:
        from mlflow import MlflowClient

        if not self.place.uri:
            self._create_database()
        client = MlflowClient(connectable(self.uri), connectable(self.registry))
        if experiment := client.get_experiment_by_name(self.place.experiment):
            self._experiment = experiment.experiment_id
            if restore and experiment.lifecycle_stage == "deleted":  # a deleted one still holds the name
                client.restore_experiment(self._experiment)
        else:
            location = None if self.remote else (self.home / ARTIFACTS).as_uri()
            self._experiment = client.create_experiment(self.place.experiment, location)
        self._client = client

    def _create_database(self) -> None:
        """Build the database under another name, since a process killed during MLflow's migrations would ruin it."""
        from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

        if (self.home / MLFLOW_DATABASE).exists():
            return
        with self._working() as folder:
            if not (self.home / MLFLOW_DATABASE).exists():
                draft = folder / os.urandom(4).hex()  # MLflow keeps an engine for each URL
                SqlAlchemyStore(sqlite_url(draft), (self.home / ARTIFACTS).as_uri()).engine.dispose()
                draft.replace(self.home / MLFLOW_DATABASE)


def connectable(uri: str) -> str:
    """Return a URI as MLflow needs it: a server's without its login, and a database's with the password escaped."""
    return without_hidden(split_login(uri)[0] if scheme(uri) in WEB else escaped(uri))


def _login(uri: str) -> dict[str, str]:
    _, user, password = split_login(uri)
    if scheme(uri) not in WEB or not password:
        return {}
    return {"MLFLOW_TRACKING_USERNAME": user} | ({} if password == HIDDEN else {"MLFLOW_TRACKING_PASSWORD": password})
