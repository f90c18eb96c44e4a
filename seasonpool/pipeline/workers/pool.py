"""Where fitting runs: in this process for a small panel, otherwise on a pool of processes, or on Dask."""

import os
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from forecasting.core.arrays import Ints
from forecasting.core.panel import Panel
from seasonpool.domain.errors import InputError
from seasonpool.domain.memory import tune_memory
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.workers import dask
from seasonpool.pipeline.workers.progress import track

T = TypeVar("T")
SMALL = 60_000  # series x periods below which starting processes costs more than it saves


@dataclass(frozen=True, eq=False)
class SharedPanel:
    """A panel on disk. Tasks carry this path, and read only their own rows."""

    path: Path

    def take(self, rows: Ints) -> Panel:
        import joblib

        panel = joblib.load(self.path, mmap_mode="r").take(rows)
        return replace(panel, y=np.asarray(panel.y))


@dataclass(frozen=True)
class Workers:
    """Runs calls and returns their results in order. Without a `folder` for shared panels, they run in this process."""

    count: int = 1
    folder: Path | None = None
    client: Any = None  # a Dask client, which is used in place of the process pool

    def share(self, panel: Panel) -> Panel | SharedPanel:
        if self.folder is None:
            return panel
        import joblib

        path = Path(tempfile.mkdtemp(dir=self.folder), "panel")
        joblib.dump(panel, path)
        return SharedPanel(path)

    def map(self, function: Callable[..., T], calls: Sequence[tuple[Any, ...]], label: str) -> list[T]:
        results: Iterable[T]
        if self.folder is None:
            results = (_on_one_thread(function, *call) for call in calls)
        elif self.client:
            futures = [self.client.submit(_on_one_thread, function, *call, pure=False) for call in calls]
            results = dask.results(self.client, futures)
        else:
            from joblib import Parallel, delayed

            pool = Parallel(self.count, return_as="generator", batch_size=1, max_nbytes=None, initializer=_start_worker)
            results = pool(delayed(_on_one_thread)(function, *call) for call in calls)
        with warnings.catch_warnings():
            # The pool replaces a process that has grown, and loses no work by it.
            warnings.filterwarnings("ignore", "A worker stopped while some jobs")
            return list(track(results, label, len(calls)))


@contextmanager
def open_workers(settings: Settings, cells: int) -> Iterator[Workers]:
    """Yield the workers for panels of `cells` values."""
    count = settings.workers or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count())
    if settings.dask:
        with _folder(settings.scratch) as folder, dask.connect(settings.dask, folder) as client:
            yield Workers(folder=Path(folder), client=client)
    elif count in (None, 1) or cells < SMALL:
        yield Workers()
    else:
        with _folder(settings.scratch) as folder:
            yield Workers(count or 1, Path(folder))


def _folder(scratch: Path | None) -> tempfile.TemporaryDirectory[str]:
    parent = scratch and scratch.expanduser().resolve()
    if parent and not (parent.is_dir() and os.access(parent, os.W_OK)):
        raise InputError(f"[[scratch]]: {parent} is not a folder that can be written to. Create it, or name another.")
    return tempfile.TemporaryDirectory(prefix="seasonpool-", dir=parent)


def _start_worker() -> None:
    tune_memory()
    _end_with_parent()


def _end_with_parent() -> None:
    """Exit when the parent process dies. Otherwise a worker would outlive a killed run and keep its memory."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _on_one_thread(function: Callable[..., T], *arguments: Any) -> T:
    """Call `function` with one BLAS thread. More would compete with the other workers, and change the rounding."""
    with threadpool_limits(1):
        return function(*arguments)
