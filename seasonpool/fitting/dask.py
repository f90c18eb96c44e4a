"""Reach a Dask cluster, and make sure that it will give the numbers that this machine would."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from seasonpool.core.errors import InputError
from seasonpool.store.provenance import versions

SCHEDULER_WAIT, WORKER_WAIT = 15, 120  # seconds


class NoClusterError(InputError):
    transient = True


@contextmanager
def connect(address: str, folder: str) -> Iterator[Any]:
    """Yield a client whose workers run this code and can read `folder`."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--dask needs Dask. Install it with `pip install distributed`.") from None
    try:
        client = Client(address, timeout=SCHEDULER_WAIT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise NoClusterError(f"--dask: cannot reach a scheduler at {address} ({error}). Is it running?") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_WAIT)
        except TimeoutError:
            raise NoClusterError(f"--dask: no worker has joined. Start one with `dask worker {address}`.") from None
        _check_workers(client, folder)
        yield client


def _check_workers(client: Any, folder: str) -> None:
    for worker, shared in client.run(os.path.isdir, folder, on_error="ignore").items():
        if not shared:
            raise InputError(
                f"--dask: the worker {worker} cannot see {folder}. "
                "Set --scratch to a folder that every worker has at the same path."
            )
    for worker, theirs in client.run(versions, on_error="return").items():
        if isinstance(theirs, OSError):
            continue  # it has just left, and the scheduler will give its work to the others
        theirs = theirs if isinstance(theirs, dict) else {}
        if other := [name for name, own in versions().items() if name != "python" and theirs.get(name) != own]:
            raise InputError(
                f"--dask: the worker {worker} differs from this machine in {', '.join(other)}. "
                "Install the same seasonpool and libraries there, and restart it."
            )
