"""`format2_overrides/` is a home folder in store format 2, from simulated sales. Every later version must serve it.

It has two weekly runs with a planned price, five overrides that a planner and a buyer made between them, and an undo
after the second. Only its reports are stand-ins, for size. The numbers here are those that its own version gave. Never
write it again.
"""

import shutil
from datetime import date, timedelta
from pathlib import Path

import polars as pl
import pytest

import seasonpool
from seasonpool.reporting import render
from seasonpool.storage import store
from tests.seasonpool.support import rerun, retrain

MONDAY = date(2024, 3, 4)  # the first week of the current forecast
STATUSES = ["active", "lapsed", "undone", "active", "ahead", "done"]


@pytest.fixture
def old(home):
    return store.open_release(shutil.copytree(Path(__file__).with_name("format2_overrides"), home))


def forecast(home, item):
    return seasonpool.export(home=home).filter(unique_id=item)["forecast"].to_list()


def test_it_exports_and_aggregates(old, home, command):
    assert command("releases", "--verify").exit_code == 0
    assert forecast(home, "item-01") == pytest.approx([169.381049, 163.218482, 40.048249, 41.010540])
    south = seasonpool.aggregate("region = 'south'", home=home)
    assert south["forecast"].to_list() == pytest.approx([279.472643, 419.798483, 347.716188, 299.177710])
    assert south["baseline"].to_list() == pytest.approx([243.019690, 365.042159, 302.361903, 299.177710])
    assert south["std"].to_list() == pytest.approx([23.762240, 45.570932, 37.113463, 39.750414])


def test_its_runs_are_compared(old, command):
    assert "the total goes from 1,648 to 1,866" in command("compare").output


def test_its_log_is_listed(old, home):
    log = seasonpool.overrides(home=home)
    assert log["status"].to_list() == STATUSES
    assert log["kind"].to_list() == ["set", "add", "percent", "percent", "set", "undo"]
    assert log["author"].to_list() == ["planner"] * 3 + ["buyer"] * 3
    assert log["value"].to_list() == [500, 25, -50, 15, 900, None]


def test_its_overrides_are_scored(old, home):
    scores = seasonpool.accuracy(home=home).select("actual", "baseline_wape", "final_wape")
    assert scores.row(0) == pytest.approx((588, 0.081598, 0.399198), abs=1e-6)
    authors = dict(seasonpool.accuracy(by="author", home=home).select("author", "override_fva").rows())
    assert authors == pytest.approx({"buyer": -0.099775, "planner": -0.642490}, abs=1e-6)


def test_its_report_is_drawn(old, home, monkeypatch):
    monkeypatch.setattr("seasonpool.services.reports.render", render)
    page = seasonpool.report(home=home).read_text(encoding="utf-8")
    assert "Promised to a customer" in page and "Leaflet" in page


def test_a_rerun_keeps_its_overrides(old, home):
    release = rerun(home, force=False).execute()
    assert release.manifest.data == old.manifest.data
    assert sum(forecast(home, "item-01")[:2]) == pytest.approx(332.599531)
    assert seasonpool.overrides(home=home)["status"].to_list() == STATUSES


def test_it_takes_a_new_override(old, home):
    assert seasonpool.add_override(ids="item-03", start=MONDAY, end=MONDAY, add=10, reason="why", home=home) == 7
    assert forecast(home, "item-03") == pytest.approx([131.945919, 119.021745, 205.082129, 210.485405])
    assert forecast(home, "item-02") == pytest.approx([92.194446, 92.748532, 155.759309, 136.945557])


def test_it_takes_a_new_run(old, home):
    sales = old.sales.collect().drop_nulls("y").select("unique_id", "ds", "y", "price")
    week = sales.filter(ds=MONDAY - timedelta(7)).with_columns(ds=MONDAY)
    table = pl.concat([sales, week]).join(old.items, on="unique_id")
    retrain(home, table, model="pooled", drivers=("price",)).execute()
    assert forecast(home, "item-01")[0] == pytest.approx(163.025174)  # the last week's share of the promised 500
    assert seasonpool.aggregate("region = 'north'", home=home)["forecast"][-1] == pytest.approx(450)
