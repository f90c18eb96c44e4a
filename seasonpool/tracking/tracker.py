"""The connection to MLflow. MLflow itself, which takes seconds to import, is loaded on first use."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock

from seasonpool.core.environment import loading, quiet, variables
from seasonpool.core.errors import InputError, RunError
from seasonpool.core.redaction import redact
from seasonpool.settings import Settings
from seasonpool.store import Release
from seasonpool.store.history import resolve

if TYPE_CHECKING:
    from seasonpool.tracking.runs import LoggedRun

DATABASE, ARTIFACTS = "mlflow.db", "mlartifacts"


class TrackingError(RunError):
    transient = True


class Tracker:
    def __init__(self, settings: Settings) -> None:
        self.home, self.name = resolve(settings.home), settings.experiment
        self.named = settings.mlflow_url or os.environ.get("MLFLOW_TRACKING_URI")
        self.uri = self.named or f"sqlite:///{self.home / DATABASE}"
        self._page = settings.mlflow_ui or (None if self.named else f"http://127.0.0.1:{settings.mlflow_port}")
        self._client: Any = None
        self._experiment = ""

    def connect(self) -> None:
        with self._session():
            pass

    def log(self, release: Release) -> dict[str, str | None]:
        """Log a release, which may still be a draft, and return where it went. `settle` ends its run."""
        with self._session():
            from seasonpool.tracking.runs import log_release

            run = log_release(self._client, self._experiment, release, self.home)
        page = self._page or (self.uri if self.uri.startswith("http") else None)
        url = page and f"{re.sub('//[^/]*@', '//', page).rstrip('/')}/#/experiments/{self._experiment}/runs/{run}"
        return {"uri": redact(self.uri), "experiment": self.name, "run": run, "url": url}

    def settle(self) -> None:
        """Make MLflow agree with the store, whatever was killed or unreachable before. The store must be locked."""
        with self._session():
            from seasonpool.tracking.registry import settle

            settle(self._client, self._experiment, self.name, self.home)

    def fetch(self, run: str, folder: Path) -> "LoggedRun":
        """Download a logged run into `folder`."""
        if self.named or (self.home / DATABASE).exists():
            with self._session():
                from seasonpool.tracking.runs import fetch_run

                if found := fetch_run(self._client, run, folder):
                    return found
        raise InputError(f"MLflow at {redact(self.uri)} has no release's run {run}. Check the id, and --mlflow-url.")

    @contextmanager
    def _session(self) -> Iterator[None]:
        try:
            with variables(quiet()), loading():
                if self._client is None:
                    self._open()
                yield
        except Exception as error:
            cause = str(error).replace(self.uri, redact(self.uri)).partition("\n")[0]
            for secret in re.findall(r"://[^:/@]*:(.+)@", self.uri):
                cause = cause.replace(secret, "***")
            cause = "no connection" if "Max retries exceeded" in cause else cause[:300].rstrip(".")
            raise TrackingError(f"MLflow at {redact(self.uri)} failed ({cause}).") from None

    def _open(self) -> None:
        from mlflow import MlflowClient

        if not self.named:
            self._create_database()
        client = MlflowClient(self.uri, self.uri)
        if experiment := client.get_experiment_by_name(self.name):
            self._experiment = experiment.experiment_id
        else:
            location = None if self.uri.startswith(("http", "databricks")) else (self.home / ARTIFACTS).as_uri()
            self._experiment = client.create_experiment(self.name, location)
        self._client = client

    def _create_database(self) -> None:
        """Build it aside, because a process killed during MLflow's migrations leaves a database that cannot be used."""
        from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

        with FileLock(self.home / ".seasonpool-mlflow-lock"):
            if not (self.home / DATABASE).exists():
                for left in self.home.glob(".seasonpool-mlflow.*"):
                    left.unlink()
                draft = self.home / f".seasonpool-mlflow.{os.urandom(4).hex()}"
                SqlAlchemyStore(f"sqlite:///{draft}", (self.home / ARTIFACTS).as_uri()).engine.dispose()
                draft.replace(self.home / DATABASE)
