"""The Prefect server for a home folder: the user's own, the one that `serve` runs, or a new one.

Nothing here imports Prefect until it must, so that a server can start while its client is still loading.
"""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock, Timeout

from seasonpool.domain.connections.urls import split_login
from seasonpool.domain.errors import InputError
from seasonpool.domain.settings import Settings
from seasonpool.orchestration.process import HOST, ChildProcess, answers, free_port
from seasonpool.orchestration.profile import users_server
from seasonpool.storage.store.writing import make_home

ADDRESS = "address"  # a file with the URL of the server that `serve` runs; valid only while the folder is locked
CREATING = "creating"  # a file that marks a database as half made, and so to be deleted, until its migrations end


@dataclass(frozen=True)
class PrefectServer:
    url: str  # without the login; empty if we run inside the user's flow, and so use its server
    folder: Path | None = None  # Prefect's own home, unless the server is someone else's
    child: ChildProcess | None = None  # the server's process, if this process started it
    login: str | None = field(default=None, repr=False)  # user:password. Prefect logs its URL, so this is kept apart

    @property
    def environment(self) -> dict[str, str]:
        """The environment variables that a client of this server needs."""
        values = {"PREFECT_API_URL": self.url, "PREFECT_API_AUTH_STRING": self.login, "PREFECT_HOME": self.folder}
        return {name: str(value) for name, value in values.items() if value}

    def wait(self) -> None:
        """Wait for a server that we started. Runs that it still lists as running were killed, so mark them crashed."""
        if self.child and self.folder:
            self.child.wait_for(f"{self.url}/health")
            (self.folder / CREATING).unlink(missing_ok=True)
            _mark_crashed(self.url)


@contextmanager
def orchestrator(settings: Settings, lasting: bool = False) -> Iterator[PrefectServer]:
    """Yield the server, perhaps still starting. A `lasting` one has a scheduler and a UI, and other runs share it."""
    if (named := users_server(settings)) is not None:
        url, user, password = split_login(named)
        yield PrefectServer(url.strip().rstrip("/"), login=f"{user}:{password}" if password else None)
        return
    folder = make_home(settings.home) / "prefect"
    folder.mkdir(exist_ok=True)
    lock = FileLock(folder / "lock")
    if served := _acquire_or_find(lock, folder):
        if lasting:
            raise InputError(
                f"[[seasonpool serve]] already runs for {folder.parent}. Stop it, or name another [[home]]."
            )
        yield PrefectServer(served, folder)
        return
    try:
        (folder / ADDRESS).unlink(missing_ok=True)
        port = free_port(settings.prefect_port if lasting else 0, "[[prefect_port]]")
        url = f"http://{HOST}:{port}/api"
        with _start(folder, port, url, lasting) as child:
            if lasting:
                (folder / ADDRESS).write_text(url)
            yield PrefectServer(url, folder, child)
    finally:
        (folder / ADDRESS).unlink(missing_ok=True)
        lock.release()


def _acquire_or_find(lock: FileLock, folder: Path) -> str | None:
    """Take the lock, or return the address of the lasting server that has it."""
    waiting = False
    while True:
        with suppress(Timeout):
            lock.acquire(timeout=0)
            return None
        with suppress(FileNotFoundError):
            if (url := (folder / ADDRESS).read_text()) and answers(f"{url}/health"):
                return url
        if not waiting:
            print(f"Waiting for another run in {folder.parent} to finish.", file=sys.stderr)
        waiting = True
        time.sleep(0.5)


def _start(folder: Path, port: int, url: str, lasting: bool) -> ChildProcess:
    if (folder / CREATING).exists() or not (folder / "prefect.db").exists():
        (folder / CREATING).touch()
        for ending in ("", "-wal", "-shm", "-journal"):
            (folder / f"prefect.db{ending}").unlink(missing_ok=True)
    environment: dict[str, str | None] = dict.fromkeys(name for name in os.environ if name.startswith("PREFECT_"))
    environment |= {
        "PREFECT_HOME": str(folder),
        "PREFECT_API_URL": url,
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"http://{HOST}:{port},http://localhost:{port}",  # the default is any
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(folder / "ui"),
    }
    if not lasting:  # the first is Prefect's internal switch for the light server that it embeds itself
        environment |= {"PREFECT__SERVER_EPHEMERAL": "1", "PREFECT_API_BLOCKS_REGISTER_ON_START": "false"}
    return ChildProcess(
        "The Prefect server", ["seasonpool.orchestration.prefect_api", str(port)], environment, folder / "server.log"
    )


def _mark_crashed(url: str) -> None:
    import httpx

    with httpx.Client(base_url=url, trust_env=False, timeout=60) as client:
        unfinished = {"flow_runs": {"state": {"type": {"any_": ["PENDING", "RUNNING"]}}}}
        crashed = {"state": {"type": "CRASHED", "message": "Its process was killed."}, "force": True}
        for run in client.post("/flow_runs/filter", json=unfinished).raise_for_status().json():
            client.post(f"/flow_runs/{run['id']}/set_state", json=crashed)
