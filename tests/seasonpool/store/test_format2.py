"""`format2/` is a home folder in store format 2, from simulated sales. Every later version must serve it.

It has a run with stock-outs, a correction, a launch and an end, and that run's child with one override. Only its report
is a stand-in, for size. Never write it again: add a folder for a new format beside it.
"""

import shutil
from pathlib import Path

import polars as pl
import pytest

import seasonpool
from seasonpool.storage import store
from tests.seasonpool.support import rerun


@pytest.fixture
def old(home):
    return store.open_release(shutil.copytree(Path(__file__).with_name("format2"), home))


def promised(home):
    return seasonpool.export(home=home).filter(unique_id="item-02")["forecast"][:2].sum()


def test_it_opens_and_exports(old, home):
    assert len(seasonpool.releases(home=home, verify=True)) == 2
    stored = pl.read_parquet(old.path / "forecasts.parquet", glob=False)
    assert seasonpool.export(home=home).select(stored.columns).equals(stored)
    assert seasonpool.aggregate(home=home)["forecast"].sum() == pytest.approx(stored["forecast"].sum())


def test_it_gives_quantiles_and_orders(old, home):
    first = seasonpool.export(home=home, quantiles=[0.9]).unique("unique_id", keep="first")
    ordered = seasonpool.orders(first.select("unique_id", on_hand=0), service=0.9, home=home)
    both = first.join(ordered, on="unique_id").filter(pl.col("unique_id") != "item-03")  # which ends
    assert len(ordered) == 13 and both["order"].to_list() == pytest.approx(both["q_90"].to_list(), abs=1)


def test_its_override_is_listed_and_can_be_undone(old, home):
    assert seasonpool.overrides(home=home)["reason"].to_list() == ["Promised to a customer"]
    assert promised(home) == pytest.approx(500)
    baseline = seasonpool.export(home=home)["baseline"]
    seasonpool.undo_override(1, home=home)
    assert seasonpool.export(home=home)["forecast"].equals(baseline)


def test_a_rerun_repeats_what_the_planner_said(old, home):
    release = rerun(home, model="level").execute()
    assert release.manifest.data == old.manifest.data and promised(home) == pytest.approx(500)
    assert release.adjustments.collect()["unique_id", "ds", "used"].equals(
        old.adjustments.collect()["unique_id", "ds", "used"]
    )
