import itertools
import os
import signal
from contextlib import ExitStack, suppress

import pytest
from polars.testing import assert_frame_equal
from threadpoolctl import threadpool_limits

from seasonpool.core.errors import InputError
from seasonpool.fitting import dask
from tests.seasonpool.support import alive, closed_port, process, retrain, until


def test_the_pool_gives_the_numbers_of_one_process(home, monkeypatch):
    monkeypatch.setattr("seasonpool.stages.fit.CHUNK", 600)
    monkeypatch.setattr("seasonpool.fitting.workers.SMALL", 0)
    one, two = (retrain(home, model="hw", holdouts=1, workers=count).execute() for count in (1, 2))
    assert_frame_equal(one.table("forecasts"), two.table("forecasts"), check_exact=True)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    from distributed import Client

    folder, port = tmp_path_factory.mktemp("dask"), closed_port()
    address, local = (
        f"tcp://127.0.0.1:{port}",
        ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"],
    )
    with ExitStack() as stack:
        stack.enter_context(process("dask", "scheduler", "--port", port, *local, log=folder / "scheduler"))
        worker = ["dask", "worker", address, "--nthreads=1", "--no-nanny", "--local-directory", folder, *local]
        workers = [stack.enter_context(process(*worker, log=folder / name)) for name in "ab"]
        client = stack.enter_context(Client(address, timeout=120, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield address, client, workers


@pytest.mark.servers
class TestCluster:
    def test_workers_with_other_code_are_refused(self, cluster, tmp_path):
        with pytest.raises(InputError, match="cannot see"), dask.connect(cluster[0], str(tmp_path / "absent")):
            pass
        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(dask.versions(), "numpy", "0.1")
            with pytest.raises(InputError, match=r"differs.*numpy"), dask.connect(cluster[0], str(tmp_path)):
                pass

    def test_a_killed_worker_changes_no_number(self, cluster, home, tmp_path, monkeypatch):
        address, _, workers = cluster
        monkeypatch.setattr("seasonpool.stages.fit.CHUNK", 120)
        monkeypatch.delitem(dask.versions(), "code")  # so that editing the source during a test does not fail it
        expected = retrain(home, model="hw", holdouts=1).execute()

        def fatal(function, *arguments):
            """The worker that takes the third task dies with it."""
            for number in itertools.count(1):
                with suppress(FileExistsError):
                    (tmp_path / f"task {number}").mkdir()
                    break
            if number == 3:
                os.kill(os.getpid(), signal.SIGKILL)
            with threadpool_limits(1):
                return function(*arguments)

        monkeypatch.setattr("seasonpool.fitting.workers._on_one_thread", fatal)
        found = retrain(home, model="hw", holdouts=1, dask=address).execute()
        until(lambda: len(alive(workers)) == 1, "one worker to be gone", 60)
        for name in ("forecasts", "backtest"):
            assert_frame_equal(found.table(name), expected.table(name), check_exact=True)
