"""What a planner has told is in the release, so a rerun needs none of the files."""

import polars as pl
import pytest

from seasonpool.reporting.page import render
from seasonpool.reporting.view import View
from tests.seasonpool.stages.knowledge.shop import WEEKS, changed, during, path, rows, shop, week
from tests.seasonpool.support import rerun, retrain


@pytest.fixture
def first(tmp_path):
    out = during("ice1", 110, 113)
    table = changed(shop(), out, 0).with_columns(shelf=~out).filter(~during("ice4", 0, 124)).drop("week")
    files = {name: tmp_path / f"{name}.csv" for name in ("corrections", "lifecycle")}
    rows({"kind": "tea", "from": week(100), "to": week(103), "reason": "<b>strike</b>"}).write_csv(files["corrections"])
    rows(
        {"unique_id": "new", "replaces": "tea2", "start": week(WEEKS + 1), "ramp": 1},
        {"unique_id": "plain", "start": week(WEEKS), "kind": "ice"},
        {"unique_id": "copy", "like": "ice4"},
    ).write_csv(files["lifecycle"])
    release = retrain(tmp_path / "home", table, in_stock="shelf", **files).execute()
    for file in files.values():
        file.unlink()
    return release


@pytest.mark.parametrize("request_", [{}, {"series": ["tea2", "new"]}], ids=["whole", "part"])
def test_a_rerun_repeats_them(first, tmp_path, request_):
    again = rerun(tmp_path / "home", **request_).execute()
    for name in ("items", "sales", "adjustments", "corrections", "lifecycle"):
        assert again.table(name).equals(first.table(name)), name
    assert again.table("forecasts")["model"].equals(first.table("forecasts")["model"])
    assert again.table("forecasts")["forecast"].to_numpy() == pytest.approx(first.table("forecasts")["forecast"])


def test_a_rerun_from_before_a_donor_sold_falls_back_on_attributes(first, tmp_path):
    again = rerun(tmp_path / "home", as_of=week(120)).execute()
    assert set(path(again.table("forecasts"), "copy", "model")) == {"attributes"}
    assert any("donor with no sales" in note for note in again.summary["reading"]["warnings"])


def test_a_last_week_that_is_hidden_does_not_trip_the_gate(tmp_path):
    retrain(tmp_path, shop().filter(pl.col("week") < WEEKS - 1).drop("week")).execute()
    half_loaded = changed(shop(), pl.col("week") == WEEKS - 1, 1).drop("week")
    assert not retrain(tmp_path, half_loaded, corrections=rows({"from": week(WEEKS - 1)})).execute().held


def test_the_report_shows_what_was_told(first):
    page = render(first, first.manifest)
    section = page[page.index('<section id="knowledge">') : page.index('<section id="trust">')]
    assert f"About <b>{first.summary['knowledge']['lost']:,.0f}</b> went unsold" in section
    assert "&lt;b&gt;strike&lt;/b&gt;" in section
    assert "It takes over the level and season of tea2" in section
    assert "never sold" not in page

    timeline = View(first).item_timelines(["ice1", "tea1"], WEEKS).drop_nulls("corrected")
    assert timeline["corrected"].to_list() == ["out of stock"] * 4 + ["hidden: <b>strike</b>"] * 4
    assert timeline["y"].to_list() == [0] * 4 + shop().filter(during("tea1", 100, 103))["y"].to_list()
