"""`format3/` is a home folder in store format 3, from simulated sales. Every later version must serve it.

Its log has overrides on top of each other, with their keys, and one of a month. Only its report is a stand-in, for
size. The numbers here are those that its own version gave. Never write it again.
"""

import shutil
from pathlib import Path

import pytest

import seasonpool
from tests.seasonpool.support import rerun

pytestmark = pytest.mark.filterwarnings("ignore:The forecast covers only")


@pytest.fixture(autouse=True)
def stored(home):
    shutil.copytree(Path(__file__).with_name("format3"), home)


def assert_as_published(home):
    item = seasonpool.export(home=home).filter(unique_id="item-0")["forecast"]
    assert item[:3].to_list() == pytest.approx([55, 23.021467, 19.184555])
    months = seasonpool.aggregate("region = 'south'", every="month", home=home)["forecast"]
    assert months.to_list() == pytest.approx([12.252236, 3000, 140.900718])
    assert seasonpool.overrides(home=home)["status"][:4].to_list() == ["adjusted", "active", "active", "active"]


def test_it_opens_whole(home, command):
    assert command("releases", "--verify").exit_code == 0
    assert_as_published(home)


def test_its_log_gives_the_same_numbers_again_even_once_it_is_rebuilt(home, command):
    (home / "overrides.jsonl").unlink()
    assert command("override", "rebuild").exit_code == 0
    rerun(home, force=False).execute()
    assert_as_published(home)


def test_it_takes_an_undo(home):
    seasonpool.undo_override(1, home=home)
    assert seasonpool.export(home=home)["forecast"][0] == pytest.approx(1.2 * 19.184555 + 5)
