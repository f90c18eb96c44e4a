import errno
import os
import shutil
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import polars as pl
import pytest

from seasonpool.domain.errors import RunError
from seasonpool.pipeline.reuse.checkpoints import Checkpoints
from seasonpool.services.runs import state as run_module
from seasonpool.storage import store
from seasonpool.storage.store.history import release_ids
from seasonpool.storage.store.writing import CHECKPOINTS, FITS, LOCK, PUBLISHING, SCRATCH
from tests.seasonpool.support import call, retrain, sales


def victim(home, weeks, *harm):
    return call(sys.executable, "-m", "tests.seasonpool.services.victim", home, weeks, *harm)


def check_whole(home):
    """Every stored release is sound and is of one run. Return the number of weeks in the current one."""
    for release in (store.open_release(home, name) for name in release_ids(home)):
        release.verify()
        assert release.sales.collect()["ds"].n_unique() == release.summary.periods
        assert (release.forecasts.collect()["ds"].min() - release.sales.collect()["ds"].max()).days == 7
    return store.open_release(home).summary.periods


def check_tidy(home):
    assert {path.name for path in home.iterdir()} - {FITS, LOCK, PUBLISHING} == {"published.json", "releases"}


@pytest.mark.parametrize(
    ("moment", "weeks", "resumed"),
    [
        ("/evaluate w", 120, ["cluster", "fit"]),
        ("/SHA256SUMS", 120, ["cluster", "fit", "evaluate", "reconcile"]),
        ("rename {scratch}/published.json", 120, ["cluster", "fit", "evaluate", "reconcile"]),
        ("rmtree {scratch}/{oldest}", 121, []),
    ],
)
def test_kill_9(home, monkeypatch, moment, weeks, resumed):
    monkeypatch.setattr(run_module, "versions", dict)
    oldest = retrain(home, sales(119)).execute().id
    retrain(home).execute()
    assert (
        victim(home, 121, "kill " + moment.format(scratch=home / SCRATCH, oldest=oldest)).returncode == -signal.SIGKILL
    )
    assert check_whole(home) == weeks
    release = retrain(home, sales(121)).execute()  # the dead run's lock does not block it
    assert release.manifest.resumed == resumed
    calm = retrain(home.parent / "calm", sales(121)).execute()
    assert release.forecasts.collect().drop("group").equals(calm.forecasts.collect().drop("group"))
    check_tidy(home)


def test_each_write_fails_in_turn(home, tmp_path, monkeypatch):
    retrain(tmp_path / "before").execute()
    plan = retrain(home, sales(121)).plan
    steps, failing, seen, computed = count(), None, set(), {}

    def fallible(write):
        def attempt(*arguments, **options):
            if next(steps) == failing:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return write(*arguments, **options)

        return attempt

    for owner, name in ((pl.LazyFrame, "sink_parquet"), (Path, "write_text"), (Path, "replace"), (os, "fsync")):
        monkeypatch.setattr(owner, name, fallible(getattr(owner, name)))

    def compute_once(_checkpoints, name, compute):
        return computed[name] if name in computed else computed.setdefault(name, compute())

    monkeypatch.setattr(Checkpoints, "get", compute_once)
    for failing in count():  # noqa: B007 - read by `attempt`
        shutil.rmtree(home, ignore_errors=True)
        shutil.copytree(tmp_path / "before", home)
        steps, run = count(), retrain(home)
        run.plan = plan
        try:
            run.execute()
            break
        except RunError as error:
            assert "no room" in str(error)
        seen.add(check_whole(home))
        assert not (home / SCRATCH).exists()
    assert failing > 2 * len(run.release.tables) and seen == {120}
    # The last write comes after the release is current, so its failure is a warning.
    assert next(steps) == failing + 1 and check_whole(home) == 121 and "did not confirm" in " ".join(run.notes)


def test_a_disk_that_really_refuses(home):
    retrain(home).execute()
    done = victim(home, 121, "full")
    assert done.returncode == 1 and "no room" in done.stderr and "Traceback" not in done.stderr
    assert check_whole(home) == 120
    check_tidy(home)


def test_runs_at_once_never_mix(home):
    retrain(home).execute()
    with ThreadPoolExecutor() as pool:
        runs = [pool.submit(victim, home, weeks) for weeks in (121, 122)]
        while not all(run.done() for run in runs):
            assert store.open_release(home).summary.periods in (120, 121, 122)
            time.sleep(0.01)
    assert [run.result().returncode for run in runs] == [0, 0]
    assert check_whole(home) in (121, 122)
    assert {release.summary.periods for release in store.list_releases(home)} == {121, 122}


def one_value_changed():
    return sales().with_columns(y=pl.col("y") + (pl.int_range(pl.len()) == 5))


@pytest.mark.parametrize("change", ["nothing", "data", "attributes", "settings", "code", "damage"])
def test_checkpoints_serve_only_the_same_run(home, monkeypatch, change):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("seasonpool.pipeline.stages.evaluate.evaluate", lambda *_, **__: 1 / 0)
        retrain(home).execute()
    if change == "nothing":
        monkeypatch.setattr("seasonpool.pipeline.stages.fit.fit", None)
    if change == "code":
        monkeypatch.setattr(run_module, "versions", lambda: {"code": "other"})
    if change == "damage":
        for path in home.glob(f"{CHECKPOINTS}/*/*"):
            data = bytearray(path.read_bytes())
            data[len(data) // 2] ^= 1
            path.write_bytes(data)
    table = {"data": one_value_changed(), "attributes": sales().drop("brand")}.get(change)
    release = retrain(home, table, signed=change == "settings", keep=5).execute()
    assert release.manifest.resumed == (["cluster", "fit"] if change == "nothing" else [])
    check_tidy(home)
