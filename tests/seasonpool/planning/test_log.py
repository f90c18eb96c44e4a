"""The log loses nothing: not to a killed process, a second planner, or a run that is under way."""

import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import seasonpool
from seasonpool.domain.errors import RunError
from seasonpool.domain.release import Verdict
from seasonpool.planning.overrides.log import LOG, read_log
from seasonpool.storage import store
from seasonpool.storage.store import Draft
from tests.seasonpool.support import call, retrain, sales

PLANNER = """
import os, signal, sys
import seasonpool
from seasonpool.domain.release import Verdict
home, day, item, fatal = sys.argv[1:]

def die_at(event, arguments):
    if fatal and event in ("open", "os.rename"):
        if fatal in f"{event} {os.path.basename(str(arguments[0]))} {arguments[1]}":
            os.kill(os.getpid(), signal.SIGKILL)

sys.addaudithook(die_at)
for _ in range(3):
    seasonpool.add_override(ids=item, start=day, end=day, add=10, reason="why", home=home)
"""


def added(home):
    table = seasonpool.export(home=home)
    return round((table["forecast"] - table["baseline"]).sum(), 6) if "baseline" in table.columns else 0


@pytest.mark.parametrize(("moment", "logged"), [(f"open {LOG} a", 0), ("os.rename 2", 1), ("os.rename published", 1)])
def test_kill_9(home, weeks, override, moment, logged):
    override(ids="item-02", add=1)
    assert call(sys.executable, "-c", PLANNER, home, weeks[0], "item-01", moment).returncode == -signal.SIGKILL
    store.open_release(home).verify()
    assert added(home) == 1
    assert seasonpool.overrides(home=home)["status"].to_list() == ["active", *["waiting"] * logged]
    with pytest.warns(UserWarning, match="waiting entry 2 took effect") if logged else pytest.MonkeyPatch.context():
        override(ids="item-03", add=100)
    assert added(home) == 101 + 10 * logged


def test_a_line_cut_anywhere_is_whole_or_absent(home, override):
    override(ids="item-01", add=1, reason="é")
    first = (home / LOG).read_bytes()
    override(ids="item-02", add=1, reason="é")
    whole, second = (home / LOG).read_bytes(), read_log(home).entries[1:]
    assert whole.startswith(first)
    for size in range(len(first), len(whole) + 1):
        (home / LOG).write_bytes(whole[:size])
        log = read_log(home)
        assert (log.last_id, log.damage) == (2 if size >= len(whole) - 1 else 1, None)
        if size % 50 == 0 or size == len(whole) - 1:
            log.append(second)
            assert (home / LOG).read_bytes() == whole + whole[len(first) :] * (log.last_id - 1)


def test_planners_at_once(home, weeks, override):
    with ThreadPoolExecutor(4) as pool:
        programs = [pool.submit(call, sys.executable, "-c", PLANNER, home, weeks[0], f"item-0{n}", "") for n in (1, 2)]
        list(pool.map(lambda _: override(ids="item-03", add=1), range(12)))
    assert [program.result().stderr for program in programs] == ["", ""]
    assert seasonpool.overrides(home=home)["id"].to_list() == list(range(1, 19))
    assert added(home) == 72


@pytest.mark.parametrize("during", ["seasonpool.orchestration.tasks.judge", "seasonpool.reporting.render"])
def test_an_edit_during_a_run_is_published_at_once_and_kept(home, weeks, override, monkeypatch, during):
    """The first comes before the run reads the log, and the second after it."""
    seen = []

    def edit(*_):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(override, ids="item-01", start=weeks[1], add=30).result(timeout=300)
        seen.append(added(home))
        return "" if "render" in during else Verdict(passed=True, forced=False, reasons=[], warnings=[])

    monkeypatch.setattr(during, edit)
    release = retrain(home, sales(121), model="level", keep=1).execute()
    assert seen == [30]
    assert (store.open_release(home).run, added(home)) == (release.id, 30)


def test_a_full_disk_changes_nothing(model, home, override, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Draft, "_add_tables", full)
    with pytest.raises(RunError, match="no room"):
        override(ids="item-01", add=1)
    assert read_log(home).entries == []
