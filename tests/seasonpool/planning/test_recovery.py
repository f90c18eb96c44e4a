"""A log that has lost entries is noticed by all that use it, and is made whole from the releases."""

import shutil
from pathlib import Path

import pytest

import seasonpool
from seasonpool import InputError
from seasonpool.domain.errors import HeldError
from seasonpool.domain.settings import Settings
from seasonpool.planning.overrides.baseline import Baseline
from seasonpool.planning.overrides.entering import one_edit
from seasonpool.planning.overrides.log import LOG, read_log
from seasonpool.services.overrides import preview_overrides
from seasonpool.services.workspace import Workspace
from seasonpool.storage import store
from tests.seasonpool.support import rerun, retrain, sales

pytestmark = pytest.mark.filterwarnings("ignore:Override", "ignore:This release lacks")
EARLIER_VERSION = Path(__file__).parents[1] / "store" / "format2_overrides"
LOSSES = {
    "is missing": lambda lines: None,
    "was cut short": lambda lines: lines[0],
    "or is an older copy": lambda lines: b"".join(lines)[:-40],
    "Line 2": lambda lines: b"".join([lines[0], b"\0\0\n", *lines[2:]]),
    "twice": lambda lines: b"".join(lines * 2),
}


@pytest.fixture
def whole(home, weeks, override):
    """The bytes of a log with a lock, an override that is about to lapse, one that was undone, and the undo."""
    override(ids="item-01", set=900, reason="é")
    override(ids="item-02", add=5, end=weeks[0])
    seasonpool.undo_override(override("true", percent=10), home=home)
    return (home / LOG).read_bytes()


def next_run(home, **given):
    return retrain(home, sales(121), model="level", **given)


def log_of(home, *columns):
    return seasonpool.overrides(home=home).select(columns).rows()


@pytest.mark.parametrize("cause", LOSSES)
def test_a_loss_stops_everything_until_the_log_is_rebuilt(whole, home, weeks, override, command, cause):
    current, left = store.open_release(home), LOSSES[cause](whole.splitlines(keepends=True))
    (home / LOG).unlink() if left is None else (home / LOG).write_bytes(left)
    message = f"{cause}.*override rebuild"
    with pytest.raises(HeldError, match=message):
        rerun(home, force=False).execute()
    with pytest.raises(InputError, match=message):
        override(ids="item-03", add=1)
    with pytest.raises(InputError, match=message):
        seasonpool.undo_override(1, home=home)
    with pytest.raises(InputError, match=message):
        preview_overrides(
            Workspace(Settings(home=home)),
            current,
            Baseline(current),
            [one_edit("true", None, weeks[0], weeks[0], add=1)],
        )
    with pytest.warns(UserWarning, match=message):
        seasonpool.releases(verify=True, home=home)
    verified = command("releases", "--verify")
    assert verified.exit_code == 2 and cause in verified.output and cause in command("override", "list").output

    assert command("override", "rebuild").exit_code == 0
    assert (home / LOG).read_bytes() == whole and store.current_id(home) == current.id
    assert [path.read_bytes() for path in home.glob("*.damaged")] == [left] * bool(left)
    assert command("releases", "--verify").exit_code == 0
    assert "nothing was changed" in command("override", "rebuild").output
    assert override(ids="item-03", add=1) == 5


def test_force_gives_up_the_lost_overrides_and_not_their_ids(whole, home, override, weeks, command):
    (home / LOG).write_bytes(b"")
    run = next_run(home, force=True)
    run.execute()
    assert "lost entries 1 to 2 undone" in " ".join(run.notes) and run.release.manifest.verdict.forced
    assert "baseline" not in seasonpool.export(home=home).columns
    assert override(ids="item-03", add=1, start=weeks[1]) == 7
    seasonpool.rollback("previous", home=home)
    assert command("releases", "--verify").exit_code == 0


def test_the_only_copy_outlives_a_rollback_and_keep(model, home, weeks, override, command):
    first = store.current_id(home)
    next_run(home).execute()
    override(ids="item-01", set=900, start=weeks[1])
    whole = (home / LOG).read_bytes()
    seasonpool.rollback(first, home=home)
    (home / LOG).unlink()
    for _ in range(2):
        with pytest.raises(HeldError, match="entry 1"):
            next_run(home, keep=1).execute()
    assert seasonpool.releases(home=home)["status"].to_list() == ["held", "current"]
    assert "lacks entry 1" in command("override", "rebuild").output  # it waits, as it did after the rollback
    assert (home / LOG).read_bytes() == whole


@pytest.mark.tolerates
def test_a_damaged_current_release_does_not_let_the_loss_through(whole, home):
    (store.open_release(home).path / "logged.parquet").write_bytes(b"")
    (home / LOG).unlink()
    with pytest.raises(HeldError, match="entries 1 to 4"):
        next_run(home).execute()


def test_a_log_that_went_its_own_way_keeps_both_sets_of_entries(model, home, weeks, override, command, tmp_path):
    override(ids="item-01", add=1)
    other = shutil.copytree(home, tmp_path / "other")
    override(ids="item-02", add=20)
    span = {"start": weeks[0], "end": weeks[0], "reason": "why", "home": other}
    seasonpool.undo_override(seasonpool.add_override(ids="item-03", add=300, **span), home=other)
    seasonpool.add_override(ids="item-04", add=4000, **span)
    shutil.copy(other / LOG, home / LOG)
    with pytest.raises(HeldError, match="ids that were already used"):
        rerun(home, force=False).execute()
    assert "entries 2 to 4 now comes last, as entries 5 to 7" in command("override", "rebuild").output
    assert command("override", "apply").exit_code == command("releases", "--verify").exit_code == 0
    assert log_of(home, "id", "value", "status") == [
        (1, 1, "active"),
        (2, 20, "active"),
        (5, 300, "undone"),
        (6, None, "done"),
        (7, 4000, "active"),
    ]


def test_the_releases_of_an_earlier_version_give_back_the_same_log(home, command):
    shutil.copytree(EARLIER_VERSION, home)
    before = read_log(home).entries
    (home / LOG).unlink()
    with pytest.raises(HeldError, match="entries 1 to 6"):
        rerun(home, force=False, model="level").execute()
    assert "Warning" not in command("override", "rebuild").output
    for old, new in zip(before, read_log(home).entries, strict=True):
        assert (new.id, new.time, new.author, new.edit, new.undoes) == (
            old.id,
            old.time,
            old.author,
            old.edit,
            old.undoes,
        )
        assert (new.amounts, new.baseline) == (pytest.approx(old.amounts), pytest.approx(old.baseline))


def test_they_give_the_same_forecasts_when_the_first_run_is_gone(home, command):
    shutil.copytree(EARLIER_VERSION, home)
    before, listed = seasonpool.export(home=home)["forecast"], log_of(home, "id", "baseline", "status")
    with store.locked(home):
        store.prune(home, 1)
    (home / LOG).unlink()
    assert "worked out anew" in command("override", "rebuild").output
    seasonpool.undo_override(5, home=home)  # which is still ahead
    assert seasonpool.export(home=home)["forecast"].to_list() == pytest.approx(before.to_list())
    assert log_of(home, "id", "baseline", "status")[:4] == listed[:4]
