"""`format1/` is a home folder as version 0.1 wrote it, from simulated sales. Every later version must serve it.

Only its report is a stand-in, for size. Never write it again: add a folder for a new format beside it.
"""

import shutil
from pathlib import Path

import polars as pl
import pytest

import seasonpool
from seasonpool.storage import store
from tests.seasonpool.support import rerun, retrain


@pytest.fixture
def old(home):
    return store.open_release(shutil.copytree(Path(__file__).with_name("format1"), home))


def test_it_opens_and_exports(old, home):
    assert seasonpool.releases(home=home, verify=True)["status"].to_list() == ["current"]
    assert seasonpool.export(home=home).equals(pl.read_parquet(old.path / "forecasts.parquet", glob=False))


def test_it_aggregates(old, command, tmp_path):
    assert command("aggregate", "--by", "region", "--out", tmp_path / "sums.csv").exit_code == 0
    assert pl.read_csv(tmp_path / "sums.csv")["forecast"].sum() == pytest.approx(
        old.forecasts.collect()["forecast"].sum()
    )


@pytest.mark.parametrize("request_", [{}, {"series": ["item-01"], "model": "level"}])
def test_it_reruns_and_compares(old, home, command, request_):
    assert rerun(home, **request_).execute().manifest.data == old.manifest.data
    assert "Hold-out error" in command("compare").output


def test_a_new_run_can_follow_it(old, home):
    assert retrain(home, old.sales.collect(), force=True).execute().id == store.current_id(home) != old.id
