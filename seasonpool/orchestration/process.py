"""A server as a child process, on loopback."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from seasonpool.domain.environment import quiet
from seasonpool.domain.errors import InputError, RunError

HOST = "127.0.0.1"
START_SECONDS = 300
SUPERVISOR = Path(__file__).with_name("supervisor.py")


class ChildProcess:
    """A Python module run as a child process, which ends when its parent does. Its output goes to `log`, if given.

    The child gets `grace` seconds to stop. The servers need little time, since their state is all in their databases.
    """

    def __init__(
        self,
        name: str,
        arguments: Sequence[str],
        environment: Mapping[str, str | None],
        log: Path | None = None,
        grace: float = 0.5,
    ) -> None:
        self.name, self.log = name, log
        merged = {**os.environ, **quiet(), **environment}
        output = log.open("wb") if log else None
        self.process = subprocess.Popen(
            [sys.executable, "-I", "-S", SUPERVISOR, str(grace), sys.executable, "-P", "-m", *arguments],
            env={key: value for key, value in merged.items() if value is not None},
            cwd=log and log.parent,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        if output:
            output.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.communicate()  # closes the pipe that keeps it alive, and waits

    def check(self) -> None:
        if self.process.poll() is not None:
            raise RunError(f"{self.name} has stopped." + (f" Its log is {self.log}." if self.log else ""))

    def wait_for(self, url: str) -> None:
        deadline = time.monotonic() + START_SECONDS
        while not answers(url):
            self.check()
            if time.monotonic() > deadline:
                raise RunError(f"{self.name} did not start in {START_SECONDS} seconds. Its log is {self.log}.")
            time.sleep(0.05)


def answers(url: str) -> bool:
    """Whether a local server answers its health check at `url`."""
    parts = urlsplit(url)
    connection = HTTPConnection(parts.netloc, timeout=5)
    try:
        connection.request("GET", parts.path)
        return connection.getresponse().status == 200
    except (OSError, HTTPException):
        return False
    finally:
        connection.close()


def free_port(wanted: int = 0, setting: str = "") -> int:
    """Return `wanted` if nothing listens on it, or any free port for 0. An error tells the user to change `setting`."""
    try:
        with socket.create_server((HOST, wanted)) as probe:
            return probe.getsockname()[1]
    except OSError as error:
        raise InputError(f"Cannot listen on port {wanted}: {os.strerror(error.errno or 0)}. Set {setting}.") from None
