"""Connect to a Dask cluster, and check that its workers run the same code and libraries as this machine."""

import logging
import os
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import Any

from seasonpool.domain.connections.redaction import cause_of, redact
from seasonpool.domain.environment import silenced
from seasonpool.domain.errors import InputError
from seasonpool.storage.store.provenance import versions

SCHEDULER_WAIT, WORKER_WAIT = 15, 30  # seconds; a run tries again, and so waits longer for a cluster that scales up


class NoClusterError(InputError):
    transient = True


@contextmanager
def connect(address: str, folder: str) -> Iterator[Any]:
    """Yield a client whose workers run this code and can read `folder`."""
    try:
        from distributed import Client, KilledWorker
        from distributed.client import ClosedClientError
        from distributed.comm import CommClosedError
    except ImportError:
        raise InputError("[[dask]] needs Dask. Install it with `pip install distributed`.") from None
    name = redact(address)
    if name != address:
        raise InputError(f"[[dask]]: Dask takes no login in an address, as in {name}. Write tcp://host:8786.")
    with silenced(logging.getLogger("distributed")):  # it logs a traceback for each lost connection
        try:
            client = Client(address, timeout=SCHEDULER_WAIT, set_as_default=False)
        except (OSError, ValueError) as error:
            cause = cause_of(error)
            raise NoClusterError(f"[[dask]]: cannot reach a scheduler at {name} ({cause}). Is it running?") from None
        try:
            _await_worker(client)
            _check_workers(client, folder)
            yield client
        except KilledWorker:
            raise NoClusterError("[[dask]]: one chunk has killed several workers. Give them more memory.") from None
        except (CancelledError, ClosedClientError, CommClosedError):
            raise NoClusterError(f"[[dask]]: the scheduler at {name} was lost. Start it, and run again.") from None
        finally:
            with suppress(OSError, CancelledError):
                client.close()


def results(client: Any, futures: Sequence[Any]) -> Iterator[Any]:
    """Yield the results in order. Raise if no worker is left, where Dask itself would wait for ever."""
    fetcher = ThreadPoolExecutor(1)  # a timeout on `result` itself would break off a long transfer
    try:
        for future in futures:
            fetching = fetcher.submit(future.result)
            while not wait([fetching], timeout=1).done:
                _await_worker(client)
            yield fetching.result()
    finally:
        fetcher.shutdown(wait=False)  # closing the client ends its wait


def _await_worker(client: Any) -> None:
    deadline = time.monotonic() + WORKER_WAIT
    while not _workers(client):
        if time.monotonic() > deadline:
            address = client.scheduler.address
            raise NoClusterError(f"[[dask]]: the cluster has no worker. Start one with `dask worker {address}`.")
        time.sleep(0.2)


def _workers(client: Any) -> int:
    """Return the number of workers. The call has a timeout, because a scheduler on a dead machine never answers."""
    try:
        if client.status == "running":
            return len(client.sync(client.scheduler.ncores, callback_timeout=4 * SCHEDULER_WAIT))
    except (OSError, AttributeError):  # the client drops its scheduler while it reconnects
        pass
    raise CancelledError


def _check_workers(client: Any, folder: str) -> None:
    for worker, shared in client.run(os.path.isdir, folder, on_error="ignore").items():
        if not shared:
            raise InputError(
                f"[[dask]]: the worker {worker} cannot see {folder}. "
                "Set [[scratch]] to a folder that every worker has at the same path."
            )
    for worker, theirs in client.run(versions, on_error="return").items():
        if isinstance(theirs, OSError):
            continue  # it has just left, and the scheduler will give its work to the others
        theirs = theirs if isinstance(theirs, dict) else {}
        if other := [name for name, own in versions().items() if name != "python" and theirs.get(name) != own]:
            raise InputError(
                f"[[dask]]: the worker {worker} differs from this machine in {', '.join(other)}. "
                "Install the same seasonpool and libraries there, and restart it."
            )
