"""An edit or a rollback either fails and has changed nothing, or succeeds and says so."""

import errno
import os
from itertools import count

import pytest

from seasonpool.planning.overrides.log import read_log
from seasonpool.storage import store
from seasonpool.storage.store.history import release_ids


def state(home):
    return store.current_id(home), release_ids(home), read_log(home).entries


@pytest.fixture(params=["add", "undo", "import", "rollback"])
def change(request, override, weeks, command, tmp_path):
    override(ids="item-01", add=1)
    sheet = tmp_path / "sheet.csv"
    sheet.write_text(f"unique_id,ds,forecast\nitem-02,{weeks[0]},5000\n")
    span = ("--from", weeks[0], "--to", weeks[0])
    arguments = {
        "add": ("override", "add", "--ids", "item-02", *span, "--add", 5, "--reason", "why"),
        "undo": ("override", "undo", 1),
        "import": ("override", "import", sheet),
        "rollback": ("rollback",),
    }
    return lambda: command(*arguments[request.param])


def succeeded(change, home):
    before, done = state(home), change()
    assert not done.exception or isinstance(done.exception, SystemExit)
    assert (done.exit_code == 0) == (state(home) != before) == ("is now current" in done.output), done.output
    return done.exit_code == 0


@pytest.mark.parametrize("table", ["forecasts", "overrides", "baseline_forecasts", "components"])
def test_with_a_damaged_file(change, home, table):
    (store.open_release(home).path / f"{table}.parquet").write_bytes(b"damage")
    if succeeded(change, home):
        store.open_release(home).verify()


def test_with_a_disk_that_fails_at_each_step(change, home, monkeypatch):
    """The last step comes after the change is published, and only then may it succeed."""
    for fatal in count():
        calls = count()

        def fsync(_, calls=calls, fatal=fatal):
            if next(calls) == fatal:
                raise OSError(errno.EIO, os.strerror(errno.EIO))

        monkeypatch.setattr(os, "fsync", fsync)
        if succeeded(change, home):
            break
    assert fatal > 0 and next(calls) == fatal + 1


def test_with_a_delivery_that_breaks(change, home, monkeypatch):
    def broken(_):
        raise PermissionError("targets.json")

    monkeypatch.setattr("seasonpool.services.delivery.update_targets", broken)
    before, done = state(home), change()
    assert done.exit_code == 0 and state(home) != before and "delivering it failed" in done.output
