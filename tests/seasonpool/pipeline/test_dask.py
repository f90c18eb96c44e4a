import itertools
import os
import signal
from contextlib import ExitStack, contextmanager, suppress

import pytest
from filelock import FileLock
from polars.testing import assert_frame_equal
from threadpoolctl import threadpool_limits

from seasonpool.domain.errors import InputError, is_transient
from seasonpool.domain.release import Tables
from seasonpool.pipeline.workers import dask
from seasonpool.storage import store
from seasonpool.storage.store.writing import LOCK
from tests.seasonpool.support import alive, closed_port, process, retrain, until


def test_the_pool_gives_the_numbers_of_one_process(home, monkeypatch):
    monkeypatch.setattr("seasonpool.pipeline.stages.fit.CHUNK", 600)
    monkeypatch.setattr("seasonpool.pipeline.workers.pool.SMALL", 0)
    one, two = (retrain(home, model="hw", holdouts=1, workers=count).execute() for count in (1, 2))
    assert_frame_equal(one.forecasts.collect(), two.forecasts.collect(), check_exact=True)


@contextmanager
def started(folder, count):
    """Yield the address of a new cluster, its scheduler's process and its workers'."""
    from distributed import Client

    address = f"tcp://127.0.0.1:{(port := closed_port())}"
    local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    with ExitStack() as stack:
        scheduler = stack.enter_context(process("dask", "scheduler", "--port", port, *local, log=folder / "scheduler"))
        worker = ["dask", "worker", address, "--nthreads=1", "--no-nanny", "--local-directory", folder, *local]
        workers = [stack.enter_context(process(*worker, log=folder / f"worker {n}")) for n in range(count)]
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=120)
        yield address, scheduler, workers


@pytest.fixture
def kill(tmp_path, monkeypatch):
    """Have the worker that takes the third task kill a process: by default, its own."""
    monkeypatch.setattr("seasonpool.pipeline.stages.fit.CHUNK", 120)
    monkeypatch.delitem(dask.versions(), "code")  # so that editing the source during a test does not fail it

    def arrange(victim=None):
        def fatal(function, *arguments):
            for number in itertools.count(1):
                with suppress(FileExistsError):
                    (tmp_path / f"task {number}").mkdir()
                    break
            if number == 3:
                os.kill(victim or os.getpid(), signal.SIGKILL)
            with threadpool_limits(1):
                return function(*arguments)

        monkeypatch.setattr("seasonpool.pipeline.workers.pool._on_one_thread", fatal)

    return arrange


@pytest.mark.servers
def test_workers_with_other_code_are_refused_and_a_killed_one_changes_no_number(home, tmp_path, kill):
    expected = retrain(home, model="hw", holdouts=1).execute()
    with started(tmp_path, 2) as (address, _, workers):
        with pytest.raises(InputError, match="cannot see"), dask.connect(address, str(tmp_path / "absent")):
            pass
        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(dask.versions(), "numpy", "0.1")
            with pytest.raises(InputError, match=r"differs.*numpy"), dask.connect(address, str(tmp_path)):
                pass
        kill()
        found = retrain(home, model="hw", holdouts=1, dask=address).execute()
        until(lambda: len(alive(workers)) == 1, "one worker to be gone", 60)
    for name in (Tables.forecasts, Tables.backtest):
        assert_frame_equal(found.scan(name).collect(), expected.scan(name).collect(), check_exact=True)


@pytest.mark.servers
@pytest.mark.parametrize(("lost", "words"), [("worker", "has no worker"), ("scheduler", "was lost")])
def test_losing_the_cluster_is_a_transient_fault(home, tmp_path, kill, monkeypatch, capfd, lost, words):
    monkeypatch.setattr(dask, "WORKER_WAIT", 1)
    with started(tmp_path, 1) as (address, scheduler, _):
        kill(scheduler.pid if lost == "scheduler" else None)
        with pytest.raises(InputError, match=words) as caught:
            retrain(home, model="hw", holdouts=1, dask=address).execute()
    assert is_transient(caught.value) and "Traceback" not in capfd.readouterr().err
    with FileLock(home / LOCK, timeout=0):
        assert store.current_id(home) is None
